"""Keys that go with another column, and so must not keep its labels apart.

A label's code, its name in another language, and `Year Code` beside `year` are such keys. So is the
HMD's `territory`, which marks the two tables of a year in which a border moved.
"""

from collections.abc import Iterable, Sequence
from functools import partial

import polars as pl

from outsurv._frames import tidy
from outsurv._options import By

_BORDER_CHANGE = r"^\d+[+-]$"
_ACROSS_BORDERS = ("year", "cohort", "population", "code")


def candidates(column: str, keys: Iterable[str]) -> list[str]:
    """The keys that could repeat `column`.

    A year or a sex is never a repeat, and a place is never the repeat of a year or a sex.
    """
    places = ("population", "code")
    of_a_place = column in places or column not in tidy.USUAL_KEYS
    return [key for key in keys if key not in tidy.USUAL_KEYS or (key in places and of_a_place)]


def is_one_to_one(rows: pl.DataFrame, column: str, key: str) -> bool:
    """Whether each label of `column` has one value of `key`, which no other label has."""
    pairs = rows.select(label=pl.col(column), value=pl.col(key)).unique()
    return pairs["label"].is_unique().all() and pairs["value"].drop_nulls().is_unique().all()


def may_repeat(rows: pl.DataFrame, columns: Iterable[str], keys: Sequence[str]) -> bool:
    """Whether a key could repeat one of the `columns` in a frame of which these are some rows."""
    return any(
        is_one_to_one(rows, column, key) for column in columns for key in candidates(column, keys)
    )


def repeating(rows: pl.DataFrame, columns: Iterable[str], keys: Sequence[str]) -> list[str]:
    """The `keys` that only repeat one of the `columns`, with a value for each of several labels."""
    found = (
        key
        for column in columns
        for key in candidates(column, keys)
        if key != column
        and rows[key].drop_nulls().n_unique() > 1
        and is_one_to_one(rows, column, key)
    )
    return [*dict.fromkeys(found)]


def grouped(rows: pl.DataFrame, keys: Sequence[str]) -> list[list[str]]:
    """The `keys` in groups that repeat each other, each led by a key with a meaning of its own."""
    rest = sorted(keys, key=lambda key: key not in (*tidy.USUAL_KEYS, "cause"))
    groups = []
    while rest:
        groups.append([rest[0], *repeating(rows, rest[:1], rest)])
        rest = [key for key in rest if key not in groups[-1]]
    return groups


def without_year_repeats(frame: tidy.Frame, by: By) -> tidy.Frame:
    """`frame` without the keys that only repeat `year`, for a verb that follows lives through time.

    In a LazyFrame they become null. Keys that the user names with `by` are taken as given.
    """
    names = frame.collect_schema().names()
    keys = candidates("year", tidy.key_columns(names, by, "age")) if by is None else []
    if not keys or "year" not in names:
        return frame
    return tidy.deferred(frame, partial(_without_year_repeats, keys))


def _without_year_repeats(keys: list[str], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop(repeating(rows, ["year"], keys))


def blanked(rows: pl.DataFrame, names: Iterable[str]) -> pl.DataFrame:
    """`rows` with these columns null, so that they stay in the schema but tell nothing apart."""
    return rows.with_columns(pl.lit(None, rows.schema[name]).alias(name) for name in names)


def crosses_borders(keys: Sequence[str], across: Iterable[str]) -> bool:
    """Whether the frame has territories, and its tables meet those of other times or places."""
    return "territory" in keys and any(name in _ACROSS_BORDERS for name in across)


def after_border_changes(rows: pl.DataFrame, table: Sequence[str]) -> pl.DataFrame:
    """Of a year's two tables, `1959-` and `1959+`, the later, with its mark made null.

    `table` are the other columns that tell tables apart.
    """
    territory = pl.col("territory").cast(pl.String)
    marked = territory.str.contains(_BORDER_CHANGE).fill_null(False)
    has_later = (marked & territory.str.ends_with("+")).any().over(table or pl.lit(0))
    kept = rows.filter(~(marked & territory.str.ends_with("-") & has_later))
    return kept.with_columns(pl.when(~marked).then("territory"))


def names_places(territory: pl.Series) -> pl.Series:
    """The values of a column `territory` that are no marks of a border change."""
    text = territory.cast(pl.String)
    return text.filter(~text.str.contains(_BORDER_CHANGE)).unique(maintain_order=True)


def set_aside(
    rows: pl.DataFrame, across: Sequence[str], keys: Sequence[str], repeats: Sequence[str]
) -> pl.DataFrame:
    """`rows` made ready to be matched on `keys`, across the labels of the columns `across`.

    The `repeats` become null. They stay in the schema, which a LazyFrame must know beforehand.
    """
    if crosses_borders(keys, across):
        rows = after_border_changes(
            rows, [name for name in (*keys, *across) if name != "territory"]
        )
    return blanked(rows, repeats) if repeats else rows
