"""Parse the cells of value columns as numbers."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from outsurv._labels import numbers
from outsurv._read.apply.area import Area
from outsurv._read.distinct import Distinct
from outsurv._read.grid import letter
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import LineError
from outsurv._read.quantities import COUNTS
from outsurv._shorten import clipped, quoted

_OTHER_MARK = {".": ",", ",": "."}
_NEVER_THOUSANDS = {"qx", "px", "mx", "rate", "ax", "ex"}
#: In fewer rows, counts such as 1.234 may lie beside 987 by chance.
_ROWS_THAT_SHOW_THOUSANDS = 10


@dataclass
class Cells:
    """The cells of a block's values, in the `rows` that its labels select."""

    area: Area
    rows: pl.Series
    #: For each column, the quantities that it holds.
    quantities: Mapping[int, Collection[str]]
    #: If not, a column is one age of many tables, and leaving it out is no remedy.
    ages_run_down: bool

    @cached_property
    def raw(self) -> dict[int, pl.Series]:
        """Text, or numbers where a large file was read with its columns typed."""
        rows = self.rows
        is_run = rows[-1] - rows[0] + 1 == len(rows)
        columns = {i: self.area.values(i) for i in self.quantities}
        return {i: c.slice(rows[0], len(rows)) if is_run else c[rows] for i, c in columns.items()}

    @cached_property
    def marks(self) -> dict[str, set[str]]:
        """What each column's numbers show of their decimal mark; see `numbers.decimal_marks`."""
        text = [cells for cells in self.raw.values() if cells.dtype == pl.String]
        if not text:
            return {}
        # The guess applies a block twice, and this is the slowest step.
        key = (*(cells.name for cells in text), len(self.rows), self.rows.hash().sum())
        cache = self.area.grid.decimal_marks
        if key not in cache:
            cache[key] = numbers.decimal_marks(pl.DataFrame(text))
        return cache[key]

    def title(self, column: int) -> str:
        """A column's heading in brackets, if it has one, for a message."""
        header = self.area.header
        heading = header is not None and self.area.grid.row(header)[column]
        return f" ({clipped(' '.join(heading.split()))})" if heading else ""


def proven_marks(blocks: Collection[Cells]) -> set[str]:
    """The decimal marks that the numbers of a grid's blocks prove."""
    proven = {mark for cells in blocks for own in cells.marks.values() for mark in own}
    if proven := proven & _OTHER_MARK.keys():
        return proven
    for cells in blocks:  # Counts of 987 and 1.234 are whole numbers.
        for i, quantities in cells.quantities.items():
            if (
                set(quantities) <= set(COUNTS)
                and len(cells.rows) >= _ROWS_THAT_SHOW_THOUSANDS
                and "!." in cells.marks.get(str(i), ())
                and cells.area.grid.holds_text(i)
            ):
                cells.area.grid.log.caution(_thousands_warning("."))
                return {","}
    return set()


def as_numbers(cells: Cells, decimal: str | None, proven: set[str]) -> dict[int, pl.Series]:
    """Each column's numbers; null for any other cell."""
    parsed, by_mark = dict(cells.raw), defaultdict(list)
    for i, raw in cells.raw.items():
        if raw.dtype == pl.String:
            by_mark[decimal or _decimal(cells, i, proven)].append(i)
    for mark, columns in by_mark.items():  # All at once, since each call has a high fixed cost.
        floats = numbers.to_floats(pl.concat([cells.raw[i] for i in columns]), mark).fill_nan(None)
        for n, i in enumerate(columns):
            parsed[i] = floats.slice(n * len(cells.rows), len(cells.rows)).alias(str(i))
    return parsed


def check_the_rest(cells: Cells, parsed: dict[int, pl.Series], is_data: pl.Series) -> None:
    """Refuse a cell that is neither a number nor a mark for none, and count the hidden deaths."""
    grid = cells.area.grid
    partly_read = {
        i: text
        for i, text in cells.raw.items()
        if text.dtype == pl.String and parsed[i].null_count() > text.null_count()
    }
    if partly_read and not any("deaths" in cells.quantities[i] for i in partly_read):
        # All at once first, since there may be a column for each age.
        is_unread = pl.concat([parsed[i] for i in partly_read]).is_null()
        others = pl.concat(list(partly_read.values())).filter(is_unread).unique().drop_nulls()
        if all(map(numbers.is_missing_text, others)):
            return
    for i, text in partly_read.items():
        unread = (parsed[i].is_null() & text.is_not_null() & is_data).arg_true()
        rest = Distinct(text.gather(unread))
        may_be_hidden = "deaths" in cells.quantities[i]
        if may_be_hidden:
            grid.log.suppressed += int(rest.where(numbers.is_hidden_text).sum())
        is_hidden = numbers.is_hidden_text if may_be_hidden else numbers.is_missing_text
        if bad := next(
            (t for t in rest.labels if not (numbers.is_missing_text(t) or is_hidden(t))), None
        ):
            at = unread[rest.cells.index_of(bad) or 0]
            ignoring = hint_usage("columns", {f"#{letter(i)}": "ignore"})
            leaving = f", or leave the column out with {ignoring}"
            raise LineError(
                f"{grid.place(cells.rows[at], i)}{cells.title(i)}: {quoted(text[at], 40)} is not "
                "a number.",
                "values",
                hint=f"Correct it{leaving * cells.ages_run_down}.",
                edit="Correct it, or leave it out of the values.",
            )


def _decimal(cells: Cells, column: int, proven: set[str]) -> str:
    """A column's decimal mark: by its own numbers, then by the others', then by what it holds."""
    grid, text, own = cells.area.grid, cells.raw[column], cells.marks.get(str(column), set())
    mark = next((mark for mark in _OTHER_MARK if f"?{mark}" in own), None)
    if len(own & {".", ","}) == 1:
        return "." if "." in own else ","
    if mark is None:
        return "."
    if not own & {".", ","}:
        if set(cells.quantities[column]) <= _NEVER_THOUSANDS or (
            mark == "." and grid.separator is None and "," not in proven
        ):
            return mark
        if len(proven) == 1:
            return next(iter(proven))
        if grid.separator in (",", None) or (mark == "." and grid.separator == " "):
            return "."
        if f"!{mark}" in own or text.drop_nulls()[0] == f"100{mark}000":
            grid.log.caution(_thousands_warning(mark))
            return _OTHER_MARK[mark]
    example = text.filter(text.str.contains(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}"))[0]
    raise LineError(
        f"{grid.log.origin}, column {letter(column)}{cells.title(column)}: the {mark!r} in "
        f"{example} may be a decimal mark or a thousands separator.",
        "decimal",
        hint=f"Give the decimal mark, as in {hint_usage('decimal', ',')}.",
        edit='Give the decimal mark, as in decimal = ",".',
    )


def _thousands_warning(mark: str) -> str:
    return f"The {mark!r} in numbers such as 1{mark}234 was read as marking thousands"
