"""`couple(model=...)`: two lives through the frame's years, and then through a forecast."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from outsurv import _spec
from outsurv._analyses.future import History, series_keys
from outsurv._errors import each_warning_once, warn
from outsurv._frames import tidy
from outsurv._frames.tidy import Frame
from outsurv._models.forecasts.calibration import Calibration
from outsurv._models.forecasts.forecast import MOST_YEARS
from outsurv._options import ModelName, TableOptions
from outsurv._verbs.couple import couple_tables
from outsurv._verbs.standard import standard


def with_forecast(
    frame: Frame,
    partners: _spec.Couple,
    start: int,
    model: ModelName,
    leave_out: int | Iterable[int] | None,
    options: TableOptions,
) -> Frame:
    """The couple in each population's tables, with a forecast of the years that they lack."""
    calibration = Calibration.of(model, None, None, leave_out=leave_out)
    frame = standard(frame, options)
    keys = series_keys(frame.collect_schema(), options)
    shared: TableOptions = {
        "by": keys,
        "check": options.get("check", True),
        "errors": options.get("errors", "raise"),
    }

    def of_one(history: History) -> pl.DataFrame:
        until = start + max(history.last_age - int(min(partners.ages)), 0)
        if until - history.last_year > MOST_YEARS:
            raise ValueError(
                f"start is {start}, and the tables end in {history.last_year}. A forecast runs for "
                f"at most {MOST_YEARS:,} years."
            )
        if history.last_year > date.today().year:
            warn("The tables' years after the present one are their publisher's projection.")
        future, tables = history.continued(calibration, until), history.tables
        if future is not None:
            warn(f"The years after the data are a forecast by {model}.")
            later = future.rates().select(history.rates.columns)
            tables = pl.concat([history.rates, later], how="vertical_relaxed")
        result = tidy.as_eager(couple_tables(tables, partners, start, shared))
        return result.cast(empty.schema)

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        if rows.is_empty():
            return empty
        with each_warning_once():
            return pl.concat([empty, *map(of_one, History.of_each(rows, options))])

    no_rows = pl.LazyFrame(schema=frame.collect_schema())
    empty = pl.DataFrame(schema=couple_tables(no_rows, partners, start, shared).collect_schema())
    return tidy.deferred(frame, compute, empty.schema)
