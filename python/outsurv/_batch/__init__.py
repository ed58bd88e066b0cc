"""`batch`: a comparison over more Parquet than memory holds."""

import errno
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from outsurv._batch import inputs as _inputs
from outsurv._batch import manifest as _manifest
from outsurv._batch.job import Job, checked_options
from outsurv._batch.plan import carry_out, row_count
from outsurv._batch.schema import common_schema
from outsurv._batch.splitting import default_rows, split
from outsurv._batch.workers import Workers, connected
from outsurv._errors import DataError, warn
from outsurv._files.paths import Paths
from outsurv._options import whole

# Rows are numbered in 32 bits.
_MOST_ROWS = 2**31


def batch(
    inputs: Paths,
    output: str | os.PathLike[str],
    *,
    comparison: str = "period",
    scheduler: Any = None,
    client: Any = None,
    overwrite: bool = False,
    rows_per_part: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pl.LazyFrame:
    """Run a comparison on tidy Parquet files of any size, and write the result in parts.

    `inputs` are files, folders or globs; folders named as in `year=2020` give columns. Rows may be
    in any order, and a table may straddle files. `comparison` is `period`, `cohort`, `compare` or
    `subgroups`, and `options` are its own. The same call again resumes a run that was stopped.
    If the folder `output` holds the results of other inputs or options, the call is refused unless
    `overwrite` is set.

    `scheduler` is the address of a Dask scheduler, and `client` a Dask client; the workers must
    see the files at the same paths. `rows_per_part` is the number of input rows behind a part, and
    sets the memory; by default two million, or fewer if rows are wide. `progress` shows a bar if
    standard error is a terminal.

    Returns a scan of the parts, each of which is sorted by its keys.

    >>> import outsurv, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as name:
    ...     folder = pathlib.Path(name)
    ...     outsurv.demo_data().write_parquet(folder / "usa.parquet")
    ...     outsurv.batch(folder / "usa.parquet", folder / "phi").collect().height
    90
    """
    options = checked_options(comparison, options)
    if scheduler is not None and client is not None:
        raise ValueError("Give scheduler or client, not both.")
    if rows_per_part is not None:
        rows_per_part = min(whole("rows_per_part", rows_per_part, 1, 10**18), _MOST_ROWS)
    folder = Path(output).expanduser().absolute()
    paths = _inputs.find(inputs, lambda path: _manifest.is_part(path, folder))
    # A wrong option is refused before every file is read. Faults of the data come later.
    with suppress(DataError):
        Job.of(comparison, options, common_schema([_inputs.outline(paths[0])]))
    cluster = scheduler if client is None else client
    try:
        with connected(cluster, progress) as workers, _manifest.claimed(folder):
            _run(paths, folder, comparison, options, rows_per_part, overwrite, workers)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        advice = f"{error.strerror}. Finished parts are kept: make room, and run again to resume"
        raise OSError(error.errno, advice, str(folder)) from None
    return _inputs.scan(_manifest.parts(folder))


def _run(
    paths: Sequence[str],
    folder: Path,
    comparison: str,
    options: dict[str, Any],
    rows_per_part: int | None,
    overwrite: bool,
    workers: Workers,
) -> None:
    old = _manifest.load(folder, overwrite)
    known = {file["path"]: (file["stamp"], file["sha256"]) for file in old["inputs"]} if old else {}
    tasks = [(path, *known.get(path, (None, None))) for path in paths]
    with _manifest.marking_failure(folder, old):
        files = workers.map("Checking files", _inputs.describe, tasks)
    if not any(file.rows for file in files):
        raise DataError("The input files have no rows.")
    job = Job.of(comparison, options, common_schema([file for file in files if file.rows]))
    size = rows_per_part or (old["rows_per_part"] if old else default_rows(job.schema))
    manifest = _manifest.new(comparison, job.options, size, files)

    if old and _manifest.parts(folder):
        _check_resumable(folder, old, manifest)
        if _manifest.is_whole(folder, old):
            _manifest.tidy(folder)
            return
    pieces = split(files, size)
    with _manifest.marking_failure(folder, old):
        job.check_labels(pieces, workers)
    if overwrite:
        _manifest.tidy(folder)
        for part in _manifest.parts(folder):
            part.unlink()
    _manifest.save(folder, manifest)
    with _manifest.marking_failure(folder, manifest):
        carry_out(job, pieces, folder, manifest, workers)
    parts = [
        {"file": part.name, "rows": row_count(part), "bytes": part.stat().st_size}
        for part in _manifest.parts(folder)
    ]
    _manifest.save(folder, manifest | {"state": "complete", "parts": parts})
    _manifest.tidy(folder)


def _check_resumable(folder: Path, old: _manifest.Manifest, now: _manifest.Manifest) -> None:
    _manifest.refuse(folder, _manifest.changed_options(old, now))
    changes = _manifest.changed_inputs(old, now)
    # After bad data, a change of the inputs is the repair that was asked for.
    if old["state"] != "failed":
        _manifest.refuse(folder, changes)
    elif changes:
        warn(f"Since the failed run, {_manifest.listed(changes)}. What that affects is redone.")
    if old["state"] != "complete" and old["outsurv"] != now["outsurv"]:
        warn(f"The run was begun by outsurv {old['outsurv']}, so its parts are made again.")
