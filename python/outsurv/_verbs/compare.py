"""`period`, `cohort`, `compare`, `subgroups` and `against`."""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import polars as pl

from outsurv import _options, _spec
from outsurv._errors import DataError, check_choice, warn
from outsurv._frames import no_query, periods, roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import (
    PLAIN_SUFFIXES,
    SEXES,
    Side,
    Sides,
    crosses_sexes,
    each_against,
    every_pair,
)
from outsurv._frames.tidy import Frame
from outsurv._options import Across, CiMethod, ComparisonName, MeasureName, Options
from outsurv._verbs import intervals

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DRAWS, _MOST_DRAWS = 1000, 1_000_000


@verb
def period(frame: AnyFrame, **options: "Unpack[Options]") -> Frame:
    """φ of males against females in each period table, with life expectancy and SD.

    φ is the probability that a random male outlives a random female. A LazyFrame gives a
    LazyFrame, and any other frame a DataFrame.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        **options: any of the following.
        by: the key columns, which tell tables apart; by default all that hold no ages or values.
        value: the column to start from; by default the first of `lx`, `dx`, `qx`, `mx`, and
            `deaths` with `exposure`.
        age: the column of ages, or of another ordered variable.
        kind: what `value` holds, where its name does not say: `lx`, `dx`, `qx`, `mx` or `count`.
        from_age: an age, a list of ages for a row each, or "all"; by default the first age.
        to_age: stop at this bound. Pairs who both reach it are ties, and their share is the measure
            `undecided`. `ex` and the other measures are those of life cut off there.
        ties: how deaths in the same interval are shared: `equal`, `proportional`,
            `proportional_by_age` or `refined`.
        measures: further columns, by default `("ex", "sd")`. Those of each side are `ex`, `sd`,
            `iqr`, `gini`, `edagger` and `entropy`. Those of the pair are `gap`, `win`, `loss`,
            `tie`, `undecided`, `overlap`, `stratification`, `kl`, `phi_normal`, `outsurvival_time`
            and `outsurvival_margin`.
        old_age: `kannisto` smooths the oldest rates as the Human Mortality Database does.
        check: `False` turns off the notes on data that are unlike any human population's.
        errors: `raise` stops at wrong data; `null` gives a null, with the cause in `note`.
        suppressed: the most deaths that a hidden cell can hold, such as 9. That is a null in
            `deaths` beside an exposure. φ takes half of it, and `phi_min` and `phi_max` bound it.
        ci: a level such as 0.95, for confidence intervals of φ, `ex` and `gap`. It needs `deaths`.
        ci_method: how the intervals are found: `delta` (the default), `chiang` or `bootstrap`.
        draws: the number of the bootstrap's redraws of the deaths.
        seed: a whole number that makes the random draws repeatable.

    Returns:
        The keys, `from_age`, `phi`, the measures and `note`. By default the measures are the life
        expectancies `ex_male` and `ex_female`, their `gap` (female less male), and the standard
        deviations of lifespans `sd_male` and `sd_female`. With `ci`, φ, each `ex` and `gap` get
        columns that end in `_se`, `_low` and `_high`. Missing data give a null `phi`, with the
        cause in `note`.

    >>> frame = pl.DataFrame(
    ...     {"sex": ["male"] * 3 + ["female"] * 3, "age": [0, 1, 2] * 2, "dx": [2, 1, 1, 1, 1, 2]}
    ... )
    >>> period(frame)["phi"].item()
    0.34375
    """
    return _by_sex(tidy.as_polars(frame), "year", options)


@verb
def cohort(frame: AnyFrame, **options: "Unpack[Options]") -> Frame:
    """φ of males against females in each birth cohort.

    A cohort that is still alive gives a null with a note, unless `to_age` stops the comparison at
    an age that it has reached.

    Args:
        frame: a tidy frame of cohort life tables, rates or counts, such as `by_cohort` gives.
        **options: the options of `outsurv.period`.

    Returns:
        The columns of `period`.

    >>> import outsurv
    >>> born = outsurv.by_cohort(outsurv.demo_data()).filter(cohort=1960)
    >>> round(cohort(born, to_age=50)["phi"].item(), 3)
    0.476
    """
    return _by_sex(tidy.as_polars(frame), "cohort", options)


