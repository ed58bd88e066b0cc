"""A job on a DataFrame: each table has a number, and Rust reads its rows where they lie."""

from dataclasses import replace

import polars as pl

from outsurv._core import JobResult
from outsurv._errors import DataError, warn
from outsurv._frames import companions, diagnose, notes, numbers, tidy
from outsurv._frames.job import Job
from outsurv._frames.keys import SIZE, TABLE, columns_of, find_tables
from outsurv._frames.labels import check_labels
from outsurv._frames.line_up import line_up
from outsurv._frames.roles import Roles
from outsurv._frames.sides import Side
from outsurv._spec import SEX_CODES, Compare, Spec, to_json

# A larger result stays in the pieces that the threads made, which saves a copy.
_RECHUNK_ROWS = 1_000_000
KEY_ROW = "__key_row"
_FOR_THE_OTHERS = 'For the results of the other tables, pass errors="null" (--errors null).'


def run(
    frame: pl.DataFrame, roles: Roles, job: Job, *, whole: bool, keys: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Run the job. Unless the frame is `whole`, a filter may have removed a side's label.

    If the `keys` are given apart, the frame has in their place the column `KEY_ROW`.
    """
    named, shown = [*roles.keys, *job.split], job.shown(roles.keys)
    found, tables = find_tables(frame, named if keys is None else [KEY_ROW])
    if keys is not None:
        tables = keys[tables[KEY_ROW]].hstack(tables.drop(KEY_ROW))
    repeats = _repeats(tables, roles, job)
    items = line_up(companions.set_aside(tables, job.split, roles.keys, repeats), roles.keys, job)
    chosen = [items.get_column(f"{TABLE}_{i}") for i in range(len(job.sides))]
    has_gaps = not items.height or any(side.null_count() for side in chosen)
    if whole and has_gaps:
        check_labels(tables, [side.labels for side in job.sides])
    sides = [
        (table, _sexes(items, roles.keys, side))
        for table, side in zip(chosen, job.sides, strict=True)
    ]
    columns = numbers.series(frame, roles.columns, [*named, roles.age])

    def place(item: int, side: int) -> str:
        row, own = items.row(item, named=True), job.sides[side]
        each = {name: row[column] for name, column in own.each.items()}
        return tidy.place({key: row[key] for key in roles.keys} | each | own.labels)

    has_one_age = not roles.allows_one_age and tables.get_column(SIZE).min() == 1
    if has_one_age and keys is not None:
        frame = keys[frame[KEY_ROW]].hstack(frame)
    advice = diagnose.one_age(frame, roles, job.split) if has_one_age else None
    spec = Spec(
        job.task,
        replace(roles.rules, one_age=advice),
        sides=[notes.placeholder(i, side) for i, side in enumerate(job.sides)],
        names=roles.names,
        null_errors=job.errors == "null",
    )
    try:
        found_rows = found.run(to_json(spec), [*columns.items()], sides, place)
    except DataError as error:
        if job.offers_errors and items.height > 1 and not has_one_age:
            raise DataError(f"{error} {_FOR_THE_OTHERS}") from None
        raise
    result = _with_keys(found_rows, columns_of(items, shown), job)
    if job.against_one:
        result = _restored(result, tables, repeats, job)
    elif repeats and (whole or job.part_of):
        result = result.drop(repeats)
    result = notes.with_labels(result, job.sides)
    if job.silent:
        return result
    if whole and not has_one_age:
        diagnose.check_paired(items, roles.keys, job)
    if found_rows.noisy:
        warn(notes.NOISY)
    if isinstance(job.task, Compare) and job.task.from_age is None and result.height > 1:
        diagnose.check_one_start(result, [name for name in shown if name not in repeats])
    return notes.say_once(result) if items.height > 1 and not job.part_of else result


def _repeats(tables: pl.DataFrame, roles: Roles, job: Job) -> list[str]:
    """The keys that only repeat a compared column. Keys that the user named are taken as given."""
    if job.part_of:
        return job.part_of.repeats
    return companions.repeating(tables, job.split, roles.keys) if roles.keys_are_inferred else []


def _with_keys(found: JobResult, keys: pl.DataFrame, job: Job) -> pl.DataFrame:
    """Rust's rows, each after the `keys` of its item."""
    parts = [pl.DataFrame(piece) for piece in found.pieces]
    result = pl.concat(
        parts, rechunk=len(parts) > 1 and sum(part.height for part in parts) < _RECHUNK_ROWS
    )
    if job.renamed:
        result.columns = [job.renamed.get(name, name) for name in result.columns]
    tidy.check_free(keys.columns, result.columns)
    if not keys.width:
        return result
    # Every item has at least one row, so equal heights mean one each.
    if result.height != keys.height:
        keys = keys[pl.DataFrame(found.owners)["item"]]
    return keys.hstack(result)


def _restored(
    result: pl.DataFrame, tables: pl.DataFrame, repeats: list[str], job: Job
) -> pl.DataFrame:
    """`result` with the keys that repeat A's label filled in again."""
    if not repeats:
        return result
    (group,) = job.split
    of_label = tables.select(group, *repeats).unique(group)
    joined = result.drop(repeats).join(
        of_label, group, "left", nulls_equal=True, maintain_order="left"
    )
    return joined.select(result.columns)


def _sexes(items: pl.DataFrame, keys: list[str], side: Side) -> pl.Series | float:
    """The code of the side's sex in each item, or one for all."""
    column = "sex" if "sex" in keys else side.each.get("sex")
    if column is None:
        return SEX_CODES.get(side.labels.get("sex", "total"), 0.0)
    return (
        items[column]
        .cast(pl.String)
        .replace_strict(SEX_CODES, default=0.0, return_dtype=pl.Float64)
    )
