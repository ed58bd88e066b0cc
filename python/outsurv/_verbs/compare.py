"""`period`, `cohort`, `compare` and `subgroups`."""

import secrets
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypedDict

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, check_choice
from outsurv._frames import diagnose, roles, tidy
from outsurv._frames.job import Job, Side
from outsurv._frames.run import run
from outsurv._frames.tidy import Frame
from outsurv._verbs import intervals

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_DRAWS = 1_000_000


class Options(TypedDict, total=False):
    by: roles.By
    value: str | None
    age: str
    kind: str | None
    from_age: float | Iterable[float] | str | None
    ties: str
    errors: str
    measures: str | Iterable[str] | None
    old_age: str | None
    ci: float | None
    ci_method: str
    draws: int
    seed: int | None


def period(frame: Any, **options: "Unpack[Options]") -> Any:
    """φ of males against females in each period table, with life expectancy and SD.

    A LazyFrame gives a LazyFrame; any other frame a DataFrame: its keys, `from_age`, `phi`, the
    measures and `note`. Missing data give a null `phi`, with the cause in `note`.

    Args:
        by: the key columns; by default all that hold no ages or values.
        value: the column to start from; by default the first of `lx`, `dx`, `qx`, `mx`, and
            `deaths` with `exposure`.
        age, kind: the ordered column, and what `value` holds, where their names do not say.
        from_age: an age, a list of ages for a row each, or "all"; by default the first age.
        ties: `equal`, `proportional`, `proportional_by_age` or `refined`.
        errors: `null` turns wrong data into a noted null.
        measures: further columns, by default `("ex", "sd")`.
        old_age: `kannisto` smooths the oldest rates as the HMD does.
        ci: a level such as 0.95, for intervals of φ, `ex` and `gap`; needs `deaths`.
        ci_method, draws, seed: `delta`, `chiang`, or `bootstrap` with its draws and seed.

    >>> frame = pl.DataFrame(
    ...     {"sex": ["male"] * 3 + ["female"] * 3, "age": [0, 1, 2] * 2, "dx": [2, 1, 1, 1, 1, 2]}
    ... )
    >>> period(frame)["phi"].item()
    0.34375
    """
    return _by_sex(frame, False, options)


def cohort(frame: Any, **options: "Unpack[Options]") -> Any:
    """As `period`, in each birth cohort. One that is not yet extinct gives a noted null."""
    return _by_sex(frame, True, options)


def compare(frame: Any, group: str, a: Any, b: Any, **options: "Unpack[Options]") -> Any:
    """φ of label `a` of the column `group` against label `b`, with the options of `period`.

    >>> pay = pl.DataFrame({"firm": list("xxyy"), "band": [0, 10, 0, 10], "count": [1, 3, 2, 2]})
    >>> compare(pay, "firm", "x", "y", age="band", value="count")["phi"].item()
    0.625
    """
    sides = [Side(str(a), {group: a}), Side(str(b), {group: b})]
    return _compare(tidy.as_polars(frame), sides, ("a", "b"), False, **options)


def subgroups(
    frame: Any, group: str, *, across: str | None = "sex", **options: "Unpack[Options]"
) -> Any:
    """φ of every ordered pair of the labels of `group`, in `<group>_a` and `<group>_b`.

    With a `sex` column, the males of one label meet the females of the other; with `across=None`,
    or no such column, they are plain pairs. An Enum column keeps its order.
    """
    frame = tidy.as_polars(frame)
    if across not in ("sex", None):
        raise ValueError(
            f"across must be 'sex' or None, not {across!r}; for another column, use compare."
        )
    sexes = across == "sex" != group and "sex" in frame.collect_schema()
    sides = [
        Side(
            sex if sexes else f"{group}_{end}",
            {"sex": sex} if sexes else {},
            {group: f"{group}_{end}"},
        )
        for sex, end in (("male", "a"), ("female", "b"))
    ]
    return _compare(frame, sides, ("a", "b"), False, **options)


def _by_sex(frame: Any, is_cohort: bool, options: Options) -> Frame:
    frame = tidy.as_polars(frame)
    names = frame.collect_schema().names()
    if "sex" not in names:
        raise DataError(
            "There is no sex column, so this is one population only, and φ takes two. The columns "
            f"are: {', '.join(names)}. For two labels of another column, use compare."
        )
    if "year" in names and "cohort" in names:
        frame = frame.filter(tidy.of_time("cohort" if is_cohort else "year"))
    sides = [Side(sex, {"sex": sex}) for sex in ("male", "female")]
    return _compare(
        frame,
        sides,
        ("male", "female"),
        is_cohort or ("cohort" in names and "year" not in names),
        **options,
    )