@verb
def compare(frame: AnyFrame, group: str, a: Any, b: Any, **options: "Unpack[Options]") -> Frame:
    """φ of label `a` of the column `group` against label `b`, with all other keys matched.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        **options: the options of `outsurv.period`.

    Returns:
        The other keys and the columns of `period`, in which the measures of one side end in `_a`
        and `_b`.

    >>> pay = pl.DataFrame({"firm": list("xxyy"), "band": [0, 10, 0, 10], "count": [1, 3, 2, 2]})
    >>> compare(pay, "firm", "x", "y", age="band", value="count")["phi"].item()
    0.625
    """
    return _compare(tidy.as_polars(frame), Sides(group, a, b).each(), PLAIN_SUFFIXES, options)


@verb
def subgroups(
    frame: AnyFrame, group: str, *, across: Across | None = "sex", **options: "Unpack[Options]"
) -> Frame:
    """φ of every ordered pair of the labels of `group`. An Enum column keeps its order.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        group: the column of the labels, such as education.
        across: with `sex`, the males of one label (A) meet the females of the other (B). With None,
            or with no column `sex`, the labels themselves are paired.
        **options: the options of `outsurv.period`.

    Returns:
        The pair's labels in `<group>_a` and `<group>_b`, and the columns of `period`, in which the
        measures of one side end in `_a` and `_b`.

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
    return _compare(frame, sides, PLAIN_SUFFIXES, options)


@verb
def against(frame: AnyFrame, group: str, reference: Any, **options: "Unpack[Options]") -> Frame:
    """φ of every other label of `group` (A) against the `reference` (B).

    All other keys are matched, sex too. So to set each county against its own state, keep `state`
    as a key and give the states' tables one label, such as `All`. A key that only repeats the
    label, such as its code, stays beside it. The time is linear in the labels.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        group: the column of the labels, such as counties.
        reference: the label that all others are set against.
        **options: the options of `outsurv.period`.

    Returns:
        A's label in the column `group`, and the columns of `period`, in which the measures of one
        side end in `_a` and `_b`.

    >>> rates = pl.DataFrame({"town": list("xxyyzz"), "age": [0, 1] * 3, "dx": [3, 1, 1, 3, 2, 2]})
    >>> against(rates, "town", "z", measures=(), check=False)["town", "phi"].rows()
    [('x', 0.375), ('y', 0.625)]
    """
    return _compare(tidy.as_polars(frame), each_against(group, reference), PLAIN_SUFFIXES, options)


BY_NAME: dict[ComparisonName, Callable[..., Any]] = {
    "period": period,
    "cohort": cohort,
    "compare": compare,
    "subgroups": subgroups,
    "against": against,
}


def doubts(frame: pl.DataFrame, sides: Sides, keys: list[str]) -> pl.DataFrame:
    """The `keys` and `note` of the pairs of tables that are unlike any human population's."""
    found = roles.find(frame.schema, [sides.group], by=keys)
    task = _spec.Compare(by_sex=sides.group == "sex")
    job = Job(task, sides.each(), errors="null", silent=True, omits_choices=True)
    result = tidy.as_eager(run(frame, found, job))
    return result.drop_nulls(["phi", "note"]).select(*keys, "note")


def _by_sex(frame: Frame, time: str, options: Options) -> Frame:
    """Males against females in the tables by `time`, which is `year` or `cohort`."""
    schema = frame.collect_schema()
    if "sex" not in schema:
        raise DataError(
            "There is no sex column, so this is one population only, and φ takes two. The columns "
            f"are: {', '.join(schema)}. For two labels of another column, use compare."
        )
    if time == "cohort" and "year" in schema and "cohort" not in schema:
        warn(
            "There is no cohort column, so year was taken as the year of birth. If these are "
            "period tables, use period; if not, rename the column, or read with cohort=True."
        )
    is_cohort = True if time == "cohort" else None
    if periods.has_both(schema):
        frame, is_cohort = frame.filter(periods.rows_by(time)), time == "cohort"
    return _compare(frame, SEXES.each(), SEXES.suffixes, options, is_cohort)


