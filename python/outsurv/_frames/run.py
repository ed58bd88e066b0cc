"""Describes a job to Rust, and runs it eagerly or lazily."""

import polars as pl

from outsurv import _options, _tidy
from outsurv._errors import check_choice
from outsurv._frames import diagnose, eager, lazy
from outsurv._frames.job import Job
from outsurv._frames.layout import Layout
from outsurv._tidy import Frame


def run(frame: Frame, layout: Layout, job: Job) -> Frame:
    """The keys, the job's columns and `note`, sorted by the keys."""
    check_choice("errors", job.errors, _options.ERRORS)
    _tidy.check_free(job.shown(layout.keys), [*job.columns, "note"])
    spec = {
        "job": job.options,
        "rules": layout.rules
        | {"one_age": diagnose.one_age(frame, layout) if job.refuse_one_age else None},
        "columns": job.columns,
        "sides": [side.name for side in job.sides],
        "names": layout.names,
        "null_errors": job.errors == "null",
    }
    if isinstance(frame, pl.LazyFrame):
        return lazy.run(frame, layout, job, spec)
    return eager.run(frame, layout, job, spec)
