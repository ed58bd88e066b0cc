"""The years after the data, for `cohort(from_period=True)` and `couple(model=...)`."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from outsurv._errors import DataError, collecting, warn
from outsurv._frames import periods, tidy
from outsurv._frames.sides import SEXES
from outsurv._models.forecasts.calibration import Calibration, Fit
from outsurv._models.forecasts.forecast import Projection, dated_pair, fit_each
from outsurv._models.ungroup import ungroup
from outsurv._options import TableOptions
from outsurv._verbs.by_cohort import observed_rates
from outsurv._verbs.life_table import life_table


@dataclass(frozen=True)
class Future:
    """A forecast that is fitted once, and gives the years after `last_year` up to `until`."""

    fit: Fit
    last_year: int
    until: int

    def rates(self, paths: int = 0, seed: int = 0) -> pl.DataFrame:
        """The central rates, or so many random paths."""
        # The jump-off is before the last year if that was left out of the fit.
        horizon = self.until - int(self.fit.surface.years[-1])
        rates = Projection.of(horizon, paths, seed, "fitted").rates(self.fit)
        return rates.filter(pl.col("year") > self.last_year)


def series_keys(schema: pl.Schema, options: TableOptions) -> list[str]:
    """The keys that tell one population's series of tables from another's."""
    tidy.require(schema.names(), "year", "sex")
    return tidy.key_columns(schema.names(), options.get("by"), "year", "cohort", "sex", "age")


@dataclass
class History:
    """One population's period tables, of both sexes."""

    keys: list[str]
    options: TableOptions
    """`check` and `errors`."""
    tables: pl.DataFrame
    rates: pl.DataFrame
    """As `observed_rates` gives them."""

    @classmethod
    def of_each(cls, frame: pl.DataFrame, options: TableOptions) -> Iterator["History"]:
        """`frame` is as `standard` gives it."""
        keys = series_keys(frame.schema, options)
        options = {"check": options.get("check", True), "errors": options.get("errors", "raise")}
        SEXES.check(frame)
        if periods.has_both(frame.schema):
            frame = frame.filter(periods.rows_by("year")).drop("cohort")
        frame = frame.filter(SEXES.is_on_either(frame.schema))
        frame = periods.in_single_years(frame, [*keys, "sex"])
        rates = observed_rates(frame, [*keys, "sex"], options)
        if not keys:
            yield cls(keys, options, frame, rates)
            return
        tables = frame.partition_by(keys, as_dict=True)
        for labels, own in rates.partition_by(keys, as_dict=True).items():
            yield cls(keys, options, tables[labels], own)

    @property
    def first_year(self) -> int:
        return int(self.rates.select(pl.col("year").min()).item())

    @property
    def last_year(self) -> int:
        return int(self.rates.select(pl.col("year").max()).item())

    @property
    def last_age(self) -> int:
        return int(self.rates.select(pl.col("age").max()).item())

    def continued(self, model: Calibration, until: int) -> Future | None:
        """None if the tables reach the year `until`, or if the fit fails under `errors="null"`."""
        if until <= self.last_year:
            return None
        try:
            if self.rates["age"].unique().sort().diff().max() != 1:
                self._split_into_single_years()
            options: TableOptions = {"by": self.keys, "check": self.options["check"]}
            pair = dated_pair(self.tables, "sex", "male", "female", options)
            (fit,) = fit_each(model, pair, pair.checked_rows(self.tables))
        except DataError as error:
            if self.options["errors"] == "null":
                warn(f"No forecast was made. {error}")
                return None
            # Without a forecast, only several years of both sexes give any result.
            is_usable = self.rates["sex"].n_unique() == 2 and self.rates["year"].n_unique() > 1
            remedy = ' errors="null" (--errors null) goes on without a forecast.' * is_usable
            raise DataError(f"{error}{remedy}") from None
        return Future(fit, self.last_year, until)

    def _split_into_single_years(self) -> None:
        warn("The age groups were split into single years, as by ungroup, for the forecast.")
        by = [*self.keys, "sex", "year"]
        if not {"deaths", "exposure"} <= {*self.tables.columns}:
            # `observed_rates` has already given these warnings.
            with collecting():
                self.tables = life_table(self.tables, by=by).select(*by, "age", "dx")
        self.tables = ungroup(self.tables, by=by)
        self.rates = observed_rates(self.tables, [*self.keys, "sex"], self.options)
