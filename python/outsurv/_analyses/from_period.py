"""--from-period: φ of birth cohorts, from period tables that a forecast completes."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

import outsurv
from outsurv import _options
from outsurv._analyses.future import Forecasting, History
from outsurv._analyses.limits import Limits, with_phi_limits
from outsurv._errors import DataError
from outsurv._verbs.by_cohort import Cohorts
from outsurv.cli._where import Condition, keep

# Options on counts and columns, which the cohorts' rates no longer have.
_UNUSED = ("value", "kind", "age", "old_age", "ci_method", "suppressed")
# The latest year of birth that --where can ask for, counted from the last year of the data.
_MOST_YEARS_AHEAD = 100


def cohorts_from_periods(
    frame: pl.DataFrame, model: Forecasting, born: Sequence[Condition], given: dict[str, Any]
) -> pl.DataFrame:
    """`cohort` with the options `given`, and `phi_low`, `phi_high` and `forecast_share`.

    `born` are conditions on the column `cohort`.
    """
    options = dict(given)
    unused = [name for name in _UNUSED if options.pop(name, None) is not None]
    _options.warn_of_no_effect((f"--{n.replace('_', '-')}" for n in unused), "with --from-period")
    limits, by = Limits.taken_from(options), options.pop("by", None)
    seed = _options.whole("seed", options.pop("seed", secrets.randbits(32)), 0, 2**63)
    request = _Request(model, born, limits, seed, options)
    results = [request.result(history) for history in History.of_each(frame, by)]
    found = [result for result in results if result is not None]
    if not found:
        asked = f" with {' and '.join(map(str, born))}" if born else ""
        raise DataError(
            f"The tables follow no cohort{asked} from its first age. For those born before the "
            "first year, give a --from-age that they reached in it or later. Cohorts born over "
            f"{_MOST_YEARS_AHEAD} years after the last year are not followed."
        )
    return pl.concat(found, how="diagonal_relaxed")


@dataclass(frozen=True)
class _Request:
    model: Forecasting
    born: Sequence[Condition]
    limits: Limits
    seed: int
    options: dict[str, Any]
    """Those of `cohort`."""

    def result(self, history: History) -> pl.DataFrame | None:
        # Tables of years to come are their publisher's forecast.
        last_seen = min(history.last_year, date.today().year)
        born = self._cohorts(history, last_seen)
        if not born:
            return None
        last_age = min(history.last_age, int(self.options.get("to_age", history.last_age)))
        until = max(born) + last_age + 1
        future = history.continued(self.model, until, self.options.get("errors"))

        def rates_with(later: pl.DataFrame | None) -> pl.DataFrame:
            past = self._from_first_age(history.rates)
            later = None if later is None else self._from_first_age(later)
            cohorts = Cohorts.of(past.schema, later, [*history.keys, "sex"])
            # Rates alone may not show that a cohort has entered the open interval.
            is_open = pl.col("age") == history.last_age
            return cohorts.rates(past, born).with_columns(px=pl.when(is_open).then(0.0))

        rates = rates_with(future)
        if rates.is_empty():
            return None
        result = outsurv.cohort(rates, **self.options)
        share = _forecast_share(result, rates.filter(pl.col("age") <= last_age), last_seen)
        result.insert_column(result.get_column_index("phi") + 1, share)
        # A publisher's forecast has no paths, and limits without them would be far too narrow.
        if future is None or last_seen < history.last_year:
            none = [None] * result.height
            return with_phi_limits(result, none, none)
        seeds = iter(range(self.seed, self.seed + self.limits.draws))

        def compare_draws(count: int) -> pl.DataFrame:
            paths = history.forecast(self.model, until, paths=count, seed=next(seeds))
            options: dict[str, Any] = self.options | {"measures": (), "check": False}
            return outsurv.cohort(rates_with(paths), **options)

        result = self.limits.added(result, compare_draws, max(rates.height, future.height))
        # A cohort that needs no forecast is not certain for that.
        return result.with_columns(
            pl.when(pl.col("forecast_share") > 0).then(pl.col(name))
            for name in ("phi_low", "phi_high")
        )

    def _from_first_age(self, rates: pl.DataFrame) -> pl.DataFrame:
        """Younger ages are not needed, so those born before the first year can be followed too."""
        from_age = self.options.get("from_age", "all")
        if from_age == "all":
            return rates
        first = min(from_age) if isinstance(from_age, list) else from_age
        return rates.filter(pl.col("age") >= first) if first in rates["age"] else rates

    def _cohorts(self, history: History, last_seen: int) -> list[int]:
        """Those that --where asks for; those born later than the data only if it names them."""
        first = history.rates.select(pl.col("year").min()).item() - history.last_age
        years = pl.DataFrame({"cohort": range(first, history.last_year + _MOST_YEARS_AHEAD + 1)})
        try:
            asked = keep(years, self.born)["cohort"].to_list()
        except DataError:
            return []
        is_open_ended = asked[-1] == years["cohort"][-1]
        return [year for year in asked if year <= last_seen or not is_open_ended]


def _forecast_share(result: pl.DataFrame, rates: pl.DataFrame, last_seen: int) -> pl.Series:
    """The share of pairs who are both alive at the first age whose rate is not yet all observed."""
    tables = outsurv.life_table(rates, errors="null", notes=True, check=False)
    age, person = pl.col("age"), ("cohort", "sex")
    ends_later = pl.col("cohort") + age.shift(-1).fill_null(age + 1) > last_seen
    at_first_forecast = pl.col("lx").filter(ends_later & age.shift(-1).is_not_null()).first()
    tables = tables.with_columns(__later=at_first_forecast.over(person).fill_null(0))
    share = (pl.col("__later") / pl.col("lx")).clip(upper_bound=1).product()
    shares = tables.group_by("cohort", from_age=age.cast(result.schema["from_age"])).agg(
        forecast_share=share
    )
    rows = result.join(shares, on=["cohort", "from_age"], how="left", maintain_order="left")
    return rows.select(pl.when(pl.col("phi").is_not_null()).then("forecast_share")).to_series()
