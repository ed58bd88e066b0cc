"""`kaplan_meier`: life tables from people who were followed for a while."""

from functools import partial

import polars as pl

from outsurv import _options, _spec
from outsurv._core import kaplan_meier as kaplan_meier_in_rust
from outsurv._errors import DataError, warn
from outsurv._follow_up import spells
from outsurv._follow_up.spells import Age, Spells
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._options import By, Errors

# Each group has a row for every age of the grid, which has about 100 to 1,100 at its coarsest.
_MOST_GROUPS = 100_000
_NOTES_IN_A_WARNING = 6


@verb
def kaplan_meier(
    records: AnyFrame,
    by: By,
    *,
    exit: str = "exit",
    died: str = "died",
    entry: str | None = None,
    weight: str | None = None,
    from_age: Age = None,
    to_age: Age = None,
    errors: Errors = "raise",
) -> Frame:
    """The Kaplan–Meier curve of each group, as a tidy frame for `subgroups` and the figures.

    By default the curves cover the ages at which every group's is known. Rows that are left out,
    and curves that rest on too few people, give a `DataWarning`.

    Args:
        records: a frame with a row for each spell at risk, as for `follow_up`.
        by: the column or columns of the groups.
        exit: the column of the ages or times at exit, as numbers or durations.
        died: a column of 1 or true for a death at `exit`, and 0 or false for any other exit.
        entry: the column of the ages at entry; by default the column of that name, or else 0.
        weight: a column of survey weights.
        from_age: start the curves at this age.
        to_age: end the curves at this age.
        errors: `null` leaves out and counts wrong rows, such as an exit before the entry.

    Returns:
        The columns of `by`, `age`, `lx` and `ax`. All groups have the same ages: the bounds, each
        age of a death, and whole numbers. `lx` is how many of 100,000 outlive the age, and null
        past a group's last exit alive. `ax` is the mean time to the deaths up to the next age.
        Durations become days.

    >>> people = pl.DataFrame({"sex": "male", "exit": [1, 2, 3, 3], "died": [1, 0, 1, 0]})
    >>> kaplan_meier(people, "sex")["lx"].to_list()
    [100000.0, 75000.0, 75000.0, 37500.0]
    """
    _options.check("errors", errors, Errors)
    frame = tidy.as_polars(records)
    schema = frame.collect_schema()
    found = Spells.find(schema, entry=entry, exit=exit, died=died, weight=weight)
    keys = [] if by is None else tidy.key_columns(schema.names(), by)
    request = _spec.FollowUp(
        *found.bounds(from_age, to_age), null_errors=errors == "null", in_days=found.in_days
    )
    frame = frame.select(*dict.fromkeys([*keys, *found.names.values()]))
    return tidy.deferred(frame, partial(_warned, found, keys, request))


def _warned(
    found: Spells, keys: list[str], request: _spec.FollowUp, frame: pl.DataFrame
) -> pl.DataFrame:
    result, notes = curves(frame, found, keys, request)
    said = "; ".join(notes[:_NOTES_IN_A_WARNING])
    if len(notes) > _NOTES_IN_A_WARNING:
        said += f"; and {len(notes) - _NOTES_IN_A_WARNING:,} more notes"
    if result.is_empty() and not frame.is_empty():
        cause = said or "no record reaches the ages asked for"
        raise DataError(f"There is no age at which every group is at risk: {cause}.")
    if said:
        warn(f"In the curves: {said}.")
    return result


def curves(
    frame: pl.DataFrame, found: Spells, keys: list[str], request: _spec.FollowUp
) -> tuple[pl.DataFrame, list[str]]:
    """The tidy frame, and the notes on it."""
    groups, heads = spells.strata(frame, keys)
    if heads.height > _MOST_GROUPS:
        raise DataError(
            f"by gives {heads.height:,} groups, and the limit is {_MOST_GROUPS:,}. follow_up "
            "takes any number of strata."
        )
    columns, refuse = list(found.read(frame).items()), partial(found.refusal, frame, keys)
    rows, noted = kaplan_meier_in_rust(_spec.to_json(request), groups, columns, refuse)
    result = pl.DataFrame(rows)
    tidy.check_free(keys, result.columns)
    notes = [note for group, note in noted if group is None or not keys]
    if not keys:
        return result, notes
    notes += sorted(
        f"{tidy.place(heads.row(group, named=True))}: {note}"
        for group, note in noted
        if group is not None
    )
    ages = max(result.height // max(heads.height, 1), 1)
    owners = pl.int_range(result.height, eager=True) // ages
    return heads[owners].hstack(result).sort(keys, nulls_last=True, maintain_order=True), notes
