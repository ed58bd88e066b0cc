"""`period`, `cohort`, `compare`, `subgroups` and `against`.

The models are imported only when an option calls for them, since they load numpy and scipy.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from outsurv import _options
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import Sides, crosses_sexes, each_against, every_pair
from outsurv._frames.tidy import Frame
from outsurv._options import Across, AreaOptions, ComparisonName, ModelName, Options
from outsurv._signature import takes
from outsurv._verbs.compare import compare_sexes, compare_tables
from outsurv._verbs.each_cause import warn_of_each_cause

if TYPE_CHECKING:
    from typing_extensions import Unpack


@verb
@takes(AreaOptions)
def period(frame: AnyFrame, **options: "Unpack[AreaOptions]") -> Frame:
    """φ of males against females in each period table, with life expectancy and SD.

    φ is the probability that a random male outlives a random female. A LazyFrame gives a
    LazyFrame, and any other frame a DataFrame.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.

    Returns:
        The keys, `from_age`, `phi`, the measures and `note`. By default the measures are the life
        expectancies `ex_male` and `ex_female`, their `gap` (female less male), and the standard
        deviations of lifespans `sd_male` and `sd_female`. With `ci`, φ, each `ex` and `gap` get
        columns that end in `_se`, `_low` and `_high`. Missing data give a null `phi`, with the
        cause in `note`. With `smooth`, only φ has limits.

    >>> import polars as pl
    >>> frame = pl.DataFrame(
    ...     {"sex": ["male"] * 3 + ["female"] * 3, "age": [0, 1, 2] * 2, "dx": [2, 1, 1, 1, 1, 2]}
    ... )
    >>> period(frame)["phi"].item()
    0.34375
    """
    return _compared(tidy.as_polars(frame), "sex", partial(compare_sexes, "year"), options)


@verb
@takes(AreaOptions)
def cohort(
    frame: AnyFrame,
    *,
    from_period: bool = False,
    born: int | Iterable[int] | None = None,
    model: ModelName | None = None,
    leave_out: int | Iterable[int] | None = None,
    observed_until: int | None = None,
    **options: "Unpack[AreaOptions]",
) -> Frame:
    """φ of males against females in each birth cohort.

    A cohort that is still alive gives a null with a note, unless `to_age` stops the comparison at
    an age that it has reached, or `from_period` completes its lives with a forecast.

    Args:
        frame: a tidy frame of cohort life tables, rates or counts, such as `by_cohort` gives.
        from_period: `frame` holds period tables. Follow the cohorts through them, and then through
            a forecast.
        born: with `from_period`, a year of birth or several; by default all up to the last observed
            year.
        model: the model of `outsurv.forecast` that gives the later years; by default `ratio_trend`.
        leave_out: years that the model does not fit, such as `range(2020, 2023)`.
        observed_until: the last year of the tables that is no projection. By default their last,
            or 2019 with a warning if they run past the present year.

    Returns:
        The columns of `period`. `from_period` adds `forecast_share`, the share of pairs who are
        both alive when the observed years end, and the limits `phi_low` and `phi_high`. Those come
        from the forecast's paths alone, and are null where there are none.

    >>> import outsurv
    >>> born = outsurv.by_cohort(outsurv.demo_data()).filter(cohort=1960)
    >>> round(cohort(born, to_age=50)["phi"].item(), 3)
    0.476
    >>> import polars as pl
    >>> tables = outsurv.demo_data().filter(pl.col("year") < 2020)
    >>> whole = cohort(tables, from_period=True, born=1960, model="ratio_trend", draws=20)
    >>> whole.columns[3:7]
    ['phi', 'phi_low', 'phi_high', 'forecast_share']
    """
    frame, compare = tidy.as_polars(frame), partial(compare_sexes, "cohort")
    completion: dict[str, Any] = {
        "born": born,
        "model": model,
        "leave_out": leave_out,
        "observed_until": observed_until,
    }
    if not _options.switch("from_period", from_period):
        _options.warn_if_given("without from_period", **completion)
        return _compared(frame, "sex", compare, options)
    if options.get("smooth") is not None:
        raise ValueError("from_period (--from-period) takes no smooth (--smooth).")
    from outsurv._analyses.from_period import from_periods

    return warn_of_each_cause(from_periods(frame, compare, options, **completion), frame, options)


@verb
@takes(AreaOptions)
def compare(frame: AnyFrame, group: str, a: Any, b: Any, **options: "Unpack[AreaOptions]") -> Frame:
    """φ of label `a` of the column `group` against label `b`, with all other keys matched.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.

    Returns:
        The other keys and the columns of `period`, in which the measures of one side end in `_a`
        and `_b`.

    >>> import polars as pl
    >>> pay = pl.DataFrame({"firm": list("xxyy"), "band": [0, 10, 0, 10], "count": [1, 3, 2, 2]})
    >>> compare(pay, "firm", "x", "y", age="band", value="count")["phi"].item()
    0.625
    """
    sides = Sides(group, a, b).each()
    return _compared(tidy.as_polars(frame), group, partial(compare_tables, sides), options)


@verb
@takes(AreaOptions)
def subgroups(
    frame: AnyFrame, group: str, *, across: Across | None = "sex", **options: "Unpack[AreaOptions]"
) -> Frame:
    """φ of every ordered pair of the labels of `group`. An Enum column keeps its order.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        group: the column of the labels, such as education.
        across: with `sex`, the males of one label (A) meet the females of the other (B). With None,
            or with no column `sex`, the labels themselves are paired.

    Returns:
        The pair's labels in `<group>_a` and `<group>_b`, and the columns of `period`, in which the
        measures of one side end in `_a` and `_b`.

    >>> import polars as pl
    >>> pay = pl.DataFrame({"firm": list("xxyy"), "band": [0, 10, 0, 10], "count": [1, 3, 2, 2]})
    >>> subgroups(pay, "firm", age="band", value="count")["firm_a", "firm_b", "phi"].rows()
    [('x', 'x', 0.5), ('x', 'y', 0.625), ('y', 'x', 0.375), ('y', 'y', 0.5)]
    """
    frame = tidy.as_polars(frame)
    if across not in ("sex", None):
        raise ValueError(
            f"across must be 'sex' or None, not {across!r}; for another column, use compare."
        )
    sides = every_pair(group, crosses_sexes(frame.collect_schema(), group, across))
    return _compared(frame, group, partial(compare_tables, sides), options)


@verb
@takes(AreaOptions)
def against(frame: AnyFrame, group: str, reference: Any, **options: "Unpack[AreaOptions]") -> Frame:
    """φ of every other label of `group` (A) against the `reference` (B).

    All other keys are matched, sex too. So to set each county against its own state, keep `state`
    as a key and give the states' tables one label, such as `All`. A key that only repeats the
    label, such as its code, stays beside it. The time is linear in the labels.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        group: the column of the labels, such as counties.
        reference: the label that all others are set against.

    Returns:
        A's label in the column `group`, and the columns of `period`, in which the measures of one
        side end in `_a` and `_b`.

    >>> import polars as pl
    >>> rates = pl.DataFrame({"town": list("xxyyzz"), "age": [0, 1] * 3, "dx": [3, 1, 1, 3, 2, 2]})
    >>> against(rates, "town", "z", measures=(), check=False)["town", "phi"].rows()
    [('x', 0.375), ('y', 0.625)]
    """
    sides = each_against(group, reference)
    return _compared(tidy.as_polars(frame), group, partial(compare_tables, sides), options)


BY_NAME: dict[ComparisonName, Callable[..., Any]] = {
    "period": period,
    "cohort": cohort,
    "compare": compare,
    "subgroups": subgroups,
    "against": against,
}


def _compared(
    frame: Frame, group: str, compare: Callable[[Frame, Options], Frame], options: AreaOptions
) -> Frame:
    """`compare` of the labels of `group`, in the tables as they are or after smoothing."""
    over = options.get("smooth")
    if over is None:
        result = compare(frame, options)
    else:
        from outsurv._analyses.smoothing import Smoothing

        result = Smoothing.of(frame, over, group, options).result(compare)
    if group == "cause":
        return result
    return warn_of_each_cause(result, frame, options)
