"""One run of `batch`: check it against what the output folder holds, then do what is left."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from outsurv._batch.inputs import InputFile, describe
from outsurv._batch.job import BatchJob
from outsurv._batch.manifest import (
    OVERWRITE_HINT,
    Manifest,
    changed_inputs,
    changed_options,
    new_manifest,
)
from outsurv._batch.output import OutputFolder
from outsurv._batch.plan import write_parts
from outsurv._batch.schema import common_schema
from outsurv._batch.splitting import default_rows, split
from outsurv._batch.staging import staging_in
from outsurv._batch.workers import Workers
from outsurv._errors import DataError, warn
from outsurv._options import ComparisonName
from outsurv._shorten import some

_some = partial(some, most=3, separator="; ")


def run(
    paths: Sequence[str],
    folder: Path,
    comparison: ComparisonName,
    options: dict[str, Any],
    rows_per_part: int | None,
    overwrite: bool,
    workers: Workers,
) -> list[Path]:
    """Start or resume a run in `folder`, which the caller has locked, and return its parts."""
    output = OutputFolder(folder, overwrite)
    earlier = None if overwrite else output.manifest
    with output.recording_failure():
        files = _describe_inputs(paths, earlier, workers)
    if not any(file.rows for file in files):
        raise DataError("The input files have no rows.")
    job = BatchJob.of(comparison, options, common_schema([file for file in files if file.rows]))
    if rows_per_part is None:
        rows_per_part = int(earlier["rows_per_part"]) if earlier else default_rows(job.schema)
    manifest = new_manifest(comparison, job.options, rows_per_part, files)
    if earlier and output.parts():
        _check_resumable(folder, earlier, manifest)

    if overwrite or not output.is_complete():
        pieces = split(files, rows_per_part)
        with output.recording_failure():
            job = job.with_own_labels(pieces, workers)
            job = job.with_repeats(pieces, workers)
            output.start(manifest, overwrite)
            with staging_in(output.work) as staging:
                parts = write_parts(job, pieces, manifest, output, staging, workers)
        output.finish(parts)
    if foreign := [path.name for path in output.foreign_parts()]:
        warn(
            f"{folder} also holds {_some(foreign)}, which this run did not write. That is "
            "left out of the result, but move it before you read the folder as *.parquet."
        )
    return output.parts()


def _describe_inputs(
    paths: Sequence[str], earlier: Manifest | None, workers: Workers
) -> list[InputFile]:
    """Read each file's footer and digest. An unchanged file keeps the earlier run's digest."""
    recorded = earlier["inputs"] if earlier else []
    known = {file["path"]: (file["stamp"], file["sha256"]) for file in recorded}
    tasks = [(path, *known.get(path, (None, None))) for path in paths]
    return workers.map("Checking files", describe, tasks)


def _check_resumable(folder: Path, earlier: Manifest, manifest: Manifest) -> None:
    conflicts = changed_options(earlier, manifest)
    inputs = changed_inputs(earlier, manifest)
    # After bad data, a change of the inputs is the repair that was asked for.
    if not conflicts and earlier["state"] != "failed":
        conflicts = inputs
    if conflicts:
        raise DataError(
            f"{folder} holds the results of another job: {_some(conflicts)}. {OVERWRITE_HINT}"
        )
    if inputs:
        warn(f"Since the failed run, {_some(inputs)}. What that affects is redone.")
    if earlier["state"] != "complete" and earlier["outsurv"] != manifest["outsurv"]:
        warn(f"The run was begun by outsurv {earlier['outsurv']}, so its parts are made again.")