def _compare(
    frame: Frame,
    sides: list[Side],
    ends: tuple[str, str],
    is_cohort: bool,
    /,
    *,
    by: roles.By = None,
    value: str | None = None,
    age: str = "age",
    kind: str | None = None,
    from_age: float | Iterable[float] | str | None = None,
    ties: str = "equal",
    errors: str = "raise",
    measures: str | Iterable[str] | None = None,
    old_age: str | None = None,
    ci: float | None = None,
    ci_method: str = "delta",
    draws: int = 1000,
    seed: int | None = None,
    **unknown: object,
) -> Frame:
    for name in unknown:
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"There is no option {name!r}. The options are: {known}.")
    check_choice("ties", ties, _options.TIES)
    split = [*sides[0].labels, *sides[0].each]
    found = roles.find(
        frame.collect_schema(), split, by=by, value=value, age=age, kind=kind, old_age=old_age
    )
    if measures is None:
        measures = ("ex", "sd") if found.is_lifespan else ()
    chosen = _measures(measures)
    if not found.is_lifespan and isinstance(found.age_type, pl.Enum):
        frame = _with_every_level(frame, found, split)
    ages = _from_ages(from_age)
    job: dict[str, Any] = {"name": "compare", "ties": ties, "measures": chosen, "cohort": is_cohort}
    job |= {"from_ages": ages or [], "every_age": ages is None}
    if ci is not None:
        if "deaths" not in found.columns:
            raise DataError(
                "ci needs a deaths column: the interval comes from the number of deaths "
                "behind each rate."
            )
        z = _options.normal_quantile(ci)
        job["confidence"] = _confidence(ci, ci_method, draws, seed)
    columns = ["from_age"]
    for measure in ["phi", *chosen]:
        for name in (
            [f"{measure}_{end}" for end in ends] if measure in _options.ONE_SIDE else [measure]
        ):
            parts = (
                ("se", "low", "high") if ci is not None and measure in ("phi", "ex", "gap") else ()
            )
            columns += [name, *(f"{name}_{part}" for part in parts)]
    # The youngest cohort may well have reached one age only.
    young = is_cohort and all(key in diagnose.USUAL_KEYS and key != "year" for key in found.keys)
    one_row = ages is not None and len(ages) <= 1
    result = run(frame, found, Job(job, columns, sides, errors, one_row, refuse_one_age=not young))
    if ci is not None and ci_method != "bootstrap":
        estimates = (name for name in columns if f"{name}_se" in columns)
        result = result.with_columns(
            limit for name in estimates for limit in intervals.normal(name, z)
        )
    if found.age_type.is_integer() and all(
        start.is_integer() and abs(start) < 2**53 for start in ages or ()
    ):
        return result.with_columns(pl.col("from_age").cast(pl.Int64))
    return result


def _with_every_level(frame: Frame, found: roles.Layout, split: list[str]) -> Frame:
    """A level of an Enum that a table has no row for has a count of 0."""
    tables, rows = [*found.keys, *split], frame.lazy()
    (count,) = found.columns["dx"].meta.root_names()
    levels = pl.Series(found.age, getattr(found.age_type, "categories", []), found.age_type)
    cells = rows.select(tables).unique().join(levels.to_frame().lazy(), how="cross")
    absent = cells.join(rows, on=[*tables, found.age], how="anti", nulls_equal=True)
    zero = pl.lit(0).cast(frame.collect_schema()[count]).alias(count)
    whole = pl.concat([rows, absent.with_columns(zero)], how="diagonal")
    return whole if isinstance(frame, pl.LazyFrame) else whole.collect()


def _measures(measures: str | Iterable[str]) -> list[str]:
    chosen = []
    for measure in [measures] if isinstance(measures, str) else measures:
        check_choice("A measure", measure, (*_options.ONE_SIDE, "gap", *_options.OF_PAIR))
        chosen += [measure, "gap"] if measure == "ex" else [measure]
    return [*dict.fromkeys(chosen)]


def _from_ages(from_age: Any) -> list[float] | None:
    """None stands for every age, and no ages for the first."""
    if isinstance(from_age, str) and from_age == "all":
        return None
    if from_age is None:
        return []
    several = isinstance(from_age, Iterable) and not isinstance(from_age, str)
    return sorted(
        {_options.number("from_age", age) for age in (from_age if several else [from_age])}
    )


def _confidence(level: float, method: str, draws: int, seed: int | None) -> dict[str, Any]:
    check_choice("ci_method", method, ("delta", "chiang", "bootstrap"))
    seed = secrets.randbits(63) if seed is None else int(seed) % 2**63
    return {
        "level": float(level),
        "method": method,
        "draws": _options.whole("draws", draws, 10, MAX_DRAWS),
        "seed": seed,
    }
