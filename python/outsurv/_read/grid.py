"""What passes between the stages of reading: grids, pieces, tables, and a log of each."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import NamedTuple, Protocol

import polars as pl

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._labels import spaces
from outsurv._read import internal
from outsurv._read.distinct import Distinct

Row = tuple[str | None, ...]
_PADDING = " \t\r\n\u3000\u200c\u200d"


class NoTableError(DataError):
    """There is nothing to read here. Among other files or sheets, this one is skipped."""


class UnclearTableError(NoTableError):
    """There seems to be a table here, but its ages or its quantities cannot be told."""


@dataclass
class Log:
    """What was found in one file or sheet, for `outsurv inspect`."""

    origin: str
    findings: list[str] = field(default_factory=list)
    #: Choices that can change a result. Each becomes a warning.
    cautions: list[str] = field(default_factory=list)
    #: The columns of numbers that are not read, each with the reason or "". They share one warning.
    left_out: dict[str, str] = field(default_factory=dict)
    #: A hint that reads one of them, if its numbers suggest any.
    remedy: str = ""
    skipped: NoTableError | None = None
    #: How many cells of deaths the publisher has hidden.
    suppressed: int = 0

    @contextmanager
    def skipping(self) -> Iterator[None]:
        """Catch a `NoTableError`, and keep it as the reason why the file or sheet is skipped."""
        try:
            yield
        except NoTableError as error:
            self.skipped = error

    def found(self, text: str) -> None:
        """Record a finding that only `outsurv inspect` shows."""
        if text not in self.findings:
            self.findings.append(text)

    def take_over(self, other: "Log") -> None:
        """Add what an `other` log has recorded."""
        for text in other.cautions:
            self.caution(text)
        self.left_out |= other.left_out
        self.remedy = self.remedy or other.remedy
        self.suppressed += other.suppressed

    def caution(self, text: str) -> None:
        """Record a warning for the user."""
        if text not in self.cautions:
            self.cautions.append(text)


class TypedColumns(NamedTuple):
    frame: pl.DataFrame
    #: The distinct cells of each of its columns of text.
    labels: list[Distinct]


class WholeText(Protocol):
    """All the rows of a large delimited text, of which a grid holds only a sample."""

    @property
    def head_rows(self) -> int:
        """How many of the sample's rows are the text's first rows, with none left out."""

    def as_text(self) -> pl.DataFrame:
        """Every cell, as the grid of a small file holds them. Damaged rows are refused."""

    def typed(
        self, first_row: int, numbers: Collection[int], labels: Collection[int]
    ) -> "TypedColumns | None":
        """Some columns of `as_text`, from `first_row` on: `numbers` as floats, `labels` as text.

        Much quicker than `as_text`, which must be used if this gives None.
        """


@dataclass
class Grid:
    """A sheet or text file as trimmed text, null where empty. Columns are named "0", "1", …"""

    cells: pl.DataFrame
    log: Log
    path: str
    sheet: str | None = None
    #: None where numbers were stored as numbers, as in a workbook.
    separator: str | None = None
    #: Titles that other years' sheets have too, and that therefore do not date this one.
    shared_titles: frozenset[str] = frozenset()
    #: Given if `cells` are only a sample: the first rows, stretches from all over, and the last.
    whole: WholeText | None = None
    #: For a workbook: whether the numbers in a column are stored as text, as `1.211` may be.
    stored_as_text: Callable[[int], bool] | None = None
    #: What `apply` has found out about the decimal marks of some cells.
    decimal_marks: dict[object, dict[str, set[str]]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return self.cells.width

    @property
    def height(self) -> int:
        return self.cells.height

    @property
    def stem(self) -> str:
        """The file's name, less its extensions."""
        extensions = r"(\.[A-Za-z][a-z\d]{1,6}|\.[A-Z]{3,4})(\.gz|\.bz2|\.xz)?$"
        return re.sub(extensions, "", PurePath(self.path).name)

    @property
    def names(self) -> list[str]:
        """The names by which a hint can mean this grid."""
        return [self.sheet or "", self.stem, PurePath(self.path).name]

    def row(self, index: int) -> Row:
        return self.cells.row(index)

    def rows(self, indices: pl.Series) -> pl.DataFrame:
        return self.cells[indices]

    def column(self, index: int) -> pl.Series:
        """A whole column, as text."""
        return self.cells.to_series(index)

    def values(self, index: int, start: int) -> pl.Series:
        """A whole column, as text or else as numbers from row `start` on."""
        return self.column(index)

    def holds_text(self, index: int) -> bool:
        """Whether a column's numbers were written as text, so that `1.211` may mean 1,211."""
        return bool(self.separator or (self.stored_as_text and self.stored_as_text(index)))

    def place(self, row: int, column: int | None = None) -> str:
        """A row or cell in a message, as the user sees it in the file."""
        where = f"{self.log.origin}, row {row + 1}"
        return where if column is None else f"{where}, column {letter(column)}"


