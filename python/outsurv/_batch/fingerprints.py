"""A 64-bit fingerprint of each table's keys, the same on every machine.

Two tables with one fingerprint merely travel together, which changes no result.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Fingerprints = NDArray[np.uint64]
RowIndices = NDArray[np.uint32]

# The first rows of a frame show whether it is shuffled.
_SAMPLE_ROWS = 1024
# A block of this many numbers stays in the CPU's cache through all the steps of mixing.
_BLOCK = 16_384
# Up to this many runs are sliced out of a frame, which copies nothing.
_FEW_RUNS = 64


@dataclass(frozen=True)
class KeyRuns:
    """Runs of consecutive rows with equal keys: the fingerprint, start and length of each."""

    fingerprints: Fingerprints
    starts: RowIndices
    lengths: RowIndices

    @classmethod
    def of(cls, frame: pl.DataFrame, keys: Sequence[str]) -> "KeyRuns":
        """Find the runs of a frame, in the order of its rows."""
        # Shuffled rows have no runs worth finding, so each row is taken as one.
        shuffled = (
            frame.height > _SAMPLE_ROWS
            and 2 * len(_run_starts(frame.head(_SAMPLE_ROWS), keys)) > _SAMPLE_ROWS
        )
        starts = np.arange(frame.height, dtype=np.uint32) if shuffled else _run_starts(frame, keys)
        return cls._with_starts(frame, keys, starts)

    @classmethod
    def at_ends(cls, frame: pl.DataFrame, keys: Sequence[str], rows: int) -> "KeyRuns":
        """Find the runs in the first and the last `rows` rows, which must not overlap."""
        ends = frame.head(rows).vstack(frame.tail(rows))
        runs = cls._with_starts(ends, keys, np.union1d(_run_starts(ends, keys), np.uint32(rows)))
        runs.starts[runs.starts >= rows] += frame.height - ends.height
        return runs

    @classmethod
    def _with_starts(
        cls, frame: pl.DataFrame, keys: Sequence[str], starts: RowIndices
    ) -> "KeyRuns":
        fingerprints = np.zeros(len(starts), np.uint64)
        firsts = None if len(starts) == frame.height else pl.Series(starts)
        for key in keys:
            _mix(fingerprints, _bits(frame[key] if firsts is None else frame[key].gather(firsts)))
        return cls(fingerprints, starts, np.diff(starts, append=np.uint32(frame.height)))

    @classmethod
    def by_table(cls, frame: pl.DataFrame, keys: Sequence[str]) -> "KeyRuns":
        """Find the runs, sorted by their fingerprints' high bits to make look-ups cache well."""
        runs = cls.of(frame, keys)
        # Sorting numbers that carry their own index takes a fifth of the time of argsort.
        low = np.uint64(2 ** len(runs.fingerprints).bit_length() - 1)
        packed = runs.fingerprints & ~low
        packed |= np.arange(len(packed), dtype=np.uint32)
        packed.sort()
        packed &= low
        order = packed.view(np.int64)
        if len(order) == frame.height:
            return cls(runs.fingerprints[order], order.astype(np.uint32), runs.lengths)
        return runs[order]

    def __getitem__(self, which: NDArray[np.int64] | NDArray[np.bool_]) -> "KeyRuns":
        return KeyRuns(self.fingerprints[which], self.starts[which], self.lengths[which])

    def tables(self) -> tuple[Fingerprints, NDArray[np.int64]]:
        """The distinct fingerprints, sorted, and the number of rows that each has."""
        if self.lengths.max(initial=1) == 1:
            return np.unique(self.fingerprints, return_counts=True)
        fingerprints, table = np.unique(self.fingerprints, return_inverse=True)
        return fingerprints, np.bincount(table, self.lengths).astype(np.int64)

    @property
    def are_many(self) -> bool:
        """Whether there are too many runs to slice, so that their rows must be copied."""
        return len(self.starts) > _FEW_RUNS

    def rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of `frame` that are in these runs."""
        if self.are_many:
            return frame[pl.Series(self._row_indices())]
        return _slices(frame, self.starts, self.starts + self.lengths)

    def other_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of `frame` that are in none of these runs."""
        if self.are_many:
            kept = np.ones(frame.height, np.bool_)
            kept[self._row_indices()] = False
            return frame.filter(pl.Series(kept))
        starts, ends = np.sort(self.starts), np.sort(self.starts + self.lengths)
        return _slices(frame, np.r_[0, ends], np.r_[starts, frame.height])

    def _row_indices(self) -> RowIndices:
        if self.lengths.max() == 1:
            return self.starts
        before = self.lengths.cumsum(dtype=np.int64) - self.lengths
        shifts = np.repeat(self.starts - before, self.lengths)
        return np.asarray(shifts + np.arange(len(shifts)), np.uint32)


def _slices(frame: pl.DataFrame, starts: RowIndices, ends: RowIndices) -> pl.DataFrame:
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    slices = [frame[start:end] for start, end in spans if start < end]
    return pl.concat(slices or [frame.clear()], rechunk=False)


def _run_starts(frame: pl.DataFrame, keys: Sequence[str]) -> RowIndices:
    is_start = np.zeros(frame.height, np.bool_)
    is_start[:1] = True
    for key in keys:
        lengths = frame[key].to_physical().rle().struct.field("len")
        is_start[lengths.to_numpy()[:-1].cumsum()] = True
    return np.flatnonzero(is_start).astype(np.uint32)


def _bits(column: pl.Series) -> Fingerprints:
    """Turn each value into 64 bits. Unlike polars' hash, they are the same on every machine."""
    if column.dtype.is_numeric() or column.dtype.is_temporal():
        numbers = column.to_physical().cast(pl.Float64).to_numpy()
        if column.dtype.is_float() or column.has_nulls():
            # Adding zero turns -0.0 into 0.0.
            numbers = np.where(np.isnan(numbers), np.inf, numbers + 0.0)
        return numbers.view(np.uint64)
    text = (column.bin.encode("hex") if column.dtype == pl.Binary else column).cast(pl.String)
    text = text.fill_null("")
    labels = text.unique()
    digests = b"".join(hashlib.blake2b(label.encode(), digest_size=8).digest() for label in labels)
    codes = text.cast(pl.Enum(labels)).to_physical().to_numpy()
    return np.frombuffer(digests, "<u8").take(codes)


def _mix(fingerprints: Fingerprints, bits: Fingerprints) -> None:
    """Mix `bits` into `fingerprints` in place, as SplitMix64 does (Steele, Lea, Flood 2014)."""
    for start in range(0, len(fingerprints), _BLOCK):
        x = fingerprints[start : start + _BLOCK]
        x ^= bits[start : start + _BLOCK]
        x += np.uint64(0x9E3779B97F4A7C15)
        x ^= x >> np.uint64(30)
        x *= np.uint64(0xBF58476D1CE4E5B9)
        x ^= x >> np.uint64(27)
        x *= np.uint64(0x94D049BB133111EB)
        x ^= x >> np.uint64(31)


def look_up(
    fingerprints: Fingerprints, ordered: Fingerprints
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Return a mask of the `fingerprints` that are in `ordered`, and their positions there."""
    if not len(ordered):
        return np.zeros(len(fingerprints), np.bool_), np.zeros(0, np.int64)
    at = np.searchsorted(ordered[:-1], fingerprints)
    found = ordered[at] == fingerprints
    return found, at[found]
