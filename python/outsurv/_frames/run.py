"""Runs a job on a frame: at once, or as a step of a lazy query."""

from functools import partial

import polars as pl

from outsurv import _options
from outsurv._frames import eager, tidy
from outsurv._frames.job import Job
from outsurv._frames.roles import Roles
from outsurv._frames.tidy import Frame

_ROWS = "__rows"


def run(frame: Frame, roles: Roles, job: Job) -> Frame:
    """The keys, the job's columns and `note`, sorted by the keys."""
    _options.check("errors", job.errors, _options.Errors)
    if isinstance(frame, pl.DataFrame):
        return eager.run(frame, roles, job, whole=True)
    values = (name for column in roles.columns.values() for name in column.meta.root_names())
    rows = frame.select(*dict.fromkeys([*roles.keys, *job.split, *values]))
    # Where one sex's deaths decide how the other's are smoothed, no filter may go first.
    by_keys = "smooth_from" not in roles.columns
    packed = tidy.deferred(rows, partial(_packed, roles, job), filter_first=by_keys)
    return packed.explode(_ROWS, empty_as_null=False).unnest(_ROWS)


def _packed(roles: Roles, job: Job, frame: pl.DataFrame) -> pl.DataFrame:
    """Wrap the non-key columns in a list, so that polars pushes down only filters on keys."""
    result = eager.run(frame, roles, job, whole=False)
    rows = result.drop(roles.keys).to_struct(_ROWS).reshape((result.height, 1))
    return pl.DataFrame({key: result[key] for key in roles.keys} | {_ROWS: rows})
