"""A result's notes: its sides named by their labels, and what holds for every row said once."""

from collections.abc import Sequence

import polars as pl

from outsurv._errors import warn
from outsurv._frames.no_query import FrameType
from outsurv._frames.sides import PLAIN_SUFFIXES, Side
from outsurv._frames.tidy import Frame

_SEPARATOR = "; "
# With labels in it, each row's note is a text of its own. Past this many, the sides are a and b.
_MOST_WITH_LABELS = 1_000_000
# Words of the notes in `note.rs` that tell of a choice of ours. A doubt about the data, or the
# cause of a null, stays in its row however many rows have it.
_CHOICES = (
    "so its tail is extrapolated",
    "regrouped to the ages",
    "closed early",
    "its survivors are interpolated",
    "the rates are as observed",
    "kl leaves out",
)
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


def has_doubt() -> pl.Expr:
    """Whether a row that has an answer notes more than choices of ours."""
    is_doubt = ~pl.element().str.contains_any(list(_CHOICES))
    return pl.col("note").str.split(_SEPARATOR).list.eval(is_doubt).list.any().fill_null(False)


def _shared_choices(result: Frame) -> list[str]:
    """The choices that are noted in every row that has an answer, if several rows have one."""
    names = result.collect_schema().names()
    answers = [name for name in ("phi", "contribution", "sensitivity") if name in names]
    if not answers:
        return []
    if isinstance(result, pl.DataFrame) and result["note"].count() < result[answers[0]].count():
        return []
    notes = result.lazy().filter(pl.col(answers[0]).is_not_null()).select("note")
    first = notes.head(2).collect()["note"]
    if first.count() < 2:
        return []
    choices = [part for part in first[0].split(_SEPARATOR) if any(c in part for c in _CHOICES)]
    if not choices:
        return []
    parts = pl.col("note").str.split(_SEPARATOR)
    everywhere = notes.unique().select(
        parts.list.contains(pl.lit(choice)).fill_null(False).all().alias(choice)
        for choice in choices
    )
    return [column.name for column in everywhere.collect(engine="streaming") if column.item()]


def say_once(result: FrameType) -> FrameType:
    """Warn of the choices that every row notes, and take them out of the rows."""
    choices = _shared_choices(result)
    if not choices:
        return result
    warn(f"In every row: {_SEPARATOR.join(choices)}.")
    rest = (
        pl.col("note")
        .str.split(_SEPARATOR)
        .list.eval(pl.element().filter(~pl.element().is_in(choices)))
    )
    note = rest.list.join(_SEPARATOR).replace("", None)
    if isinstance(result, pl.LazyFrame):
        return result.with_columns(note)
    return _rewritten(result, note)
