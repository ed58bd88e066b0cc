"""Runs a job on a frame: at once, or as a step of a lazy query."""

from collections.abc import Callable
from functools import partial

import polars as pl

from outsurv import _options
from outsurv._frames import tidy
from outsurv._frames.engine.items import Items
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.tables import find_tables
from outsurv._frames.roles import Roles
from outsurv._frames.tidy import Frame

_ROWS = "__rows"


def run(frame: Frame, roles: Roles, job: Job) -> Frame:
    """The keys, the job's columns and `note`, sorted by the keys."""
    _options.check("errors", job.errors, _options.Errors)
    if isinstance(frame, pl.DataFrame):
        return _at_once(roles, job, frame, whole=True)
    keys = [*roles.keys, *job.split]
    values = [name for column in roles.columns.values() for name in column.meta.root_names()]
    rows = frame.select(*dict.fromkeys([*keys, *values]))
    schema = rows.collect_schema()
    compute: Callable[[pl.DataFrame], pl.DataFrame] = partial(_at_once, roles, job, whole=False)
    result_schema = _as_lists(roles.keys, compute, pl.DataFrame(schema=schema)).schema
    # Where one sex's deaths decide how the other's are smoothed, no filter may go first.
    by_keys = "smooth_from" not in roles.columns
    # Values that are worked out from keys, or that may be wrong text, need their keys at hand.
    if keys and by_keys and all(n not in keys and schema[n].is_numeric() for n in values):
        # Imported here, so that a job on a DataFrame does not wait for numpy to load.
        from outsurv._frames.engine.stream import Stream

        stream = Stream(rows, roles, job)
        rows, compute = stream.parts(), stream.result
    in_lists = partial(_as_lists, roles.keys, compute)
    result = tidy.deferred(rows, in_lists, result_schema, filter_first=by_keys)
    return result.explode(_ROWS, empty_as_null=False).unnest(_ROWS)


def _at_once(roles: Roles, job: Job, frame: pl.DataFrame, *, whole: bool) -> pl.DataFrame:
    """Each table gets a number, and Rust reads its rows where they lie."""
    found, tables = find_tables(frame, [*roles.keys, *job.split])
    items = Items(tables, roles, job, whole=whole)
    return items.result(items.compute(frame, found, items.listed))


def _as_lists(
    keys: list[str], compute: Callable[[pl.DataFrame], pl.DataFrame], frame: pl.DataFrame
) -> pl.DataFrame:
    """Wrap the non-key columns in a list, so that polars pushes down only filters on keys."""
    result = compute(frame)
    rows = result.drop(keys).to_struct(_ROWS).reshape((result.height, 1))
    return pl.DataFrame({key: result[key] for key in keys} | {_ROWS: rows})
