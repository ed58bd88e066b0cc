"""`outsurv couple`."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import polars as pl

import outsurv
from outsurv._analyses.future import Forecasting, History
from outsurv.cli._options import Tables, option
from outsurv.cli._output import Output
from outsurv.cli._source import Source
from outsurv.cli._terminal import note, working


@dataclass(frozen=True, kw_only=True)
class Partners(Tables):
    age_male: Annotated[float, option("--age-male", "N", "His age today.")]
    age_female: Annotated[float, option("--age-female", "N", "Her age today.")]
    start: Annotated[
        int | None,
        option(
            "--start",
            "YEAR",
            "They have these ages as this year begins, and then meet later years' rates.",
        ),
    ] = None
    dependence: Annotated[
        float | None,
        option("--dependence", "TAU", "Kendall's tau between their remaining lives. Default: 0."),
    ] = None


def command(source: Source, options: Partners, model: Forecasting, output: Output) -> None:
    """Who outlives whom in a couple, and the years that each can expect alone."""
    frame = source.read()
    with working("Comparing"):
        if options.start is None:
            model.warn_of_no_effect("without --start")
            result = outsurv.couple(frame, **options.given())
        else:
            result = _with_forecast(frame, model, options.given())
    man, woman = f"a man of {options.age_male:g}", f"a woman of {options.age_female:g}"
    output.write(result, title=f"phi: the chance that {man} outlives {woman}")


def _with_forecast(frame: pl.DataFrame, model: Forecasting, given: dict[str, Any]) -> pl.DataFrame:
    """`couple`, on each population's tables and a forecast of the years that they lack."""
    results, was_forecast = [], False
    younger = int(min(given["age_male"], given["age_female"]))
    for history in History.of_each(frame, given.get("by")):
        until = given["start"] + max(history.last_age - younger, 0)
        future = history.continued(model, until, given.get("errors"))
        if future is None:
            results.append(outsurv.couple(history.tables, **given))
            continue
        was_forecast = True
        rates = pl.concat(
            [history.rates, future.select(history.rates.columns)], how="vertical_relaxed"
        )
        on_rates = {n: v for n, v in given.items() if n not in ("value", "kind", "age", "old_age")}
        results.append(outsurv.couple(rates, **on_rates))
    if frame["year"].dtype.is_numeric() and (frame["year"] > date.today().year).any():
        note("The tables' years to come are their publisher's projection.")
    if was_forecast:
        note(f"The years after the data are a forecast by {model.name}.")
    return pl.concat(results)
