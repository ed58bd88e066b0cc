"""A large text file: guessed from a sample, and then read by polars with its columns typed."""

from dataclasses import dataclass, field

import polars as pl

from outsurv._labels import numbers
from outsurv._read import publishers
from outsurv._read.grid import Grid, Row, TypedColumns, WholeText
from outsurv._read.hints import Hints

#: A column with no more labels than this is shown whole to the guess.
MOST_LABELS_SHOWN = 300
#: Titles and headings lie within this many first rows.
_TOP = 60
#: A row with no more cells than this may be a title.
_CELLS_OF_A_TITLE = 2


@dataclass(kw_only=True)
class TypedGrid(Grid):
    """A grid whose `cells` are a sample, and whose rows from `first_row` on are in `body`.

    What the body cannot answer is answered by reading all the cells as text after all.
    """

    first_row: int
    body: dict[int, pl.Series] = field(default_factory=dict)

    @property
    def height(self) -> int:
        if not self.whole:
            return self.cells.height
        return self.first_row + len(next(iter(self.body.values())))

    def row(self, index: int) -> Row:
        if self.whole and index >= self.whole.head_rows:
            read_as_text(self)
        return self.cells.row(index)

    def rows(self, indices: pl.Series) -> pl.DataFrame:
        read_as_text(self)
        return self.cells[indices]

    def column(self, index: int) -> pl.Series:
        cells = self.body.get(index)
        if self.whole and (cells is None or cells.dtype == pl.Float64):
            typed = self.whole.typed(self.first_row, (), [index])
            if typed is None:
                read_as_text(self)
            else:
                cells = self.body[index] = typed.frame.to_series()
        if not self.whole or cells is None:
            return super().column(index)
        return self.cells.to_series(index)[: self.first_row].append(cells)

    def values(self, index: int, start: int) -> pl.Series:
        cells = self.body.get(index)
        if not self.whole or cells is None or cells.dtype != pl.Float64 or start < self.first_row:
            return self.column(index)
        return cells.clear(self.first_row).append(cells)


def read_as_text(grid: Grid) -> None:
    """Give the grid all its cells, if it has only a sample."""
    if grid.whole:
        grid.cells, grid.whole = grid.whole.as_text(), None
        grid.cells = publishers.japan_join_age_units(grid.cells)
    if isinstance(grid, TypedGrid):
        grid.body = {}


def loaded(grid: Grid, hints: Hints) -> Grid:
    """The grid with all its rows: typed if it is large and plain, and otherwise as text."""
    if grid.whole and hints.decimal != "," and (typed := _typed(grid, grid.whole, hints)):
        return typed
    if grid.whole:
        read_as_text(grid)
    else:
        grid.cells = publishers.japan_join_age_units(grid.cells)
    return grid


def _typed(grid: Grid, whole: WholeText, hints: Hints) -> TypedGrid | None:
    sample = grid.cells
    floats = sample.select(pl.all().cast(pl.Float64, strict=False))
    is_text = [f.is_null() & cells.is_not_null() for f, cells in zip(floats, sample, strict=True)]
    plain = [
        i for i, text in enumerate(is_text) if floats[_TOP:, i].count() and not text[_TOP:].any()
    ]
    if not plain or whole.head_rows <= _TOP:
        return None
    first_row = max(int(is_text[i].arg_true().max() or 0) for i in plain) + 1  # type: ignore[arg-type]
    unused = [] if hints.columns else publishers.un_unused_columns(sample.row(0))
    number_columns = _number_columns(sample[first_row:], [i for i in plain if i not in unused])
    labels = [i for i in range(sample.width) if i not in (*number_columns, *unused)]
    if any(floats[:, i].n_unique() > MOST_LABELS_SHOWN and i not in plain for i in labels):
        return None  # Numbers among marks for none, which are slow to take as labels.
    body = whole.typed(first_row, number_columns, labels)
    if body is None or _has_titles_within(body.frame):
        return None
    shown = _with_every_label(sample, body, whole.head_rows)
    is_heading = pl.int_range(pl.len()) < first_row
    shown = (
        shown.with_columns(pl.when(is_heading).then(pl.nth(unused)).name.keep())
        if unused
        else shown
    )
    columns = {int(cells.name): cells for cells in body.frame}
    return TypedGrid(
        shown,
        grid.log,
        grid.path,
        separator=grid.separator,
        whole=whole,
        first_row=first_row,
        body=columns,
    )


def _number_columns(sample: pl.DataFrame, plain: list[int]) -> list[int]:
    """Those of the `plain` columns that are no labels, and whose points are decimal marks."""
    cells = sample[:, plain]
    point, three_decimals = (
        cells.select(pl.all().str.contains(pattern).any()).row(0)
        for pattern in (numbers.PROVES_POINT, r"\.\d{3}$")
    )
    distinct = cells.select(pl.all().n_unique()).row(0)
    return [
        i
        for i, proves, may_group, count in zip(plain, point, three_decimals, distinct, strict=True)
        if (proves or count > MOST_LABELS_SHOWN) and (any(point) or not may_group)
    ]


def _has_titles_within(body: pl.DataFrame) -> bool:
    """Whether a row of a cell or two stands above fuller ones."""
    if sum(not cells.has_nulls() for cells in body) > min(_CELLS_OF_A_TITLE, body.width - 1):
        return False
    filled = body.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
    last_full = (filled > _CELLS_OF_A_TITLE).arg_true().max()
    return last_full is None or filled[: int(last_full)].is_between(1, _CELLS_OF_A_TITLE).any()  # type: ignore[arg-type]


def _with_every_label(sample: pl.DataFrame, body: TypedColumns, at: int) -> pl.DataFrame:
    """The `sample` with a row put in `at` a position for each label of the `body` that it lacks."""
    firsts = []
    for text in body.labels:
        if len(text.labels) <= MOST_LABELS_SHOWN and (
            unseen := set(text.labels) - set(sample[text.cells.name].unique())
        ):
            rows = zip(text.first_rows(), text.labels, strict=True)
            firsts += [row for row, label in rows if label in unseen]
    if not firsts:
        return sample
    added = body.frame[sorted(set(firsts))].cast(pl.String)
    return pl.concat([sample[:at], added, sample[at:]], how="diagonal")
