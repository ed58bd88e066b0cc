"""Plan and run the tasks that turn pieces of the input into parts of the result.

Every file is named after a digest of all that its content depends on. So a file of ours that
exists is right and one that is missing is still to do: resuming needs no log of finished tasks.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from outsurv._batch.job import BatchJob
from outsurv._batch.manifest import Manifest
from outsurv._batch.output import OutputFolder
from outsurv._batch.shared_tables import assign_buckets
from outsurv._batch.spill import SpillFile
from outsurv._batch.splitting import Piece, SplitRowGroups, use_copies
from outsurv._batch.staging import Staging
from outsurv._batch.tasks import CompareBucket, ComparePiece, ListTables
from outsurv._batch.workers import Workers
from outsurv._errors import DataError, warn

_MOST_WARNINGS = 5
# No life table comes near this size, so a bucket that overflows by more has too few keys.
_MOST_TABLE_ROWS = 10_000_000


def write_parts(
    job: BatchJob,
    pieces: Sequence[Piece],
    manifest: Manifest,
    output: OutputFolder,
    staging: Staging,
    workers: Workers,
) -> list[Path]:
    """Write the parts of this job that are missing, and return the paths of all its parts."""
    rows_per_part = manifest["rows_per_part"]
    settings = [manifest[field] for field in ("outsurv", "comparison", "options")]
    job_digest = _digest(settings, str(job.schema))
    digests = [_piece_digest(job_digest, piece) for piece in pieces]
    pieces = _with_small_row_groups(pieces, output, staging, workers)

    # Find the tables that have rows in several pieces.
    listings = [output.work / f"{digest}.list" for digest in digests]
    output.claim(listings)
    list_tasks = [
        ListTables(job, piece, listing, staging)
        for piece, listing in zip(pieces, listings, strict=True)
        if not listing.exists()
    ]
    workers.map_overlapped("Finding tables", ListTables.prepare, list_tasks)
    shared, bucket_rows = assign_buckets(listings, rows_per_part, staging)
    if max(bucket_rows, default=0) > 2 * rows_per_part + _MOST_TABLE_ROWS:
        raise DataError(
            f"The keys ({', '.join(job.keys) or 'none'}) leave a table of millions of rows. "
            "A column that tells tables apart is missing from them (see `by`)."
        )

    # Name a part for each piece's own tables, and one for each bucket of shared tables.
    piece_parts, spills = {}, {}
    for i, (digest, tables) in enumerate(zip(digests, shared, strict=True)):
        if tables.own_rows:
            piece_parts[i] = output.part_path(i, _digest(digest, tables.tables_digest))
        if tables.shared_rows:
            path = output.work / f"{_digest(digest, tables.file_digest)}.aside"
            spills[i] = SpillFile(path, tables.buckets)
    bucket_tasks = list(
        _bucket_tasks(job, [*spills.values()], bucket_rows, len(pieces), output, staging)
    )
    parts = [*piece_parts.values(), *(task.part for task in bucket_tasks)]
    output.claim([*parts, *(spill.path for spill in spills.values())])
    output.keep_only(parts)

    # Write what is missing.
    bucket_tasks = [task for task in bucket_tasks if not task.part.exists()]
    piece_parts = {i: part for i, part in piece_parts.items() if not part.exists()}
    spills = {i: spill for i, spill in spills.items() if bucket_tasks and not spill.path.exists()}
    piece_tasks = [
        ComparePiece(job, pieces[i], shared[i], piece_parts.get(i), spills.get(i), staging)
        for i in sorted({*piece_parts, *spills})
    ]
    # Sorting a piece's rows into buckets takes twice the memory of comparing them.
    large = any(2 * tables.shared_rows > rows_per_part for tables in shared)
    raised = workers.map_overlapped("Comparing", ComparePiece.prepare, piece_tasks, large=large)
    raised += workers.map_overlapped("Joining split tables", CompareBucket.prepare, bucket_tasks)
    _warn_once_each([message for messages in raised for message in messages])
    return parts


def _with_small_row_groups(
    pieces: Sequence[Piece], output: OutputFolder, staging: Staging, workers: Workers
) -> list[Piece]:
    """Read from a copy those files whose row groups are too large for memory."""
    # Only a file that is cut into several pieces would be loaded more than once.
    cut = {span.file.path: span.file for piece in pieces for span in piece.spans if span.start}
    tasks = [
        SplitRowGroups(file, output.work / f"{file.sha256}.copy", staging) for file in cut.values()
    ]
    output.claim([task.copy for task in tasks])
    workers.map("Checking row groups", SplitRowGroups.run, [t for t in tasks if t.may_help])
    return use_copies(pieces, tasks)


def _bucket_tasks(
    job: BatchJob,
    spills: list[SpillFile],
    bucket_rows: list[int],
    first_number: int,
    output: OutputFolder,
    staging: Staging,
) -> Iterator[CompareBucket]:
    spills_digest = _digest([spill.path.name for spill in spills])
    sources: list[SpillFile] = []
    for bucket, rows in enumerate(bucket_rows):
        if rows:
            found = [spill for spill in spills if bucket in spill.buckets]
            # With shuffled rows every bucket reads every file. Sharing one list saves memory.
            if found != sources:
                sources = found
            part = output.part_path(first_number + bucket, _digest(spills_digest, bucket))
            yield CompareBucket(job, sources, bucket, part, staging)


def _warn_once_each(messages: list[str]) -> None:
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_WARNINGS]:
        warn(message)
    if len(distinct) > _MOST_WARNINGS:
        warn(f"Other parts gave {len(distinct) - _MOST_WARNINGS:,} more warnings.")


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def _piece_digest(job_digest: str, piece: Piece) -> str:
    spans = ((s.file.sha256, s.file.partition, s.start, s.rows) for s in piece.spans)
    return _digest(job_digest, *(fact for span in spans for fact in span))
