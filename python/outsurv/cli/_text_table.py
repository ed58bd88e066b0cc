"""A result as aligned text: probabilities in percent, and notes as footnotes."""

import math
import re
import shutil
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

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


@dataclass(frozen=True)
class Column:
    head: str
    cells: list[str]
    right: bool = True

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.head, *self.cells]))


def percent(share: float | None, decimals: int = 1) -> str:
    return MISSING if share is None else f"{share * 100:.{decimals}f}%"


def aligned(columns: Sequence[Column]) -> list[str]:
    """A line of heads, a rule, and a line for each row."""
    padded = []
    for column in columns:
        width = column.width
        texts = [column.head, "─" * width, *column.cells]
        room = [" " * (width - cell_len(text)) for text in texts]
        pairs = zip(room, texts, strict=True) if column.right else zip(texts, room, strict=True)
        padded.append(["".join(pair) for pair in pairs])
    return [_GUTTER.join(line).rstrip() for line in zip(*padded, strict=True)]


def table(frame: pl.DataFrame, *, limit: int | None = None) -> str:
    """`frame` within the terminal's width. With more than `limit` rows, only its ends are shown."""
    width = shutil.get_terminal_size((10_000, 0)).columns
    cut = limit is not None and frame.height > limit
    shown = pl.concat([frame.head(_ENDS), frame.tail(_ENDS)]) if cut else frame
    columns = {series.name: _column(series) for series in shown if series.name != "note"}
    notes = shown["note"].cast(pl.String).to_list() if "note" in shown.columns else []
    marks = {text: f"[{n}]" for n, text in enumerate(dict.fromkeys(filter(None, notes)), start=1)}
    if marks:
        columns["note"] = Column("note", [marks.get(text, "") for text in notes], right=False)
    if cut:
        for column in columns.values():
            column.cells.insert(_ENDS, "…")

    keys = [series.name for series in takewhile(_is_label, frame)]
    lines = []
    if span(list(columns.values())) > width and len(keys) < len(columns):
        same = [name for name in keys if name in columns and frame[name].n_unique() == 1]
        if same:
            lines += [place({name: columns.pop(name).cells[0] for name in same}), ""]
    leading = [columns.pop(name) for name in keys if name in columns]
    for block in _blocks(leading, list(columns.values()), width):
        lines += [*aligned(block), ""]
    footnotes = [f"{mark} {printable(text)}" for text, mark in marks.items()]
    if cut:
        footnotes.append(
            f"{shown.height} of {frame.height:,} rows. Choose some with --where, "
            "see all with --format table, or save them with -o FILE."
        )
    lines += [textwrap.fill(text, width, subsequent_indent="    ") for text in footnotes]
    return "\n".join(lines).rstrip()


def _is_label(series: pl.Series) -> bool:
    """Whether a column says what a row is about. Life tables and scores are shown here too."""
    return not series.dtype.is_float() or bool(_AGES.fullmatch(series.name))


def span(columns: Sequence[Column]) -> int:
    return sum(column.width for column in columns) + len(_GUTTER) * (len(columns) - 1)


def _blocks(keys: list[Column], values: list[Column], width: int) -> list[list[Column]]:
    """The columns in as many tables as the width asks for, each with the keys."""
    blocks = [keys + values[:1]]
    for column in values[1:]:
        if span([*blocks[-1], column]) > width:
            blocks.append(list(keys))
        blocks[-1].append(column)
    return blocks


def _column(series: pl.Series) -> Column:
    values = series.to_list()
    if not series.dtype.is_float():
        cells = [MISSING if value is None else printable(str(value)) for value in values]
    elif _PERCENT.fullmatch(series.name):
        cells = [percent(value, 2 if series.name.endswith("_se") else 1) for value in values]
    else:
        style = "g" if _is_label(series) else f".{_decimals(series)}f"
        cells = [MISSING if value is None else format(value, style) for value in values]
    return Column(printable(series.name), cells, right=series.dtype.is_numeric())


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
