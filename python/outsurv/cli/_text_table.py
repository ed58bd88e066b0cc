"""A result as aligned text: probabilities in percent, and notes as footnotes."""

import math
import re
import shutil
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile, zip_longest

import polars as pl
from rich.cells import cell_len

from outsurv._frames.tidy import place
from outsurv._labels.printable import printable
from outsurv._options import MEASURES

MISSING = "–"
_PROBABILITIES = [name for name, measure in MEASURES.items() if measure.unit == "probability"]
_PERCENT = re.compile("|".join([r"phi(_\w+)?", "forecast_share", *_PROBABILITIES]))
_AGES = re.compile(r"(from_|to_)?age(_male|_female)?")
_GUTTER = "  "
_ENDS = 15  # rows shown at each end of a table that is cut
# The width where there is no terminal to ask, as in a pipe.
_USUAL_WIDTH = 80
# Labels are wrapped to this width to keep the values in one table.
_COMFORTABLE = 24
# Labels that are wrapped more narrowly than this cannot be read.
_NARROWEST = 8


@dataclass(frozen=True)
class TextColumn:
    head: str
    cells: list[str]
    """A cell, like the head, may have several lines."""
    right: bool = True

    @property
    def width(self) -> int:
        return max(cell_len(line) for text in [self.head, *self.cells] for line in text.split("\n"))

    def within(self, width: int) -> "TextColumn":
        cells = [wrapped(cell, width, " ") for cell in self.cells]
        return replace(self, head=wrapped(self.head, width), cells=cells)


def terminal_width() -> int:
    return shutil.get_terminal_size((_USUAL_WIDTH, 0)).columns


def wrapped(text: str, width: int | None = None, indent: str = "") -> str:
    """`text` on lines of at most `width`, by default the terminal's. `indent` starts later ones."""
    text, width = printable(text), width or terminal_width()
    if cell_len(text) <= width:
        return text
    # textwrap counts characters, and some, such as Chinese ones, take two columns.
    for characters in range(width, len(indent), -1):
        lines = textwrap.wrap(text, characters, subsequent_indent=indent)
        if all(cell_len(line) <= width for line in lines):
            return "\n".join(lines)
    return text


def percent(share: float | None, decimals: int = 1) -> str:
    return MISSING if share is None else f"{share * 100:.{decimals}f}%"


def aligned(columns: Sequence[TextColumn]) -> list[str]:
    """A line of heads, a rule, and a line for each row."""
    widths = [column.width for column in columns]
    texts = [[c.head, "─" * width, *c.cells] for c, width in zip(columns, widths, strict=True)]
    lines = []
    for row in zip(*texts, strict=True):
        for line in zip_longest(*(cell.split("\n") for cell in row), fillvalue=""):
            lines.append(_GUTTER.join(map(_padded, line, widths, columns)).rstrip())
    return lines


def _padded(text: str, width: int, column: TextColumn) -> str:
    room = " " * (width - cell_len(text))
    return room + text if column.right else text + room


