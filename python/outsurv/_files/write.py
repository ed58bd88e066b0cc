"""Write a frame as csv, json, parquet or xlsx."""

import io
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from outsurv._files.atomic import replacing

_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_ROWS_AT_ONCE = 100_000


def _csv(frame: pl.DataFrame) -> Iterator[bytes]:
    for start in range(0, max(frame.height, 1), _ROWS_AT_ONCE):
        yield frame.slice(start, _ROWS_AT_ONCE).write_csv(include_header=start == 0).encode()


def _json(frame: pl.DataFrame) -> Iterator[bytes]:
    """An array of objects, one to a line."""
    yield b"["
    for start in range(0, frame.height, _ROWS_AT_ONCE):
        lines = frame.slice(start, _ROWS_AT_ONCE).write_ndjson().rstrip("\n")
        opening = ",\n" if start else "\n"
        yield (opening + lines.replace("\n", ",\n")).encode()
    yield b"\n]\n"


def _parquet(frame: pl.DataFrame) -> Iterator[bytes]:
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    yield buffer.getvalue()


def _xlsx(frame: pl.DataFrame) -> Iterator[bytes]:
    """Each cell is written by its type, so that no text is taken for a formula or a link."""
    import xlsxwriter

    if frame.height >= _SHEET_ROWS:
        raise ValueError(
            f"A sheet holds {_SHEET_ROWS - 1:,} rows, and the result has {frame.height:,}. "
            "Write csv or parquet."
        )
    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    sheet = book.add_worksheet("outsurv")
    bold = book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, series in enumerate(frame):
        sheet.set_column(column, column, max(len(series.name) + 2, 12))
        _write_text(sheet, 0, column, series.name, bold)
        for row, cell in enumerate(series, start=1):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell) and _is_exact(cell):
                sheet.write_number(row, column, cell)
            elif cell is not None:
                if len(text := str(cell)) > _CELL_CHARACTERS:
                    raise ValueError(
                        f"A cell holds {_CELL_CHARACTERS:,} characters, and {series.name} has "
                        f"{len(text):,} in row {row}. Write csv or parquet."
                    )
                _write_text(sheet, row, column, text)
    book.close()
    yield buffer.getvalue()


def _is_exact(number: float) -> bool:
    """A spreadsheet keeps 15 digits, which would change a longer identifier."""
    return isinstance(number, float) or abs(number) < 10**15


def _write_text(sheet: Any, row: int, column: int, text: str, *style: object) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would put this into the file unescaped, taking it for its own markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


ENCODERS: dict[str, Callable[[pl.DataFrame], Iterator[bytes]]] = {
    "csv": _csv,
    "json": _json,
    "parquet": _parquet,
    "xlsx": _xlsx,
}


def extension(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def write_frame(frame: pl.DataFrame, path: str | os.PathLike[str], form: str) -> None:
    """Replace the file at `path` in one step. `form` is a key of `ENCODERS`."""
    # Python does the writing, because polars loses the error number of a full disk.
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.writelines(ENCODERS[form](frame))
