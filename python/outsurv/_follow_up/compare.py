"""`follow_up`: φ from people who were followed for a while."""

from functools import partial
from typing import Any

import polars as pl

from outsurv import _options, _spec
from outsurv._core import follow_up as follow_up_in_rust
from outsurv._errors import DataError, warn
from outsurv._follow_up import spells
from outsurv._follow_up.spells import Age, Spells
from outsurv._frames import tidy
from outsurv._frames.labels import check_labels
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import Sides
from outsurv._frames.tidy import Frame
from outsurv._options import By, Errors
from outsurv._verbs.intervals import with_limits

_NEITHER = 2
_MOST_LISTED = 5


@verb
def follow_up(
    records: AnyFrame,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    *,
    exit: str = "exit",
    died: str = "died",
    entry: str | None = None,
    weight: str | None = None,
    pair: str | None = None,
    by: By = None,
    from_age: Age = None,
    to_age: Age = None,
    ci: float | None = 0.95,
    errors: Errors = "raise",
) -> Frame:
    """The chance that a member of A outlives one of B, from people of whom some are still alive.

    A row is a spell in which one person is at risk: above the age `entry`, and up to `exit`. A
    person may have several. Spells of no length and rows with a missing value are left out, and
    counted in `note`. Other groups' rows are ignored; if `group` is sex, a warning says
    how many there were.

    Args:
        records: a frame with a row for each spell.
        group, a, b: the column of the groups, and the labels of A and B in it.
        exit, entry: columns of ages or other times, as numbers or durations. `entry` is by default
            the column of that name, or else 0.
        died: a column of 1 or true for a death at `exit`, and 0 or false for any other exit.
        weight: a column of survey weights, which gives a robust standard error.
        pair: a column that partners share, to compare each A with their own B. They are taken to
            enter at the same moment, and ages are A's.
        by: columns whose labels get a row each. By default none.
        from_age: compare those who outlive this age. By default the first at which both groups
            have someone at risk.
        to_age: count deaths up to and at this age. By default the last such age.
        ci: the level of the confidence limits, or None for none.
        errors: `null` leaves out and counts wrong rows, such as an exit before the entry.

    Returns:
        The columns of `by`, then `from_age`, `to_age`, `phi`, `phi_se`, `phi_low`, `phi_high`,
        `undecided`, `deaths_a`, `deaths_b` and `note`. Pairs who both outlive `to_age` are ties,
        and `undecided` is their share. Deaths are counted without weights.

    >>> people = pl.DataFrame(
    ...     {"sex": ["male", "female"] * 2, "exit": [70, 75, 80, 80], "died": [1, 0, 0, 0]}
    ... )
    >>> follow_up(people).select("to_age", "phi", "undecided").row(0)
    (80.0, 0.25, 0.5)
    """
    _options.check("errors", errors, Errors)
    if ci is not None:
        _options.normal_quantile(ci)
    frame = tidy.as_polars(records)
    schema, sides = frame.collect_schema(), Sides(group, a, b)
    labels = [group] if pair is None else [group, pair]
    tidy.require(schema.names(), *labels)
    found = Spells.find(schema, entry=entry, exit=exit, died=died, weight=weight)
    keys = [] if by is None else tidy.key_columns(schema.names(), by, group)
    request = _spec.FollowUp(
        *found.bounds(from_age, to_age), (str(a), str(b)), errors == "null", found.in_days
    )
    frame = frame.select(*dict.fromkeys([*keys, *labels, *found.names.values()]))
    return tidy.deferred(frame, partial(_compare, found, sides, pair, keys, request, ci))


def _compare(
    found: Spells,
    sides: Sides,
    pair: str | None,
    keys: list[str],
    request: _spec.FollowUp,
    ci: float | None,
    frame: pl.DataFrame,
) -> pl.DataFrame:
    columns = found.read(frame) | {"side": _side(frame, sides)}
    if pair is not None:
        columns |= {"pair": _numbered(frame[pair])}
        columns |= {role: _as_written(columns[role]) for role in {"entry", "exit"} & {*columns}}
    strata, heads = spells.strata(frame, keys)
    refuse = partial(found.refusal, frame, [*keys, *filter(None, [pair]), sides.group])
    rows = follow_up_in_rust(_spec.to_json(request), strata, list(columns.items()), refuse)
    result = pl.DataFrame(rows)
    if result["phi"].null_count() == result.height:
        check_labels(frame, [side.labels for side in sides.each()], rows="record")
    if sides.group.casefold() == "sex":
        _warn_of_other_sexes(frame[sides.group].filter(columns["side"] == _NEITHER), sides)
    if ci is None:
        result = result.drop("phi_se")
    else:
        after = result.columns.index("phi_se") + 1
        order = [*result.columns[:after], "phi_low", "phi_high", *result.columns[after:]]
        result = with_limits(result, ["phi"], ci).select(order)
    if found.in_days:
        result = result.with_columns(spells.as_duration(pl.col("from_age", "to_age")))
    tidy.check_free(keys, result.columns)
    return heads.hstack(result).sort(keys, nulls_last=True) if keys else result


def _side(frame: pl.DataFrame, sides: Sides) -> pl.Series:
    """0 for A, 1 for B, 2 for another group, and null for none."""
    is_a, is_b = (sides.is_on(frame.schema, side) for side in (0, 1))
    if None in sides.labels:
        is_a, is_b = is_a.fill_null(False), is_b.fill_null(False)
    on = frame.select(a=is_a, b=is_b)
    if (on["a"] & on["b"]).any():
        raise ValueError(f"a and b must be different groups, and both are {sides.a!r}.")
    return spells.as_bytes(~on["a"]) + spells.as_bytes(~(on["a"] | on["b"]))


def _warn_of_other_sexes(labels: pl.Series, sides: Sides) -> None:
    """Other columns may well have a third group, but a third sex is often a misspelling."""
    if labels.is_empty():
        return
    distinct = labels.unique().sort()
    listed = ", ".join(map(repr, distinct.head(_MOST_LISTED)))
    if len(distinct) > _MOST_LISTED:
        listed += ", …"
    rows = "1 row was" if len(labels) == 1 else f"{len(labels):,} rows were"
    warn(f"{rows} left out, whose {sides.group} is neither {sides.a!r} nor {sides.b!r}: {listed}.")


def _numbered(pairs: pl.Series) -> pl.Series:
    if pairs.dtype.is_nested() or pairs.dtype == pl.Object:
        raise DataError(f"Column {pairs.name!r} holds {pairs.dtype} and cannot name pairs.")
    return (pairs.fill_nan(None) if pairs.dtype.is_float() else pairs).rank("dense")


def _as_written(times: pl.Series) -> pl.Series:
    """Single precision as the decimals that it stands for, so that partners' times can tie."""
    return times.cast(pl.String).cast(pl.Float64) if times.dtype == pl.Float32 else times