def fitted(keys: list[TextColumn], values: list[TextColumn]) -> list[str]:
    """The lines of as many tables as the terminal's width asks for, each ended by a blank one."""
    width = terminal_width()
    values = [c.within(width // 2) if c.width > width // 2 else c for c in values]
    room = width - max((column.width + len(_GUTTER) for column in values), default=0)
    narrow = _narrowed(keys, width - span(values) - len(_GUTTER), _COMFORTABLE)
    if narrow is None:
        narrow = _narrowed(keys, room, _NARROWEST)
    if narrow is None:
        return _row_by_row([*keys, *values])
    return [line for block in _blocks(narrow, values, width) for line in [*aligned(block), ""]]


def _narrowed(keys: list[TextColumn], room: int, narrowest: int) -> list[TextColumn] | None:
    """The columns with their longest labels wrapped, or None if they cannot fit in `room`."""
    if span(keys) <= room:
        return keys
    widths, gutters = [column.width for column in keys], len(_GUTTER) * (len(keys) - 1)
    for most in range(room, narrowest - 1, -1):
        if sum(min(width, most) for width in widths) + gutters <= room:
            return [column.within(most) for column in keys]
    return None


def _row_by_row(columns: list[TextColumn]) -> list[str]:
    """A paragraph for each row, for more keys than fit side by side."""
    lines = []
    for row in zip(*(column.cells for column in columns), strict=True):
        for column, cell in zip(columns, row, strict=True):
            lines.append(wrapped(f"{column.head}: {cell}".replace("\n", " "), indent="    "))
        lines.append("")
    return lines


def table(frame: pl.DataFrame, *, limit: int | None = None) -> str:
    """`frame` within the terminal's width. With more than `limit` rows, only its ends are shown."""
    width = terminal_width()
    cut = limit is not None and frame.height > limit
    shown = pl.concat([frame.head(_ENDS), frame.tail(_ENDS)]) if cut else frame
    columns = {series.name: _column(series) for series in shown if series.name != "note"}
    notes = shown["note"].cast(pl.String).to_list() if "note" in shown.columns else []
    marks = {text: f"[{n}]" for n, text in enumerate(dict.fromkeys(filter(None, notes)), start=1)}
    if marks:
        columns["note"] = TextColumn("note", [marks.get(text, "") for text in notes], right=False)
    if cut:
        for column in columns.values():
            column.cells.insert(_ENDS, "…")

    keys = [series.name for series in takewhile(_is_label, frame)]
    lines = []
    if span(list(columns.values())) > width and len(keys) < len(columns):
        same = [name for name in keys if name in columns and frame[name].n_unique() == 1]
        if same:
            lines += [wrapped(place({name: columns.pop(name).cells[0] for name in same})), ""]
    leading = [columns.pop(name) for name in keys if name in columns]
    lines += fitted(leading, list(columns.values()))
    footnotes = [f"{mark} {printable(text)}" for text, mark in marks.items()]
    if cut:
        footnotes.append(
            f"{shown.height} of {frame.height:,} rows. Choose some with --where, "
            "see all with --format table, or save them with -o FILE."
        )
    lines += [wrapped(text, indent="    ") for text in footnotes]
    return "\n".join(lines).rstrip()


def _is_label(series: pl.Series) -> bool:
    """Whether a column says what a row is about. Life tables and scores are shown here too."""
    return not series.dtype.is_float() or bool(_AGES.fullmatch(series.name))


def span(columns: Sequence[TextColumn]) -> int:
    return sum(column.width for column in columns) + len(_GUTTER) * (len(columns) - 1)


def _blocks(keys: list[TextColumn], values: list[TextColumn], width: int) -> list[list[TextColumn]]:
    """The columns in as many tables as the width asks for, each with the keys."""
    blocks = [keys + values[:1]]
    for column in values[1:]:
        if span([*blocks[-1], column]) > width:
            blocks.append(list(keys))
        blocks[-1].append(column)
    return blocks


def _column(series: pl.Series) -> TextColumn:
    values = series.to_list()
    if not series.dtype.is_float():
        cells = [MISSING if value is None else printable(str(value)) for value in values]
    elif _PERCENT.fullmatch(series.name):
        cells = [percent(value, 2 if series.name.endswith("_se") else 1) for value in values]
    else:
        style = "g" if _is_label(series) else f".{_decimals(series)}f"
        cells = [MISSING if value is None else format(value, style) for value in values]
    return TextColumn(printable(series.name), cells, right=series.dtype.is_numeric())


def _decimals(series: pl.Series) -> int:
    """Enough for the column's typical value to be read."""
    sizes = sorted(abs(value) for value in series if value and math.isfinite(value))
    if all(size.is_integer() for size in sizes) or sizes[-1] >= 1000:
        return 0
    if series.name in ("mx", "qx", "px"):
        return 5
    if sizes[-1] >= 1:
        return 2
    return min(2 - math.floor(math.log10(sizes[len(sizes) // 2])), 8)
