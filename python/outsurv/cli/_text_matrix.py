"""The result of `subgroups` as a matrix of text."""

import polars as pl

from outsurv._frames.tidy import place, result_keys
from outsurv._labels.printable import printable
from outsurv.cli._text_table import TextColumn, fitted, percent, span, terminal_width, wrapped

_MOST_MATRICES = 40
# A matrix that is wider than the terminal is shown in pieces, up to this many columns.
_MOST_COLUMNS = 20


def pairs_title(group: str, across_sexes: bool) -> str:
    a, b = ("a male", "a female") if across_sexes else ("a member", "a member")
    return f"phi by {group}: the chance that {a} of group a outlives {b} of group b"


def matrices(result: pl.DataFrame, group: str) -> str | None:
    """A matrix for each combination of keys, or None if they are too many or too wide to read."""
    a, b = f"{group}_a", f"{group}_b"
    keys = [name for name in result_keys(result.columns) if name not in (a, b)]
    if result.n_unique(keys) > _MOST_MATRICES:
        return None
    blocks = []
    for values, pairs in result.group_by(keys, maintain_order=True):
        columns = _columns(pairs, a, b)
        if span(columns) > terminal_width():
            if len(columns) - 1 > _MOST_COLUMNS:
                return None
            columns = _numbered(columns)
        named = (f"{value:g}" if isinstance(value, float) else value for value in values)
        heading = f"{place(dict(zip(keys, named, strict=True)))}; rows are group a, columns group b"
        notes = pairs["note"].drop_nulls().unique(maintain_order=True)
        lines = [wrapped(heading), *fitted(columns[:1], columns[1:])[:-1]]
        lines += [wrapped(f"Note: {text}", indent="    ") for text in notes]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _numbered(columns: list[TextColumn]) -> list[TextColumn]:
    """With a number before each row's label, which then heads its column, if that is shorter."""
    labels, *values = columns
    heads = [column.head for column in values]
    if labels.cells != heads:
        return columns
    numbered = [TextColumn(f"({n})", column.cells) for n, column in enumerate(values, start=1)]
    if span(numbered) >= span(values):
        return columns
    rows = [f"{column.head} {label}" for column, label in zip(numbered, heads, strict=True)]
    return [TextColumn("", rows, right=False), *numbered]


def _columns(pairs: pl.DataFrame, a: str, b: str) -> list[TextColumn]:
    phi = {(row, column): value for row, column, value in pairs.select(a, b, "phi").iter_rows()}
    rows, columns = (pairs[name].unique().sort().to_list() for name in (a, b))
    return [
        TextColumn("", [printable(str(row)) for row in rows], right=False),
        *(
            TextColumn(printable(str(column)), [percent(phi.get((row, column))) for row in rows])
            for column in columns
        ),
    ]
