"""`decompose`: what each sex, age and cause adds to a change in φ or life expectancy."""

from typing import TYPE_CHECKING, Any, cast

import polars as pl

from outsurv import _options, _spec
from outsurv._errors import DataError
from outsurv._frames import no_query, roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import SEX_SUFFIXES, Side, Sides, split_suffix
from outsurv._frames.tidy import Frame
from outsurv._options import CutOffOptions, Decomposed
from outsurv._signature import takes
from outsurv._verbs import causes
from outsurv._verbs.sensitivity import roles_up_to_age
from outsurv._verbs.standard import with_age

if TYPE_CHECKING:
    from typing_extensions import Unpack

DECOMPOSITION_COLUMNS = ("decomposed", "along", "along_start", "along_end")
"""The last columns of the result, which say what was decomposed and between what."""


@verb
@takes(CutOffOptions)
def decompose(
    frame: AnyFrame,
    start: Any,
    end: Any,
    *,
    along: str = "year",
    measure: Decomposed = "phi",
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    from_age: float | None = None,
    **options: "Unpack[CutOffOptions]",
) -> Frame:
    """Split a change into what each sex and age, and each `cause` if there is one, adds to it.

    The gradient is integrated along the straight path between the two sets of rates (Horiuchi,
    Wilmoth and Pletcher, 2008).

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        start: the label of `along` at which the change starts, such as a year.
        end: the label at which it ends.
        along: the column along which things change. With `sex`, `measure="ex"` splits the gap
            between the sexes by age.
        measure: `phi`, `gap`, `ex` (each sex's own), `ex_male` or `ex_female`; for other groups,
            `ex_a` or `ex_b`.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.
        from_age: compare those who are alive at this age; by default the first age.

    Returns:
        The other keys, `sex` (or the column `group`), `age`, any `cause`, `contribution` and
        `note`. The contributions sum to the change. Then `decomposed` holds the measure, and
        `along`, `along_start` and `along_end` the column and its two labels, as text.

    >>> rates = pl.DataFrame(
    ...     {"year": [1, 1, 2, 2], "age": [80, 81] * 2, "mx": [0.0, 0.5, 0.0, 0.25]}
    ... )
    >>> decompose(rates, 1, 2, measure="ex")["contribution"].round(9).to_list()
    [0.0, 2.0]
    """
    _options.check("measure", measure, Decomposed)
    frame = tidy.as_polars(frame)
    schema = frame.collect_schema()
    if along == group and measure != "ex":
        raise ValueError(
            f"along and group are both {along!r}, so only measure='ex' can be decomposed: the "
            "difference in life expectancy between start and end."
        )
    alone = measure == "ex" and (group not in schema or along == group)
    split = [along] if alone else [along, group]
    by_cause = "cause" in schema and "cause" not in split
    errors, from_age = options.get("errors", "raise"), _options.start(from_age)
    age, changes = options.get("age", "age"), None
    if by_cause:
        frame, changes, options = _all_causes(frame, split, (start, end), options)
    found = roles_up_to_age(frame.collect_schema(), split, options, from_age)
    target, suffix = split_suffix(measure)
    sides = Sides(group, a, b)
    if suffix is not None:
        # One side's life expectancy does not depend on the other's table, so it stands on both.
        own = a if suffix in ("male", "a") else b
        if suffix in SEX_SUFFIXES and suffix in (a, b):
            own = suffix
        sides = Sides(group, own, own)
    ends = [
        Side(str(at) if alone else f"{label} {at}", {along: at} | ({} if alone else {group: label}))
        for at in (start, end)
        for label in sides.labels
    ]
    task = _spec.Decompose(cast(_spec.Target, target), from_age)
    renamed = {"side": group, "slope": "__slope", "age": found.age}
    result = run(frame, found, Job(task, ends, errors, offers_errors=True, renamed=renamed))
    if alone or suffix is not None:
        result = result.filter(pl.col(group).ne_missing(1))
    result = found.with_age_type(sides.labelled(result), found.age)
    if alone:
        result = no_query.without(result, group)
    if changes is None:
        result = no_query.without(result, "__slope")
    else:
        shared = causes.share_out(result.lazy(), changes, [*found.keys, *split[1:], "age"])
        shared = shared.rename({"age": age})
        result = shared if isinstance(frame, pl.LazyFrame) else shared.collect()
    return _described(result, found.keys, (measure, along, str(start), str(end)))


def _all_causes(
    frame: Frame, split: list[str], ends: tuple[Any, Any], options: CutOffOptions
) -> tuple[Frame, pl.LazyFrame, CutOffOptions]:
    """What `causes.summed` gives, and the options that apply to the summed frame."""
    found = roles.find(frame.collect_schema(), [*split, "cause"], **_options.of_tables(options))
    frame, value = with_age(frame, found.age, options.get("by")), options.get("value")
    if options.get("old_age") is not None:
        value = "deaths"
    elif _options.given(options, "value", "kind") and found.rules.kinds != ["counts"]:
        if found.rules.kinds != ["mx"]:
            raise DataError(
                "Causes add up only as rates, so value and kind must name mx, or deaths with "
                "exposure."
            )
        frame = frame.with_columns(found.columns["mx"].alias("mx"))
    errors = options.get("errors", "raise")
    whole, changes, keys = causes.summed(frame, found, split, ends, value, errors)
    return whole, changes, {**options, "by": keys, "age": "age", "value": None, "kind": None}


def _described(result: Frame, keys: list[str], texts: tuple[str, ...]) -> Frame:
    """`result` with the `DECOMPOSITION_COLUMNS`. A key of the user's keeps its name."""
    columns = {
        n: text for n, text in zip(DECOMPOSITION_COLUMNS, texts, strict=True) if n not in keys
    }
    if isinstance(result, pl.LazyFrame):
        return result.with_columns(pl.lit(text).alias(name) for name, text in columns.items())
    # Series take less time than a query does on a small frame.
    return result.hstack(
        [pl.Series(n, [text]).new_from_index(0, result.height) for n, text in columns.items()]
    )
