"""`cohort(from_period=True)`: φ of birth cohorts, from period tables that a forecast completes."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from outsurv import _options
from outsurv._analyses import limits
from outsurv._analyses.future import History, series_keys
from outsurv._analyses.limits import Compare, Limits, after_phi
from outsurv._errors import DataError, each_warning_once, warn
from outsurv._frames import companions, tidy
from outsurv._frames.periods import MAX_YEAR
from outsurv._frames.tidy import Frame
from outsurv._models.forecasts.calibration import Calibration
from outsurv._models.forecasts.forecast import warn_of_coverage
from outsurv._models.gaps import runs
from outsurv._options import DEFAULT_MODEL, FIRST_PROJECTED, ModelName, Options, TableOptions
from outsurv._verbs.by_cohort import Cohorts
from outsurv._verbs.life_table import life_table
from outsurv._verbs.standard import standard

# The latest year of birth that is followed, counted from the last year of the data.
_MOST_YEARS_AHEAD = 100
_WHO_IS_FOLLOWED = (
    "For those born before the first year, give a from_age (--from-age) that they reached in it or "
    f"later. Cohorts born over {_MOST_YEARS_AHEAD} years after the last year are not followed."
)


def from_periods(
    frame: Frame,
    compare: Compare,
    options: Options,
    *,
    born: int | Iterable[int] | None,
    model: ModelName | None,
    leave_out: int | Iterable[int] | None,
    observed_until: int | None,
) -> Frame:
    """`compare` of the cohorts, with `phi_low`, `phi_high` and `forecast_share`."""
    unused = _options.given(options, "ci_method", "suppressed")
    _options.warn_of_no_effect(unused, "with from_period")
    if observed_until is not None:
        observed_until = _options.whole("observed_until", observed_until, 0, MAX_YEAR)
    years = range(MAX_YEAR + 1) if born is None else _options.years("born", born)
    if not years:
        raise ValueError("born must name a year of birth, and is empty.")
    tables = _options.only(TableOptions, options)
    from_age = _options.from_ages(options.get("from_age"))
    completion = _Completion(
        compare=compare,
        tables=tables,
        options={**_options.for_rates(options), "from_age": from_age},
        model=Calibration.of(
            DEFAULT_MODEL if model is None else model, None, None, None, None, leave_out
        ),
        model_is_default=model is None,
        born=frozenset(years),
        observed_until=observed_until,
        limits=Limits.of(options),
    )
    frame = standard(frame, tables)
    schema = frame.collect_schema()
    periods = pl.Schema({name: dtype for name, dtype in schema.items() if name != "cohort"})
    keys = series_keys(periods, tables)
    tidy.check_free(keys, ["draw"])
    rates = Cohorts.of(periods, None, {"by": keys}).schema
    return limits.deferred_result(
        frame, completion.result, rates, lambda f: compare(f, completion.options), "forecast_share"
    )


@dataclass(frozen=True)
class _Completion:
    compare: Compare
    tables: TableOptions
    options: Options
    """Those that apply to the comparison of the cohorts' rates."""
    model: Calibration
    model_is_default: bool
    born: frozenset[int]
    observed_until: int | None
    limits: Limits

    def result(self, frame: pl.DataFrame) -> pl.DataFrame:
        frame = tidy.as_eager(companions.without_year_repeats(frame, self.tables.get("by")))
        with each_warning_once():
            results = [self._of_one(history) for history in History.of_each(frame, self.tables)]
        found = [result for result in results if result is not None]
        if not found:
            named = "" if self._is_open_ended else f" born in {runs(sorted(self.born))}"
            raise DataError(
                f"The tables follow no cohort{named} from its first age. {_WHO_IS_FOLLOWED}"
            )
        result = pl.concat(found, how="diagonal_relaxed")
        absent = sorted(self.born - {*result["cohort"]})
        if absent and not self._is_open_ended:
            warn(f"The tables do not follow those born in {runs(absent)}. {_WHO_IS_FOLLOWED}")
        return result

    @property
    def _is_open_ended(self) -> bool:
        """Whether `born` is all the years from or up to one, and so names no cohort."""
        return 0 in self.born or MAX_YEAR in self.born

    def _of_one(self, history: History) -> pl.DataFrame | None:
        last_observed = self._last_observed(history)
        born = self._cohorts(history, last_observed)
        if not born:
            return None
        to_age = self.options.get("to_age")
        last_age = history.last_age if to_age is None else min(history.last_age, int(to_age))
        future = history.continued(self.model, until=max(born) + last_age + 1)
        past = self._from_first_age(history.rates)

        def cohort_rates(later: pl.DataFrame | None) -> pl.DataFrame:
            later = None if later is None else self._from_first_age(later)
            cohorts = Cohorts.of(past.schema, later, {"by": history.keys})
            # Rates alone may not show that a cohort has entered the open interval.
            is_open = pl.col("age") == history.last_age
            return cohorts.rates(past, born).with_columns(px=pl.when(is_open).then(0.0))

        later = None if future is None else future.rates()
        rates = cohort_rates(later)
        if rates.is_empty():
            return None
        result = tidy.as_eager(self.compare(rates, self.options))
        share = _forecast_share(result, rates.filter(pl.col("age") <= last_age), last_observed)
        result = after_phi(result, forecast_share=share)
        if future is not None and self.model_is_default:
            warn(
                f"The later years are a forecast by {DEFAULT_MODEL}; model (--model) names another."
            )
        # A publisher's projection has no paths, and limits without them would be far too narrow.
        if future is None or later is None or last_observed < history.last_year:
            return after_phi(result, phi_low=None, phi_high=None)
        warn_of_coverage(self.model.model)
        seeds = itertools.count(self.limits.seed)
        result = self.limits.result(
            result,
            self.compare,
            self.options,
            lambda paths: cohort_rates(future.rates(paths, next(seeds))),
            max(rates.height, later.height),
        )
        # Without a forecast there are no paths, so leave the limits null; zero width would suggest
        # certainty.
        is_forecast = pl.col("forecast_share") > 0
        return result.with_columns(pl.when(is_forecast).then(n) for n in ("phi_low", "phi_high"))

    def _last_observed(self, history: History) -> int:
        if self.observed_until is not None:
            return min(history.last_year, self.observed_until)
        if history.last_year <= date.today().year:
            return history.last_year
        warn(
            "The tables run past the present year, and do not say where their projection begins. "
            f"It was taken to begin in {FIRST_PROJECTED}, as in the UN's tables of 2019. Give the "
            "last observed year as observed_until (--observed-until)."
        )
        return FIRST_PROJECTED - 1

    def _from_first_age(self, rates: pl.DataFrame) -> pl.DataFrame:
        """Drop the ages below `from_age`, so that those born before the first year are followed."""
        from_age: Any = self.options["from_age"]
        if from_age is None or from_age == "all":
            return rates
        first = min(from_age) if isinstance(from_age, list) else from_age
        return rates.filter(pl.col("age") >= first) if (rates["age"] == first).any() else rates

    def _cohorts(self, history: History, last_observed: int) -> list[int]:
        """Those asked for. Cohorts born after the observed years are followed only if named."""
        last = history.last_year + _MOST_YEARS_AHEAD
        if MAX_YEAR in self.born:
            last = max(last_observed, history.first_year)
        years = range(history.first_year - history.last_age, last + 1)
        return [year for year in years if year in self.born]


def _forecast_share(result: pl.DataFrame, rates: pl.DataFrame, last_observed: int) -> pl.Series:
    """The share of pairs who are both alive when the observed years end.

    That is at the start of the first age interval of which half or more is lived in later years.
    """
    tables = life_table(rates, errors="null", notes=True, check=False)
    age, person = pl.col("age"), ("cohort", "sex")
    # An interval from x to y is lived in the years from cohort + x to cohort + y. The open one
    # gives null, since all die in it whatever its rate.
    is_later = pl.col("cohort") + (age + age.shift(-1) - 1) / 2 >= last_observed
    at_first_forecast = pl.col("lx").filter(is_later).first()
    tables = tables.with_columns(__later=at_first_forecast.over(person).fill_null(0))
    share = (pl.col("__later") / pl.col("lx")).clip(upper_bound=1).product()
    shares = tables.group_by("cohort", from_age=age.cast(result.schema["from_age"])).agg(
        forecast_share=share
    )
    rows = result.join(shares, on=["cohort", "from_age"], how="left", maintain_order="left")
    return rows.select(pl.when(pl.col("phi").is_not_null()).then("forecast_share")).to_series()
