"""The years to come, for `cohort --from-period` and `couple --start`."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, get_args

import polars as pl

import outsurv
from outsurv import _options
from outsurv._errors import DataError, warn
from outsurv._frames import periods, tidy
from outsurv._frames.sides import SEXES
from outsurv._options import ModelName
from outsurv._verbs.by_cohort import observed_rates
from outsurv.cli._options import listed, option, split

DEFAULT_MODEL: ModelName = "ratio_trend"
LeaveOut = Annotated[
    list[str] | None,
    option("--leave-out", "YEARS", "Years not to fit: 2020..2022 or 2003,2020. Repeatable."),
]


def years_left_out(words: list[str]) -> list[int]:
    years: list[int] = []
    for word in split(words):
        span = re.fullmatch(r"(\d{1,4})(?:(?:\.\.|-|–)(\d{1,4}))?", word)
        if span is None or int(span[2] or span[1]) < int(span[1]):
            raise ValueError(f"--leave-out takes years, such as 2020 or 2020..2022, not {word!r}.")
        years += range(int(span[1]), int(span[2] or span[1]) + 1)
    return years


def warn_of_coverage(model: str) -> None:
    """For a result whose limits come from this model's paths."""
    if model != "ratio_trend":
        warn(_options.PUBLISHED_COVERAGE)


@dataclass(frozen=True, kw_only=True)
class Forecasting:
    model: Annotated[
        str | None,
        option(
            "--model",
            "NAME",
            f"Forecasts the later years: {listed(ModelName, DEFAULT_MODEL)}.",
            get_args(ModelName),
        ),
    ] = None
    leave_out: LeaveOut = None

    def __post_init__(self) -> None:
        _options.check("--model", self.name, ModelName)

    @property
    def name(self) -> str:
        return self.model or DEFAULT_MODEL

    def given(self) -> dict[str, Any]:
        """As options of `forecast`."""
        years = years_left_out(self.leave_out or [])
        return {"model": self.name} | ({"leave_out": years} if years else {})

    def warn_of_no_effect(self, cause: str) -> None:
        flags = {"--model": self.model, "--leave-out": self.leave_out}
        _options.warn_of_no_effect((flag for flag, value in flags.items() if value), cause)


@dataclass
class History:
    """One population's period tables, of both sexes."""

    keys: list[str]
    tables: pl.DataFrame
    rates: pl.DataFrame
    """As `observed_rates` gives them."""

    @classmethod
    def of_each(cls, frame: pl.DataFrame, by: list[str] | None) -> Iterator["History"]:
        tidy.require(frame.columns, "year", "sex")
        SEXES.check(frame)
        if periods.has_both(frame.schema):
            frame = frame.filter(periods.rows_by("year")).drop("cohort")
        keys = tidy.key_columns(frame.columns, by, "year", "sex", "age")
        frame = frame.filter(SEXES.is_on_either(frame.schema))
        frame = periods.in_single_years(frame, [*keys, "sex"])
        rates = observed_rates(frame, [*keys, "sex"])
        if not keys:
            yield cls(keys, frame, rates)
            return
        tables = frame.partition_by(keys, as_dict=True)
        for labels, own in rates.partition_by(keys, as_dict=True).items():
            yield cls(keys, tables[labels], own)

    @property
    def last_year(self) -> int:
        return int(self.rates.select(pl.col("year").max()).item())

    @property
    def last_age(self) -> int:
        return int(self.rates.select(pl.col("age").max()).item())

    def forecast(self, model: Forecasting, until: int, **options: Any) -> pl.DataFrame:
        """The rates of the years after the last, up to `until`."""
        horizon = until - self.last_year
        rates = outsurv.forecast(
            self.tables, horizon=horizon, by=self.keys, **model.given(), **options
        )
        return rates.filter(pl.col("year") > self.last_year)

    def continued(self, model: Forecasting, until: int, errors: str | None) -> pl.DataFrame | None:
        """`forecast`; or `None`, if no year is missing or `errors` lets a failure pass."""
        if until <= self.last_year:
            return None
        try:
            if self.rates["age"].unique().sort().diff().max() != 1:
                self._split_into_single_years()
            return self.forecast(model, until)
        except DataError as error:
            if errors != "null":
                # Without a forecast, only several years of both sexes give any result.
                is_usable = self.rates["sex"].n_unique() == 2 and self.rates["year"].n_unique() > 1
                remedy = " --errors null goes on without a forecast." if is_usable else ""
                raise DataError(f"{error}{remedy}") from None
            warn(f"No forecast was made. {error}")
            return None

    def _split_into_single_years(self) -> None:
        warn("The age groups were split into single years, as by ungroup, for the forecast.")
        by = [*self.keys, "sex", "year"]
        if not {"deaths", "exposure"} <= {*self.tables.columns}:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # `observed_rates` has given these.
                self.tables = outsurv.life_table(self.tables, by=by).select(*by, "age", "dx")
        self.tables = outsurv.ungroup(self.tables, by=by)
        self.rates = observed_rates(self.tables, [*self.keys, "sex"])
