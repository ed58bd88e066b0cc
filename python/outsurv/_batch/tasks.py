"""The tasks that workers run. Each publishes its files in one step, so it can be run twice.

A task has two halves, so that one task can read while another computes. `prepare` does the
reading, and returns a function that does the rest and returns the task's warnings.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._batch.fingerprints import KeyRuns, look_up
from outsurv._batch.job import BatchJob
from outsurv._batch.parts import write_part
from outsurv._batch.shared_tables import SharedTables, write_listing
from outsurv._batch.spill import SpillFile, read_bucket
from outsurv._batch.splitting import Piece
from outsurv._batch.staging import Staging

Finish = Callable[[], list[str]]


@dataclass(frozen=True)
class ListTables:
    """List the tables of a piece."""

    job: BatchJob
    piece: Piece
    listing: Path
    staging: Staging

    def prepare(self) -> Finish:
        runs = KeyRuns.of(self.job.read(self.piece, keys_only=True), self.job.keys)
        with self.staging.publishing(self.listing) as staged:
            write_listing(runs, staged)
        return _nothing_left


@dataclass(frozen=True)
class ComparePiece:
    """Compare the tables that lie wholly in a piece, and spill the rows of the shared ones.

    `part` or `spill` is None if that file is not needed, or exists already.
    """

    job: BatchJob
    piece: Piece
    shared: SharedTables
    part: Path | None
    spill: SpillFile | None
    staging: Staging

    def prepare(self) -> Finish:
        frame = self.job.read(self.piece)
        if self.shared.shared_rows:
            runs, buckets = self._shared_runs(frame)
            if runs.are_many:
                frame = _in_one_chunk(frame)
            if self.spill:
                self.spill.write(_by_bucket(frame, runs, buckets, self.spill.buckets), self.staging)
            if self.part:
                frame = runs.other_rows(frame)
        if self.part is None:
            return _nothing_left
        return partial(_write_result, self.job, frame, self.part, self.staging)

    def _shared_runs(self, frame: pl.DataFrame) -> tuple[KeyRuns, NDArray[np.uint32]]:
        """The runs of the tables that other pieces hold too, and the bucket of each."""
        fingerprints, buckets = self.shared.load()
        rows = self.shared.shared_rows
        # Where tables are contiguous, all the shared rows are at the piece's ends.
        if 4 * rows < frame.height:
            runs = KeyRuns.at_ends(frame, self.job.keys, rows)
            is_shared, at = look_up(runs.fingerprints, fingerprints)
            if runs.lengths[is_shared].sum() == rows:
                return runs[is_shared], buckets[at]
        runs = KeyRuns.by_table(frame, self.job.keys)
        is_shared, at = look_up(runs.fingerprints, fingerprints)
        return runs if is_shared.all() else runs[is_shared], buckets[at]


@dataclass(frozen=True)
class CompareBucket:
    """Collect the spilled rows of one bucket, and compare its tables."""

    job: BatchJob
    spills: list[SpillFile]
    bucket: int
    part: Path
    staging: Staging

    def prepare(self) -> Finish:
        frame = read_bucket(self.spills, self.bucket)
        return partial(_write_result, self.job, frame, self.part, self.staging)


def _nothing_left() -> list[str]:
    return []


def _in_one_chunk(frame: pl.DataFrame) -> pl.DataFrame:
    """Rechunk, freeing each column in turn. Gathering across chunks takes ten times as long."""
    return pl.DataFrame([frame.drop_in_place(name).rechunk() for name in frame.columns])


def _by_bucket(
    frame: pl.DataFrame, runs: KeyRuns, buckets: NDArray[np.uint32], every: range
) -> Iterator[pl.DataFrame]:
    """Yield the rows of each bucket in `every`, given the bucket of each run."""
    # numpy sorts integers of up to 16 bits by radix.
    place = (buckets - every.start).astype(np.min_scalar_type(len(every)))
    order = place.argsort(kind="stable")
    for start, end in pairwise([0, *np.bincount(place, minlength=len(every)).cumsum()]):
        yield runs[order[start:end]].rows(frame)


def _write_result(job: BatchJob, frame: pl.DataFrame, part: Path, staging: Staging) -> list[str]:
    result, whole, warnings = job.result(frame)
    with staging.publishing(part) as staged:
        write_part(result, whole, staged)
    return warnings
