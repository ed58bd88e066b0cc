"""Read the sheets of xls, xlsx, xlsb and ods workbooks as grids."""

import io
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import polars as pl

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._files.unpack import is_workbook, open_zip, reporting_damage
from outsurv._labels import words
from outsurv._read.formats import extents
from outsurv._read.grid import Grid, Log, NoTableError, check_shape, trimmed
from outsurv._read.hints import Hints
from outsurv._shorten import some

_TITLE_ROWS = 20
_SHEETS_IN_A_MESSAGE = 50


def sheets(path: str, data: bytes, hints: Hints) -> list[Grid]:
    """A grid for each sheet that `hints` do not rule out."""
    import fastexcel

    if data.startswith(b"PK"):
        with open_zip(path, io.BytesIO(data)) as archive:
            if not is_workbook(archive):
                raise NoTableError(f"{path} is a document or an archive, not a workbook.")
            with reporting_damage(path):
                extents.check_zipped(path, archive, hints.wants_sheet)
    else:
        extents.check_xls(path, data)
    try:
        book = fastexcel.read_excel(data)
        if len(book.sheet_names) > limits.SHEETS:
            raise DataError(f"{path} has more than the limit of {limits.SHEETS:,} sheets.")
        names = [name for name in book.sheet_names if hints.wants_sheet(name)]
        if not names:
            listed = some(book.sheet_names, _SHEETS_IN_A_MESSAGE)
            raise NoTableError(f"{path} has no sheet {hints.sheet!r}. Its sheets are: {listed}.")
        grids = []
        for name in names:
            log = Log(f"{path}, sheet {name!r}")
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            check_shape(log.origin, sheet.height, sheet.width)
            cells = trimmed(sheet.to_polars()) if sheet.width else pl.DataFrame()
            if sheet.width and cells.select(_may_be_rounded()).item():
                exact = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
                cells = _with_all_digits(cells, exact.to_polars())
            grids.append(Grid(cells, log, path, name, stored_as_text=_StoredAsText(data, name)))
    except (DataError, KeyboardInterrupt):
        raise
    except BaseException as error:  # The parser's panics are not Exceptions.
        cause = str(error).partition("\n")[0]
        raise DataError(
            f"{path} cannot be opened as a workbook: it is damaged, was not fully downloaded or "
            f"is protected by a password ({cause})."
        ) from None
    shared = _shared_titles(grids)
    return [replace(grid, shared_titles=shared) for grid in grids]


@dataclass
class _StoredAsText:
    """`Grid.stored_as_text` for one sheet, which is loaded again at the first call.

    A column counts if it has numbers as text, and all its true numbers are whole: a spreadsheet
    makes a number of `950`, and may leave `1.211` beside it as text.
    """

    data: bytes = field(repr=False)
    sheet: str

    def __call__(self, column: int) -> bool:
        return column in self._columns

    @cached_property
    def _columns(self) -> set[int]:
        import fastexcel

        book = fastexcel.read_excel(self.data)
        load = partial(book.load_sheet, self.sheet, header_row=None, skip_rows=0)
        # The parser makes a boolean of any number, and of no text.
        cells, flags = load(dtypes="string").to_polars(), load(dtypes="boolean").to_polars()
        return {
            i
            for i, (texts, flag) in enumerate(zip(trimmed(cells), flags, strict=True))
            if texts.filter(flag.is_null()).str.contains(r"^[-+]?\d[\d.,' ]*$").any()
            and not texts.filter(flag.is_not_null()).str.contains(".", literal=True).any()
        }


def _may_be_rounded() -> pl.Expr:
    """Whether a cell has nine decimals, to which the parser rounds numbers given as text."""
    return pl.any_horizontal(pl.all().str.contains(r"^-?\d+\.\d{9}$").any())


def _with_all_digits(cells: pl.DataFrame, exact: pl.DataFrame) -> pl.DataFrame:
    def restore(text: pl.Series, number: pl.Series) -> pl.Expr:
        error = (pl.lit(number) - pl.lit(text).cast(pl.Float64, strict=False)).abs()
        rounded = (error > 0) & (error < 1e-8)
        return pl.when(rounded).then(number.cast(pl.String)).otherwise(text).alias(text.name)

    return cells.select(map(restore, cells.get_columns(), exact.get_columns()))


def _shared_titles(grids: list[Grid]) -> frozenset[str]:
    """The titles that stand on sheets of different years."""
    years = defaultdict(set)
    for grid in grids:
        for row in grid.cells.head(_TITLE_ROWS).iter_rows():
            years[" ".join(filter(None, row))].add(words.span(grid.sheet or ""))
    return frozenset(title for title, spans in years.items() if len(spans) > 1)
