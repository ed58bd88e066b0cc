"""Runs a job on a frame: at once, or as a step of a lazy query."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from outsurv import _options
from outsurv._frames import companions, notes, tidy
from outsurv._frames.engine.items import Items, Unfiltered
from outsurv._frames.engine.job import Job, Whole
from outsurv._frames.engine.tables import SIZE, find_tables
from outsurv._frames.roles import Roles
from outsurv._frames.tidy import Frame

_ROWS = "__rows"


def run(frame: Frame, roles: Roles, job: Job) -> Frame:
    """The keys, the job's columns and `note`, sorted by the keys."""
    _options.check("errors", job.errors, _options.Errors)
    if isinstance(frame, pl.DataFrame):
        return _at_once(roles, job, None, frame)
    keys = [*roles.keys, *job.split]
    values = [name for column in roles.columns.values() for name in column.meta.root_names()]
    rows = frame.select(*dict.fromkeys([*keys, *values]))
    schema = rows.collect_schema()
    empty = _at_once(roles, job, None, pl.DataFrame(schema=schema))
    pushed = _pushed_down(roles, job)
    unfiltered = _LazyRows(rows, roles, job) if pushed and not job.part_of else None
    compute: Callable[[pl.DataFrame], pl.DataFrame] = partial(_at_once, roles, job, unfiltered)
    # A stream keeps no keys beside the values. They are needed for values that are worked out
    # from keys or from other tables, and to name the row of a text that is no number.
    is_plain = all(name not in keys and schema[name].is_numeric() for name in values)
    if keys and is_plain and "smooth_from" not in roles.columns:
        # Imported here, so that a job on a DataFrame does not wait for numpy to load.
        from outsurv._frames.engine.stream import Stream

        stream = Stream(rows, roles, job, unfiltered)
        rows, compute = stream.parts(pushed), stream.result
    wrapped = _wrapped(pushed, empty.schema, lambda no_rows: no_rows, empty).schema
    step = partial(_wrapped, pushed, empty.schema, compute)
    result = tidy.deferred(rows, step, wrapped, filter_first=bool(pushed))
    return result.explode(_ROWS, empty_as_null=False).unnest(_ROWS).select(empty.columns)


def _at_once(
    roles: Roles, job: Job, unfiltered: Unfiltered | None, frame: pl.DataFrame
) -> pl.DataFrame:
    """Each table gets a number, and Rust reads its rows in place."""
    found, tables = find_tables(frame, [*roles.keys, *job.split])
    items = Items(tables, roles, job, unfiltered)
    return items.result(items.compute(frame, found, items.listed))


def _pushed_down(roles: Roles, job: Job) -> list[str]:
    """The keys on which polars may filter before the job: those that all sides of an item share."""
    if "smooth_from" in roles.columns:  # One sex's deaths decide how the other's are smoothed.
        return []
    differing = ["territory"] if companions.crosses_borders(roles.keys, job.split) else []
    if roles.keys_are_inferred:
        # A code of the sexes is in no DataFrame's result, so there is no filter on it to match.
        for column in set(job.split) - {"sex"}:
            differing += companions.candidates(column, roles.keys)
    return [key for key in roles.keys if key not in differing]


def _wrapped(
    pushed: list[str],
    schema: pl.Schema,
    compute: Callable[[pl.DataFrame], pl.DataFrame],
    frame: pl.DataFrame,
) -> pl.DataFrame:
    """The result with all but the `pushed` keys in a list, which no filter is pushed through."""
    result = tidy.with_all_columns(compute(frame), schema)
    rows = result.drop(pushed).to_struct(_ROWS).reshape((result.height, 1))
    return pl.DataFrame({key: result[key] for key in pushed} | {_ROWS: rows})


@dataclass(frozen=True)
class _LazyRows:
    """Answers what `Unfiltered` asks by running the query again, without any later filter."""

    rows: pl.LazyFrame
    roles: Roles
    job: Job

    def tables(self, seen: pl.DataFrame) -> pl.DataFrame:
        keys = [*self.roles.keys, *self.job.split]
        # A source that can be read only once gives no rows now, so those seen are added.
        both = pl.concat([self.rows.select(keys), seen.lazy().select(keys)])
        return both.unique(maintain_order=True).collect(engine="streaming")

    def shared_choices(self, seen: pl.DataFrame, job: Job, repeats: list[str]) -> list[str] | None:
        if self.rows.select(pl.len()).collect(engine="streaming").item() <= seen[SIZE].sum():
            return None
        whole = Whole(repeats)
        job = replace(job, errors="null", silent=True, part_of=whole)
        result = run(self.rows, self.roles, job).lazy().collect(engine="streaming")
        return notes.in_every_row(result, whole.choices) if whole.items > 1 else []
