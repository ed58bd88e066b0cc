"""From pieces to parts.

Every file is named after a digest of all that its content depends on. So a file that exists is
right and one that is missing is still to do, and resuming needs no log that a kill could tear.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from outsurv._batch import manifest as _manifest
from outsurv._batch.aside import Aside
from outsurv._batch.inputs import scan
from outsurv._batch.job import Job
from outsurv._batch.splitting import Piece, Recut, from_copies
from outsurv._batch.straddling import share_out
from outsurv._batch.tasks import Compare, Gather, Survey
from outsurv._batch.workers import Workers
from outsurv._errors import DataError, warn

_MOST_WARNINGS = 5
_MOST_TABLE_ROWS = 10_000_000


def carry_out(
    job: Job, pieces: Sequence[Piece], folder: Path, manifest: _manifest.Manifest, workers: Workers
) -> None:
    """Leave in `folder` exactly the parts of this job, making those that are not there."""
    work, size = folder / _manifest.WORK, manifest["rows_per_part"]
    work.mkdir(exist_ok=True)
    _manifest.sweep(folder)
    common = _digest([manifest[n] for n in ("outsurv", "comparison", "options")], str(job.schema))
    names = [_name(common, piece) for piece in pieces]
    pieces = _in_small_row_groups(pieces, work, workers)

    surveys = [Survey(job, p, work / f"{n}.list") for p, n in zip(pieces, names, strict=True)]
    workers.overlap("Finding tables", Survey.begin, [s for s in surveys if not s.listing.exists()])
    shares, buckets = share_out([survey.listing for survey in surveys], size)
    if max(buckets, default=0) > 2 * size + _MOST_TABLE_ROWS:
        raise DataError(
            f"The keys ({', '.join(job.keys) or 'none'}) leave a table of millions of rows. "
            "A column that tells tables apart is missing from them (see `by`)."
        )

    own, asides = {}, {}
    for i, (name, share) in enumerate(zip(names, shares, strict=True)):
        if share.own_rows:
            own[i] = _part(folder, i, _digest(name, share.tables_digest))
        if share.shared_rows:
            asides[i] = Aside(work / f"{_digest(name, share.digest)}.aside", share.buckets)
    gathers = [*_gathers(job, [*asides.values()], buckets, folder, len(pieces))]
    _keep_only([*own.values(), *(gather.part for gather in gathers)], folder)

    gathers = [gather for gather in gathers if not gather.part.exists()]
    own = {i: part for i, part in own.items() if not part.exists()}
    asides = {i: aside for i, aside in asides.items() if gathers and not aside.path.exists()}
    compares = [
        Compare(job, pieces[i], shares[i], own.get(i), asides.get(i))
        for i in sorted({*own, *asides})
    ]
    # Parting a piece's rows takes twice the memory of comparing them.
    parting = any(2 * share.shared_rows > size for share in shares)
    said = workers.overlap("Comparing", Compare.begin, compares, large=parting)
    said += workers.overlap("Joining split tables", Gather.begin, gathers)
    messages = list(dict.fromkeys(message for messages in said for message in messages))
    for message in messages[:_MOST_WARNINGS]:
        warn(message)
    if more := len(messages[_MOST_WARNINGS:]):
        warn(f"Other parts gave {more:,} more warnings.")


def _in_small_row_groups(pieces: Sequence[Piece], work: Path, workers: Workers) -> list[Piece]:
    # Only a file that is cut into several pieces would be loaded more than once.
    cut = {span.file.path: span.file for piece in pieces for span in piece.spans if span.start}
    recuts = [Recut(file, work / f"{file.sha256}.copy") for file in cut.values()]
    workers.map("Checking row groups", Recut.run, [recut for recut in recuts if recut.may_help])
    return from_copies(pieces, recuts)


def _gathers(
    job: Job, asides: list[Aside], buckets: list[int], folder: Path, first_part: int
) -> Iterator[Gather]:
    everything = _digest([aside.path.name for aside in asides])
    sources: list[Aside] = []
    for bucket, rows in enumerate(buckets):
        if rows:
            # With shuffled rows all buckets draw on all pieces, and one list serves them all.
            found = [aside for aside in asides if bucket in aside.buckets]
            sources = sources if found == sources else found
            part = _part(folder, first_part + bucket, _digest(everything, bucket))
            yield Gather(job, sources, bucket, part)


def row_count(part: Path) -> int | None:
    """None if the part has been damaged."""
    try:
        return int(scan(part).select(pl.len()).collect().item())
    except (pl.exceptions.PolarsError, OSError):
        return None


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def _name(job_digest: str, piece: Piece) -> str:
    spans = ((s.file.sha256, s.file.partition, s.start, s.rows) for s in piece.spans)
    return _digest(job_digest, *(fact for span in spans for fact in span))


def _part(folder: Path, number: int, digest: str) -> Path:
    return folder / f"part-{number:06d}-{digest}.parquet"


def _keep_only(planned: Sequence[Path], folder: Path) -> None:
    """Drop parts that are out of date, and renumber those whose place has changed."""
    by_digest = {path.name.rpartition("-")[2]: path for path in planned}
    for path in _manifest.parts(folder):
        wanted = by_digest.get(path.name.rpartition("-")[2])
        if wanted is None or row_count(path) is None:
            path.unlink()
        elif wanted != path:
            path.replace(wanted)
