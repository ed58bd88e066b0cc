"""A result's notes: its sides named by their labels, and what holds for every row said once."""

from collections.abc import Collection, Sequence
from itertools import compress

import polars as pl

from outsurv._errors import warn
from outsurv._frames.no_query import FrameType
from outsurv._frames.sides import PLAIN_SUFFIXES, Side
from outsurv._frames.tidy import Frame

_SEPARATOR = "; "
# Labels make each row's note a separate string. To save memory, more rows say a and b instead.
_MOST_WITH_LABELS = 1_000_000
NOISY = (
    "Some of these φ rest on so few deaths that their standard error is over 2 points. ci=0.95 "
    "(--ci 0.95) gives their limits, and smooth (--smooth COL) steadier estimates for small areas."
)


def placeholder(position: int, side: Side) -> str:
    """What Rust calls a side. Where its label differs by row, a mark stands in for the label."""
    return f"{_mark(position)} {side.name}".rstrip() if side.each else side.name


def _mark(position: int) -> str:
    return f"\x00{position}"


def with_labels(result: pl.DataFrame, sides: Sequence[Side]) -> pl.DataFrame:
    """`result` with each side's label in place of its mark."""
    if not any(side.each for side in sides) or not result["note"].count():
        return result
    note = pl.col("note")
    if result["note"].count() > _MOST_WITH_LABELS:
        marks = [_mark(position) for position in range(len(sides))]
        return _rewritten(result, note.str.replace_many(marks, list(PLAIN_SUFFIXES)))
    for position, side in enumerate(sides):
        for column in list(side.each.values())[:1]:
            label = pl.col(column).cast(pl.String).fill_null("null")
            note = note.str.split(_mark(position)).list.join(label)
    return result.with_columns(note)


def _rewritten(result: pl.DataFrame, note: pl.Expr) -> pl.DataFrame:
    """`result` with each distinct note rewritten once, and shared by its rows."""
    distinct = result["note"].drop_nulls().unique()
    rewritten = distinct.to_frame().select(note).to_series()
    return result.with_columns(result["note"].replace_strict(distinct, rewritten, default=None))


def in_every_row(result: Frame, choices: Collection[str], least_rows: int = 2) -> list[str]:
    """Those `choices` that every row with an answer notes, if at least so many rows have one.

    The `choices` are those that Rust reports. In a note, the names of sides may precede them.
    """
    if not choices:
        return []
    names = result.collect_schema().names()
    answers = [name for name in ("phi", "contribution", "sensitivity") if name in names]
    if not answers:
        return []
    if isinstance(result, pl.DataFrame) and result["note"].count() < result[answers[0]].count():
        return []
    notes = result.lazy().filter(pl.col(answers[0]).is_not_null()).select("note")
    first = notes.head(least_rows).collect()["note"]
    if first.count() < least_rows:
        return []
    found = [part for part in first[0].split(_SEPARATOR) if part.endswith(tuple(choices))]
    if not found:
        return []
    parts = pl.col("note").str.split(_SEPARATOR)
    everywhere = notes.unique().select(
        parts.list.contains(pl.lit(part)).fill_null(False).all().alias(str(i))
        for i, part in enumerate(found)
    )
    return list(compress(found, everywhere.collect(engine="streaming").row(0)))


def say_once(result: FrameType, shared: Sequence[str]) -> FrameType:
    """Give the notes that all rows share as one warning, and take them out of the rows."""
    if shared:
        warn(f"In every row: {_SEPARATOR.join(shared)}.")
    return without(result, shared)


def without(result: FrameType, choices: Collection[str]) -> FrameType:
    """`result` with these choices taken out of its notes, whichever side they are about."""
    if not choices:
        return result
    is_choice = pl.element().str.contains(f"(?:{'|'.join(map(pl.escape_regex, choices))})$")
    rest = pl.col("note").str.split(_SEPARATOR).list.eval(pl.element().filter(~is_choice))
    note = rest.list.join(_SEPARATOR).replace("", None)
    if isinstance(result, pl.LazyFrame):
        return result.with_columns(note)
    return _rewritten(result, note) if result["note"].count() else result
