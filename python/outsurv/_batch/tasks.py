"""The steps that a worker takes. Each writes its files in one step, so it can be run twice.

`begin` gives what is left to do, and that in turn gives the warnings.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._batch.aside import Aside, read_bucket
from outsurv._batch.fingerprints import Runs, look_up
from outsurv._batch.job import Job
from outsurv._batch.splitting import Piece
from outsurv._batch.straddling import Share, write_list
from outsurv._files.write import write_frame

Rest = Callable[[], list[str]]


@dataclass(frozen=True)
class Survey:
    """List the tables of a piece."""

    job: Job
    piece: Piece
    listing: Path

    def begin(self) -> Rest:
        write_list(Runs.of(self.job.read(self.piece, keys_only=True), self.job.keys), self.listing)
        return list


@dataclass(frozen=True)
class Compare:
    """Compare the tables that lie wholly in a piece, and set the rows of the others aside."""

    job: Job
    piece: Piece
    share: Share
    part: Path | None
    aside: Aside | None

    def begin(self) -> Rest:
        frame = self.job.read(self.piece)
        if self.share.shared_rows:
            runs, buckets = self._shared(frame)
            if runs.are_many:
                frame = _in_one_chunk(frame)
            if self.aside:
                self.aside.write(_by_bucket(frame, runs, buckets, self.aside.buckets))
            if self.part:
                frame = runs.other_rows(frame)
        return partial(_write_result, self.job, frame, self.part) if self.part else list

    def _shared(self, frame: pl.DataFrame) -> tuple[Runs, NDArray[np.uint32]]:
        """The runs of the tables that other pieces hold too, and the bucket of each."""
        prints, buckets = self.share.load()
        rows = self.share.shared_rows
        # Where tables are contiguous, all the shared rows are at the piece's ends.
        if 4 * rows < frame.height:
            runs = Runs.at_ends(frame, self.job.keys, rows)
            shared, at = look_up(runs.prints, prints)
            if runs.lengths[shared].sum() == rows:
                return runs[shared], buckets[at]
        runs = Runs.by_table(frame, self.job.keys)
        shared, at = look_up(runs.prints, prints)
        return runs if shared.all() else runs[shared], buckets[at]


@dataclass(frozen=True)
class Gather:
    """Bring together one bucket of the rows that were set aside, and compare those tables."""

    job: Job
    asides: list[Aside]
    bucket: int
    part: Path

    def begin(self) -> Rest:
        return partial(_write_result, self.job, read_bucket(self.asides, self.bucket), self.part)


def _in_one_chunk(frame: pl.DataFrame) -> pl.DataFrame:
    """Gathering across chunks takes ten times as long. Each column is freed as it is copied."""
    return pl.DataFrame([frame.drop_in_place(name).rechunk() for name in frame.columns])


def _by_bucket(
    frame: pl.DataFrame, runs: Runs, buckets: NDArray[np.uint32], every: range
) -> Iterator[pl.DataFrame]:
    # numpy sorts integers of up to 16 bits by radix.
    place = (buckets - every.start).astype(np.min_scalar_type(len(every)))
    order = place.argsort(kind="stable")
    for start, end in pairwise([0, *np.bincount(place, minlength=len(every)).cumsum()]):
        yield runs[order[start:end]].rows(frame)


def _write_result(job: Job, frame: pl.DataFrame, part: Path) -> list[str]:
    result, said = job.result(frame)
    write_frame(result, part, "parquet")
    return said
