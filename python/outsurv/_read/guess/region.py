"""What the guess works on: the rows under one header, seen with their ages running down."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median
from typing import Literal

import polars as pl

from outsurv._labels import ages, numbers
from outsurv._read.grid import Grid, Row, letter
from outsurv._read.guess.curves import Curve
from outsurv._read.guess.titles import Context
from outsurv._read.hints import Hints
from outsurv._read.quantities import Named

#: `ancillary` is a publisher's note or bookkeeping: a key only if nothing else tells tables apart.
Role = Literal[
    "value", "sex", "year", "cohort", "population", "code", "cause", "key", "ancillary", "ignore"
]
#: Enough tables for a median, and few enough to look at in Python.
_ROWS_OF_EACH_AGE = 15


@dataclass
class Column:
    """A column of a region, and what its header says of it."""

    index: int
    numeric: bool
    #: Its own cells of the header, top to bottom.
    headings: list[str]
    #: Given by `roles.py` alone, with the reason.
    role: Role
    reason: str
    # The rest is about a column of values.
    name: Named | None = None
    sex: str | None = None
    period: str | None = None
    cause: str | None = None
    per: int | None = None
    thousands: bool = False
    #: Whatever else the header says above it, by row.
    labels: dict[int, str] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return (
            " ".join(self.headings[-1].split()) if self.headings else f"column {letter(self.index)}"
        )


@dataclass(frozen=True)
class Section:
    """Some rows of the grid that follow each other, and what the titles above them say."""

    start: int
    #: None if the rest of the grid holds nothing that could pass for data.
    stop: int | None
    context: Context
    #: The text of each cell of a title, by its row and column; the nearest first.
    titles: dict[tuple[int, int], str]


@dataclass(frozen=True)
class Across:
    """Where a region's ages stand in the grid, if they run across it."""

    row: int
    #: For each of the region's value columns, the grid's columns that it stands for.
    columns: dict[int, list[int]]
    #: For each, the text before its ages, as `M` in `M0`, `M1`, …
    prefixes: dict[int, str]


@dataclass
class Region:
    grid: Grid
    hints: Hints
    #: The rows of the header, and their positions in the grid.
    layers: list[Row]
    layer_rows: list[int]
    #: The data rows or some of them, and the totals among them, with `row` and `data` added.
    body: pl.DataFrame
    #: The positions of the columns of ages.
    ages_at: list[int]
    sections: list[Section]
    across: Across | None = None
    #: The columns of the body whose labels were written once for several rows, and are filled in.
    written_once: set[int] = field(default_factory=set)
    #: The columns that hold numbers more than text, if that is known already.
    numeric: set[int] | None = None
    #: Whether the file uses outsurv's own headings, so that the others are meant as they stand.
    tidy: bool = False
    columns: list[Column] = field(default_factory=list)
    _curves: dict[int, Curve] = field(default_factory=dict)

    @property
    def values(self) -> list[Column]:
        return [column for column in self.columns if column.role == "value"]

    @property
    def data(self) -> pl.DataFrame:
        """The `body` less its totals."""
        return self.body if self.body["data"].all() else self.body.filter("data")

    def ages_of(self, index: int) -> int:
        """The position of the ages that belong to a column of numbers: the nearest to its left."""
        return max((i for i in self.ages_at if i < index), default=self.ages_at[0])

    def curve(self, index: int) -> Curve:
        """A column's median at each age, over the first tables."""
        if index not in self._curves:
            rows = self._first_tables
            cells = rows[str(index)]
            is_dotted = bool(len(cells) and re.fullmatch(r"10*\.000", cells[0] or ""))
            decimal = self.hints.decimal or (
                "," if is_dotted and self.grid.separator != "," else "."
            )
            by_age = defaultdict(list)
            labels = rows[str(self.ages_of(index))]
            for label, value in zip(labels, numbers.to_floats(cells, decimal), strict=True):
                age = ages.parse(label) if label else None
                if value is not None and value == value and age and age.form != "infant":
                    by_age[age.low].append(value)
            self._curves[index] = Curve([(age, median(by_age[age])) for age in sorted(by_age)])
        return self._curves[index]

    @cached_property
    def _first_tables(self) -> pl.DataFrame:
        turn = pl.int_range(pl.len()).over(str(self.ages_at[0]))
        return self.data.filter(turn < _ROWS_OF_EACH_AGE).head(_ROWS_OF_EACH_AGE * ages.OLDEST)
