"""The result of `subgroups` as a matrix of text."""

import shutil

import polars as pl

from outsurv._frames.tidy import place, result_keys
from outsurv._labels.printable import printable
from outsurv.cli._text_table import Column, aligned, percent, span

_MOST_MATRICES = 40


def matrices(result: pl.DataFrame, group: str) -> str | None:
    """A matrix for each combination of keys, or None if they are too many or too wide to read."""
    a, b = f"{group}_a", f"{group}_b"
    keys = [name for name in result_keys(result.columns) if name not in (a, b)]
    if result.n_unique(keys) > _MOST_MATRICES:
        return None
    blocks = []
    for values, pairs in result.group_by(keys, maintain_order=True):
        columns = _columns(pairs, a, b)
        if span(columns) > shutil.get_terminal_size((10_000, 0)).columns:
            return None
        named = (f"{value:g}" if isinstance(value, float) else value for value in values)
        heading = f"{place(dict(zip(keys, named, strict=True)))}; rows are {a}, columns {b}"
        notes = pairs["note"].drop_nulls().unique(maintain_order=True)
        lines = [heading, *aligned(columns), *(f"Note: {text}" for text in notes)]
        blocks.append("\n".join(map(printable, lines)))
    return "\n\n".join(blocks)


def _columns(pairs: pl.DataFrame, a: str, b: str) -> list[Column]:
    phi = {(row, column): value for row, column, value in pairs.select(a, b, "phi").iter_rows()}
    rows, columns = (pairs[name].unique().sort().to_list() for name in (a, b))
    return [
        Column("", [printable(str(row)) for row in rows], right=False),
        *(
            Column(printable(str(column)), [percent(phi.get((row, column))) for row in rows])
            for column in columns
        ),
    ]
