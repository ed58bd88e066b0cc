"""A 64-bit fingerprint of each table's keys, the same on every machine.

Two tables with one fingerprint merely travel together, which changes no result.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Prints = NDArray[np.uint64]
Rows = NDArray[np.uint32]

_SAMPLE = 1024
# So many numbers stay in the cache through all the steps of mixing.
_BLOCK = 16_384
_FEW_RUNS = 64


@dataclass(frozen=True)
class Runs:
    """Stretches of a frame's rows, in each of which the keys are equal."""

    prints: Prints
    starts: Rows
    lengths: Rows

    @classmethod
    def of(cls, frame: pl.DataFrame, keys: Sequence[str]) -> "Runs":
        # In shuffled rows there are no runs to find, so each row is taken for one.
        shuffled = frame.height > _SAMPLE and 2 * len(_starts(frame.head(_SAMPLE), keys)) > _SAMPLE
        starts = np.arange(frame.height, dtype=np.uint32) if shuffled else _starts(frame, keys)
        return cls._from(frame, keys, starts)

    @classmethod
    def at_ends(cls, frame: pl.DataFrame, keys: Sequence[str], rows: int) -> "Runs":
        """Those of the first and the last `rows` rows, which must not overlap."""
        ends = frame.head(rows).vstack(frame.tail(rows))
        runs = cls._from(ends, keys, np.union1d(_starts(ends, keys), np.uint32(rows)))
        runs.starts[runs.starts >= rows] += frame.height - ends.height
        return runs

    @classmethod
    def _from(cls, frame: pl.DataFrame, keys: Sequence[str], starts: Rows) -> "Runs":
        prints = np.zeros(len(starts), np.uint64)
        firsts = None if len(starts) == frame.height else pl.Series(starts)
        for key in keys:
            _mix(prints, _bits(frame[key] if firsts is None else frame[key].gather(firsts)))
        return cls(prints, starts, np.diff(starts, append=np.uint32(frame.height)))

    @classmethod
    def by_table(cls, frame: pl.DataFrame, keys: Sequence[str]) -> "Runs":
        """In the order of the fingerprints' high bits, which is all that locality asks for."""
        runs = cls.of(frame, keys)
        # Sorting numbers that carry their own index takes a fifth of the time of argsort.
        low = np.uint64(2 ** len(runs.prints).bit_length() - 1)
        packed = runs.prints & ~low
        packed |= np.arange(len(packed), dtype=np.uint32)
        packed.sort()
        packed &= low
        order = packed.view(np.int64)
        if len(order) == frame.height:
            return cls(runs.prints[order], order.astype(np.uint32), runs.lengths)
        return runs[order]

    def __getitem__(self, which: NDArray[np.int64] | NDArray[np.bool_]) -> "Runs":
        return Runs(self.prints[which], self.starts[which], self.lengths[which])

    def tables(self) -> tuple[Prints, NDArray[np.int64]]:
        """The distinct fingerprints, rising, and the rows of each."""
        if self.lengths.max(initial=1) == 1:
            return np.unique(self.prints, return_counts=True)
        prints, table = np.unique(self.prints, return_inverse=True)
        return prints, np.bincount(table, self.lengths).astype(np.int64)

    @property
    def are_many(self) -> bool:
        """Whether their rows are copied. A few runs are sliced."""
        return len(self.starts) > _FEW_RUNS

    def rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self.are_many:
            return frame[pl.Series(self._index())]
        return _slices(frame, self.starts, self.starts + self.lengths)

    def other_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self.are_many:
            kept = np.ones(frame.height, np.bool_)
            kept[self._index()] = False
            return frame.filter(pl.Series(kept))
        starts, ends = np.sort(self.starts), np.sort(self.starts + self.lengths)
        return _slices(frame, np.r_[0, ends], np.r_[starts, frame.height])

    def _index(self) -> Rows:
        if self.lengths.max() == 1:
            return self.starts
        before = self.lengths.cumsum(dtype=np.int64) - self.lengths
        shifts = np.repeat(self.starts - before, self.lengths)
        return (shifts + np.arange(len(shifts))).astype(np.uint32)


def _slices(frame: pl.DataFrame, starts: Rows, ends: Rows) -> pl.DataFrame:
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    slices = [frame[start:end] for start, end in spans if start < end]
    return pl.concat(slices or [frame.clear()], rechunk=False)


def _starts(frame: pl.DataFrame, keys: Sequence[str]) -> Rows:
    is_start = np.zeros(frame.height, np.bool_)
    is_start[:1] = True
    for key in keys:
        lengths = frame[key].to_physical().rle().struct.field("len")
        is_start[lengths.to_numpy()[:-1].cumsum()] = True
    return np.flatnonzero(is_start).astype(np.uint32)


def _bits(column: pl.Series) -> Prints:
    """Equal for equal values on every machine, which polars' own hash does not promise."""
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


def _mix(prints: Prints, bits: Prints) -> None:
    """Stir `bits` into `prints`, by the output function of SplitMix64 (Steele, Lea, Flood 2014)."""
    for start in range(0, len(prints), _BLOCK):
        x = prints[start : start + _BLOCK]
        x ^= bits[start : start + _BLOCK]
        x += np.uint64(0x9E3779B97F4A7C15)
        x ^= x >> np.uint64(30)
        x *= np.uint64(0xBF58476D1CE4E5B9)
        x ^= x >> np.uint64(27)
        x *= np.uint64(0x94D049BB133111EB)
        x ^= x >> np.uint64(31)


def look_up(prints: Prints, ordered: Prints) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Which of `prints` are in `ordered`, and where those are."""
    if not len(ordered):
        return np.zeros(len(prints), np.bool_), np.zeros(0, np.int64)
    at = np.searchsorted(ordered[:-1], prints)
    found = ordered[at] == prints
    return found, at[found]
