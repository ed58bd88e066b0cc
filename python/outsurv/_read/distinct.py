"""Work on a long column by its few distinct labels.

Equal labels mostly follow each other, and comparing a cell with the one above it is several times
as fast as looking it up in a hash table. So only the first cell of each such run is looked up.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import polars as pl

#: Python goes through a shorter column sooner than polars has planned a query.
_SHORT = 1_000
#: In a shorter column, finding the runs takes longer than it saves.
_LONG = 20_000
#: Runs are worth finding if a column's first cells make at most so many of them.
_FIRST_CELLS, _MOST_RUNS = 1_000, 250


def run_starts(columns: Iterable[pl.Series], height: int) -> pl.Series:
    """Whether each row starts a run: it is the first, or differs from the one above it."""
    if height < _SHORT:
        rows = list(zip(*(cells.to_list() for cells in columns), strict=True)) or [()] * height
        return pl.Series(
            [i == 0 or row != rows[i - 1] for i, row in enumerate(rows)], dtype=pl.Boolean
        )
    differs = pl.repeat(False, height - 1, eager=True)
    run_ends = []
    for cells in columns:
        if cells.dtype == pl.String and _has_long_runs(cells):  # Twice as fast as comparing.
            run_ends.append(cells.rle().struct[0].cum_sum()[:-1] - 1)
        else:
            differs |= cells[1:].ne_missing(cells[:-1])
    if run_ends:
        differs = differs.rechunk().scatter(pl.concat(run_ends).unique().sort(), True)
    return pl.Series([True]).append(differs).rechunk()


class Distinct:
    """The distinct `labels` of a column of text, without null, and what they mean for its cells."""

    def __init__(self, cells: pl.Series) -> None:
        self.cells = cells
        self._listed = cells.to_list() if len(cells) < _SHORT else None
        # The first cell of each run and its length, if finding them saves time; else every cell.
        self._firsts = cells
        self._lengths: pl.Series | None = None
        if _has_long_runs(cells):
            self._lengths, self._firsts = cells.rle().struct.unnest()
        found = self._firsts.unique(maintain_order=True) if self._listed is None else self._listed
        self.labels: list[str] = [label for label in dict.fromkeys(found) if label is not None]

    def count(self) -> int:
        """How many there are, with null as one."""
        return len(self.labels) + self.cells.has_nulls()

    def first_rows(self) -> pl.Series:
        """Where each of the `labels` first occurs."""
        firsts = self._firsts.arg_unique().sort()
        firsts = firsts.filter(self._firsts.gather(firsts).is_not_null())
        if self._lengths is None:
            return firsts
        return (self._lengths.cum_sum() - self._lengths).gather(firsts)

    def where(self, test: Callable[[str], object]) -> pl.Series:
        """Whether each cell passes a `test`, which is run once for each label. Null does not."""
        passing = {label for label in self.labels if test(label)}
        if self._listed is not None:
            return pl.Series(self.cells.name, [c in passing for c in self._listed], pl.Boolean)
        if len(passing) == len(self.labels):
            return self.cells.is_not_null()
        return self.mapped(passing.__contains__, pl.Boolean).fill_null(False)

    def mapped(self, convert: Callable[[str], Any], dtype: type[pl.DataType]) -> pl.Series:
        """Each cell converted, with one call for each label."""
        meanings = {label: convert(label) for label in self.labels}
        if self._listed is not None:
            return pl.Series(self.cells.name, list(map(meanings.get, self._listed)), dtype)
        if not meanings:
            return self.cells.cast(dtype)
        return pl.Series(self.cells.name, list(meanings.values()), dtype).gather(self._positions)

    @cached_property
    def _positions(self) -> pl.Series:
        """The position of each cell among the labels."""
        positions = self._firsts.cast(pl.Enum(self.labels)).to_physical().cast(pl.UInt32).rechunk()
        if self._lengths is None:
            return positions
        return (
            positions.to_frame().select(pl.first().repeat_by(self._lengths).explode()).to_series()
        )


def _has_long_runs(cells: pl.Series) -> bool:
    return len(cells) >= _LONG and len(cells.head(_FIRST_CELLS).rle()) <= _MOST_RUNS
