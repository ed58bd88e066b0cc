"""`kaplan_meier`: life tables from people who were followed for a while."""

from functools import partial
from typing import Any

import polars as pl

from outsurv._core import kaplan_meier as kaplan_meier_in_rust
from outsurv._errors import DataError, warn
from outsurv._follow_up import groups
from outsurv._follow_up.arguments import Age, Arguments, Entry, Source, Until
from outsurv._follow_up.overloads import on_records
from outsurv._follow_up.spells import Study
from outsurv._frames import tidy
from outsurv._frames.tidy import Frame
from outsurv._options import By, Errors
from outsurv._shorten import some

# Each group has a row for every age of the grid, which has about 100 to 1,100 at its coarsest.
_MOST_GROUPS = 100_000
_NOTES_IN_A_WARNING = 6


@on_records
def kaplan_meier(
    records: Source,
    by: By,
    *,
    exit: str = "exit",
    died: str = "died",
    death: Any = None,
    entry: Entry = None,
    born: str | None = None,
    until: Until = None,
    weight: str | None = None,
    count: str | None = None,
    from_age: Age = None,
    to_age: Age = None,
    errors: Errors = "raise",
    sheet: str | None = None,
) -> Frame:
    """The Kaplan–Meier curve of each group, as a tidy frame for `subgroups` and the figures.

    By default the curves cover the ages at which every group's is known. Rows that are left out,
    and curves that rest on too few people, give a `DataWarning`.

    Args:
        records: a frame or paths, with a row for each spell at risk, as for `follow_up`.
        by: the column or columns of the groups. A file's column `sex` is spelled out as `male`
            and `female`; a frame keeps its labels, unless it writes one sex in several ways.
        exit, entry: columns of ages or other times, as numbers, durations or dates. `entry` is by
            default the column of that name; without one, or with `entry=0`, all enter at 0.
        died, death: the column of the status, and its values that mean a death if that is unclear.
        born: the column of the dates of birth, to turn dates into ages in years.
        until: the date on which the study ended, when those with no `exit` were alive.
        weight: a column of survey weights.
        count: the column of the number of identical people in a row.
        from_age: start the curves at this age.
        to_age: end the curves at this age.
        errors: `null` leaves out and counts wrong rows, such as an exit before the entry.
        sheet: the sheet of a workbook, if several could hold the records.

    Returns:
        The columns of `by`, `age`, `lx` and `ax`. All groups have the same ages: the bounds, each
        age of a death, and whole numbers. `lx` is how many of 100,000 outlive the age, and null
        past a group's last exit alive. `ax` is the mean time to the deaths up to the next age.
        Durations become days. Deaths at 0 fall in a very short first interval.

    >>> people = pl.DataFrame({"sex": "male", "exit": [1, 2, 3, 3], "died": [1, 0, 1, 0]})
    >>> kaplan_meier(people, "sex")["lx"].to_list()
    [100000.0, 75000.0, 75000.0, 37500.0]
    """
    study, frame = Study.open(records, Arguments.of(locals()))
    return tidy.deferred(frame, partial(_of_frame, study))


def _of_frame(study: Study, frame: pl.DataFrame) -> pl.DataFrame:
    for key in study.given.keys:
        if key.casefold() == "sex" and (study.places or frame.schema[key] == pl.String):
            frame = frame.with_columns(
                groups.spelled_out(frame[key], only_to_join=not study.places)
            )
    result, notes = _curves(study, frame)
    said = some(notes, _NOTES_IN_A_WARNING, "; ")
    if result.is_empty() and not frame.is_empty():
        cause = said or "no record reaches the ages asked for"
        raise DataError(f"There is no age at which every group is at risk: {cause}.")
    if said:
        warn(f"In the curves: {said}.")
    return result


def _curves(study: Study, frame: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """The tidy frame, and the notes on it."""
    keys = list(study.given.keys)
    strata, heads = groups.strata(frame, keys)
    if heads.height > _MOST_GROUPS:
        raise DataError(
            f"by gives {heads.height:,} groups, and the limit is {_MOST_GROUPS:,}. follow_up "
            "takes any number of strata."
        )
    rows, noted = kaplan_meier_in_rust(*study.spells(frame).for_rust(strata))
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