@dataclass
class Table:
    """Rows of tidy tables from one grid, with a row for each table and age."""

    frame: pl.DataFrame
    log: Log
    #: Whether the rows keep their order, and faults among them are left to the comparison.
    tidy: bool = False
    #: For each row, the first age past its interval, where the labels give it.
    ends: pl.Series | None = None
    #: The columns that tell its tables apart.
    keys: list[str] = field(default_factory=list)
    #: Whether a layout stated its labels. If not, it may have more than will prove to be needed.
    stated: bool = False
    #: The settings of its blocks that can be met only once all the tables are there.
    sum: tuple[str, ...] = ()
    counted: str | None = None
    ordered: tuple[str, ...] = ()
    #: The lines that stand above it, from the top.
    titles: list[str] = field(default_factory=list)

    def shared_titles(self) -> list[str]:
        """The titles that all its rows have among their labels, from the top."""
        names = sorted(
            (n for n in self.frame.columns if n.startswith(internal.TITLE)), reverse=True
        )
        lines = (self.frame[name].drop_nulls().unique() for name in names)
        return [line[0] for line in lines if len(line) == 1]


@dataclass(frozen=True)
class HmdIdentity:
    """What an HMD file's name and title say that it holds."""

    population: str | None
    #: None for a life table.
    quantity: str | None
    sex: str | None
    cohort: bool
    grouping: str | None


@dataclass(kw_only=True)
class HmdTable(Table):
    identity: HmdIdentity
    #: False if the file was saved in another form, and may hold repeats or further labels.
    pristine: bool = True
    #: The spans of years, such as `1981-1984`, whose first years are in the frame.
    spans: frozenset[str] = frozenset()


@dataclass
class Pieces:
    """The frames of a format that states its own layout, whose columns are yet to be checked."""

    frames: list[pl.DataFrame]
    log: Log
    #: Whether the file was a tidy frame already, as opposed to XTbML.
    tidy: bool


def letter(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    last = chr(ord("A") + column % 26)
    return last if column < 26 else letter(column // 26 - 1) + last


def check_shape(origin: str, rows: int, columns: int) -> None:
    if columns > limits.COLUMNS:
        raise DataError(f"{origin} has more than the limit of {limits.COLUMNS:,} columns.")
    if rows * columns > limits.CELLS:
        raise DataError(f"{origin} has more than the limit of {limits.CELLS:,} cells.")


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Give each cell plain spaces and none around it, and number the columns as a grid does."""
    cells.columns = [str(i) for i in range(cells.width)]
    is_ascii = cells.select((pl.all().str.len_bytes() == pl.all().str.len_chars()).all())
    others = pl.col([column.name for column in is_ascii if not column.item()])
    cells = cells.with_columns(
        others.str.replace_all(spaces.INVISIBLE, "").str.replace_all(spaces.ODD_SPACE, " ")
    )
    return cells.select(pl.all().str.strip_chars(_PADDING).replace("", None))
