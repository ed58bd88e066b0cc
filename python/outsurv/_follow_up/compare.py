"""`follow_up`: φ from people who were followed for a while."""

from functools import partial
from typing import Any

import polars as pl

from outsurv import _options
from outsurv._core import Tables
from outsurv._core import follow_up as follow_up_in_rust
from outsurv._errors import warn
from outsurv._follow_up import groups
from outsurv._follow_up.arguments import Age, Arguments, Entry, Source, Until
from outsurv._follow_up.overloads import on_records
from outsurv._follow_up.spells import Spells, Study, as_duration
from outsurv._frames import tidy
from outsurv._frames.tidy import Frame
from outsurv._options import By, Errors
from outsurv._verbs import windows
from outsurv._verbs.intervals import with_limits


@on_records
def follow_up(
    records: Source,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    *,
    exit: str = "exit",
    died: str = "died",
    death: Any = None,
    entry: Entry = None,
    born: str | None = None,
    until: Until = None,
    weight: str | None = None,
    count: str | None = None,
    id: str | None = None,
    pair: str | None = None,
    by: By = None,
    from_age: Age = None,
    to_age: Age = None,
    ci: float | None = 0.95,
    errors: Errors = "raise",
    sheet: str | None = None,
) -> Frame:
    """The chance that a member of A outlives one of B, from people of whom some are still alive.

    A row is a spell in which one person is at risk: above the age `entry`, and up to `exit`. A
    person may have several. Spells of no length and rows with a missing value are left out, and
    counted in `note`. Other groups' rows are ignored; if `group` is sex, a warning says
    how many there were.

    Args:
        records: a frame with a row for each spell; or the path of such a file, or several paths.
            Columns are found in any letter case.
        group, a, b: the column of the groups, and the labels of A and B in it. The sexes may be
            written in any way that `read` takes.
        exit, entry: columns of ages or other times, as numbers, durations or dates. `entry` is by
            default the column of that name; without one, or with `entry=0`, all enter at 0.
        died: the column of the status at `exit`: 1 and 0, true and false, yes and no, or words and
            value labels such as Dead and Alive.
        death: the value or values of `died` that mean a death, where that is not clear.
        born: the column of the dates of birth. `entry` and `exit` are then dates, compared as ages
            in years. Dates without it are compared as years since entry.
        until: the date on which the study ended. One with no `exit`, or a later one, was alive
            then. With no column `died`, one with an `exit` died.
        weight: a column of survey weights, which gives a robust standard error.
        count: the column of the number of identical people in a row.
        id: the column of the person or cluster, which is then the unit of the variance.
        pair: a column that partners share, to compare each A with their own B. They are taken to
            enter at the same moment, and ages are A's.
        by: columns whose labels get a row each. By default none.
        from_age: compare those who outlive this age. By default the first at which both groups
            have someone at risk, or a later one if a few people would decide a curve.
        to_age: count deaths up to and at this age. By default the last such age.
        ci: the level of the confidence limits, or None for none.
        errors: `null` leaves out and counts wrong rows, such as an exit before the entry.
        sheet: the sheet of a workbook, if several could hold the records.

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
    if ci is not None:
        _options.normal_quantile(ci)
    study, frame = Study.open(records, Arguments.of(locals()))
    return tidy.deferred(frame, partial(_of_frame, study, ci))


def _of_frame(study: Study, ci: float | None, frame: pl.DataFrame) -> pl.DataFrame:
    keys = list(study.given.keys)
    strata, heads = groups.strata(frame, keys)
    result = compared(study.spells(frame), strata, ci)
    if study.request.in_days:
        result = result.with_columns(as_duration(pl.col(*windows.BOUNDS)))
    if not keys:
        return result
    tidy.check_free(keys, result.columns)
    if windows.differ(result):
        warn(
            "The strata cover different ages, so their values of φ cannot be compared. "
            + windows.advice(result)
        )
    return heads.hstack(result).sort(keys, nulls_last=True)


def compared(spells: Spells, strata: Tables, ci: float | None) -> pl.DataFrame:
    """A row for each of the `strata`, with the ages as numbers."""
    rows, needs_ids = follow_up_in_rust(*spells.for_rust(strata))
    result = pl.DataFrame(rows)
    if spells.notes:
        notes = pl.concat_str("note", *map(pl.lit, spells.notes), separator="; ", ignore_nulls=True)
        result = result.with_columns(note=notes)
    if ci is None:
        return result.drop("phi_se")
    if needs_ids:
        warn(
            "Many weighted spells start where others end, as if people had several rows, but each "
            "row is taken for a person, which makes the limits wrong. Name the column of the "
            "persons with id (--id)."
        )
    after = result.columns.index("phi_se") + 1
    order = [*result.columns[:after], "phi_low", "phi_high", *result.columns[after:]]
    return with_limits(result, ["phi"], ci).select(order)
