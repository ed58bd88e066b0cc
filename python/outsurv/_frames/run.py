"""Runs a job on a frame: at once, or as a step of a lazy query."""

from functools import partial

import polars as pl

from outsurv import _options
from outsurv._errors import check_choice
from outsurv._frames import eager, tidy
from outsurv._frames.job import Job
from outsurv._frames.roles import Layout
from outsurv._frames.tidy import Frame

_ROWS = "__rows"


def run(frame: Frame, layout: Layout, job: Job) -> Frame:
    """The keys, the job's columns and `note`, sorted by the keys."""
    check_choice("errors", job.errors, _options.ERRORS)
    tidy.check_free(job.shown(layout.keys), [*job.columns, "note"])
    if isinstance(frame, pl.DataFrame):
        return eager.run(frame, layout, job, whole=True)
    values = (name for column in layout.columns.values() for name in column.meta.root_names())
    rows = frame.select(*dict.fromkeys([*layout.keys, *job.split, *values]))
    # Where one sex's deaths decide how the other's are smoothed, no filter may go first.
    by_keys = "smooth_from" not in layout.columns
    packed = tidy.deferred(rows, partial(_packed, layout, job), filter_first=by_keys)
    return packed.explode(_ROWS, empty_as_null=False).unnest(_ROWS)


def _packed(layout: Layout, job: Job, frame: pl.DataFrame) -> pl.DataFrame:
    """With all but the keys in lists of one, so that only filters on keys pass their `explode`."""
    result = eager.run(frame, layout, job, whole=False)
    rows = result.drop(layout.keys).to_struct(_ROWS).reshape((result.height, 1))
    return pl.DataFrame({key: result[key] for key in layout.keys} | {_ROWS: rows})