def _compare(
    frame: Frame,
    sides: list[Side],
    suffixes: tuple[str, str],
    options: Options,
    is_cohort: bool | None = None,
) -> Frame:
    for name in options:
        if name not in Options.__annotations__:
            known = ", ".join(Options.__annotations__)
            raise TypeError(f"There is no option {name!r}. The options are: {known}.")
    ties = options.get("ties", "equal")
    _options.check("ties", ties, _options.Ties)
    split = [*sides[0].labels, *sides[0].each]
    suppressed = _suppressed(options, frame.collect_schema())
    if suppressed is not None:
        options = {**options, "value": "deaths"}
    found = roles.find(
        frame.collect_schema(),
        split,
        cohort=is_cohort,
        keep_names=bool(sides[0].each) and not sides[1].each,
        **_options.of_tables(options),
    )
    measures = _measures(options.get("measures"), found.is_lifespan)
    if not found.is_lifespan and isinstance(found.age_type, pl.Enum):
        frame = _with_every_level(frame, found, split)
    from_age, confidence = _from_age(options.get("from_age")), _confidence(options, found)
    to_age = _options.end(options.get("to_age"), from_age)
    found.rules = replace(found.rules, to_age=to_age, offers_to_age=True)
    by_sex = split == ["sex"]
    task = _spec.Compare(ties, from_age, measures, suffixes, confidence, by_sex, suppressed)
    result = run(frame, found, Job(task, sides, options.get("errors", "raise"), offers_errors=True))
    if confidence is not None and confidence.method != "bootstrap":
        estimates = tidy.estimates(result.collect_schema().names())
        result = intervals.with_limits(result, estimates, confidence.level)
    if found.age_type.is_integer() and _is_whole(from_age):
        return no_query.cast(result, "from_age", pl.Int64())
    return result


def _with_every_level(frame: Frame, found: roles.Roles, split: list[str]) -> Frame:
    """A level of an Enum that a table has no row for has a count of 0."""
    tables, rows = [*found.keys, *split], frame.lazy()
    (count,) = found.columns["dx"].meta.root_names()
    levels = pl.Series(found.age, getattr(found.age_type, "categories", []), found.age_type)
    cells = rows.select(tables).unique().join(levels.to_frame().lazy(), how="cross")
    absent = cells.join(rows, on=[*tables, found.age], how="anti", nulls_equal=True)
    zero = pl.lit(0).cast(frame.collect_schema()[count]).alias(count)
    whole = pl.concat([rows, absent.with_columns(zero)], how="diagonal")
    return whole if isinstance(frame, pl.LazyFrame) else whole.collect()


def _measures(
    measures: MeasureName | Iterable[MeasureName] | None, is_lifespan: bool
) -> list[MeasureName]:
    if measures is None:
        measures = _options.DEFAULT_MEASURES if is_lifespan else ()
    chosen: list[MeasureName] = []
    for measure in [measures] if isinstance(measures, str) else measures:
        check_choice("A measure", measure, _options.MEASURES)
        chosen += [measure, "gap"] if measure == "ex" else [measure]
    return [*dict.fromkeys(chosen)]


def _suppressed(options: Options, schema: pl.Schema) -> float | None:
    most = options.get("suppressed")
    if most is None:
        return None
    if _options.number("suppressed", most) < 0:
        raise ValueError(f"suppressed is a number of deaths, such as 9, and cannot be {most!r}.")
    from_counts = options.get("value") in (None, "deaths") and options.get("kind") is None
    if not (from_counts and "deaths" in schema and "exposure" in schema):
        raise DataError("suppressed fills in hidden deaths, so it needs deaths and exposure.")
    return float(most)


def _from_age(from_age: object) -> _spec.FromAge:
    """The option as plain numbers, with several ages sorted."""
    if isinstance(from_age, str) and from_age == "all":
        return "all"
    if isinstance(from_age, str) or not isinstance(from_age, Iterable):
        return _options.start(from_age)
    ages = sorted({_options.number("from_age", age) for age in from_age})
    return ages if len(ages) > 1 else next(iter(ages), None)


def _is_whole(from_age: _spec.FromAge) -> bool:
    """Whether the ages that the user gave fit in a column of integers."""
    ages = from_age if isinstance(from_age, list) else [from_age]
    return all(age.is_integer() and abs(age) < 2**53 for age in ages if isinstance(age, float))


def _confidence(options: Options, found: roles.Roles) -> _spec.Confidence | None:
    level, method = options.get("ci"), options.get("ci_method", "delta")
    draws, seed = options.get("draws", _DRAWS), options.get("seed")
    changed = {"ci_method": method != "delta", "draws": draws != _DRAWS, "seed": seed is not None}
    given = [name for name, is_changed in changed.items() if is_changed]
    if level is None:
        _options.warn_of_no_effect(given, "without ci")
        return None
    if "deaths" not in found.columns:
        raise DataError(
            "ci needs a deaths column: the interval comes from the number of deaths "
            "behind each rate."
        )
    _options.normal_quantile(level)
    _options.check("ci_method", method, CiMethod)
    if method != "bootstrap":
        unused = [name for name in given if name != "ci_method"]
        _options.warn_of_no_effect(unused, "unless ci_method is bootstrap")
    seed = secrets.randbits(63) if seed is None else int(seed) % 2**63
    draws = _options.whole("draws", draws, 10, _MOST_DRAWS)
    return _spec.Confidence(float(level), method, draws, seed)
