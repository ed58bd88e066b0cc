"""Runs a job on a frame: at once, or as a step of a lazy query."""

from functools import partial

import polars as pl

from outsurv import _options
from outsurv._frames import eager, streamed, tidy
from outsurv._frames.job import Job
from outsurv._frames.roles import Roles
from outsurv._frames.tidy import Frame

_ROWS = "__rows"


def run(frame: Frame, roles: Roles, job: Job) -> Frame:
    """The keys, the job's columns and `note`, sorted by the keys."""
    _options.check("errors", job.errors, _options.Errors)
    if isinstance(frame, pl.DataFrame):
        return eager.run(frame, roles, job, whole=True)
    keys = [*roles.keys, *job.split]
    values = [name for column in roles.columns.values() for name in column.meta.root_names()]
    rows = frame.select(*dict.fromkeys([*keys, *values]))
    schema = rows.collect_schema()
    result_schema = _as_lists(roles, job, [], pl.DataFrame(schema=schema)).schema
    # Values that are worked out from keys, or that may be wrong text, need their keys at hand.
    if all(name not in keys and schema[name].is_numeric() for name in values) and keys:
        rows, set_apart = streamed.packed(rows, keys), keys
    else:
        set_apart = []
    # Where one sex's deaths decide how the other's are smoothed, no filter may go first.
    by_keys = "smooth_from" not in roles.columns
    compute = partial(_as_lists, roles, job, set_apart)
    result = tidy.deferred(rows, compute, result_schema, filter_first=by_keys)
    return result.explode(_ROWS, empty_as_null=False).unnest(_ROWS)


def _as_lists(roles: Roles, job: Job, set_apart: list[str], frame: pl.DataFrame) -> pl.DataFrame:
    """Wrap the non-key columns in a list, so that polars pushes down only filters on keys."""
    frame, keys = streamed.unpacked(frame, set_apart) if set_apart else (frame, None)
    result = eager.run(frame, roles, job, whole=False, keys=keys)
    rows = result.drop(roles.keys).to_struct(_ROWS).reshape((result.height, 1))
    return pl.DataFrame({key: result[key] for key in roles.keys} | {_ROWS: rows})
