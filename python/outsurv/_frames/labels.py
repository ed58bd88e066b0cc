"""Which rows of a key column have a label that the user names."""

from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._shorten import quoted, some


def has_label(schema: pl.Schema, name: str, label: Any) -> pl.Expr:
    """Whether a row has `label`, given as a value or, as on a command line, as text."""
    column, dtype = pl.col(name), schema[name]
    if label is None:
        return column.is_null()
    if dtype == pl.Boolean and label in (0, 1):
        return column.eq(bool(label))
    if dtype == pl.Boolean or (isinstance(label, bool) and not dtype.is_numeric()):
        return column.cast(pl.String).str.to_lowercase().eq(str(label).lower())
    if dtype.is_temporal() and isinstance(label, date | time | timedelta):
        return column.eq(label)
    if dtype.is_numeric() and not isinstance(label, str):
        return column.eq(label)
    if dtype.is_float():
        return column.eq(pl.lit(label).cast(dtype, strict=False))
    return column.cast(pl.String).eq(pl.lit(label).cast(pl.String))


def with_label(column: pl.Series, label: Any) -> pl.Series:
    """`has_label` of each row, and false for a null. The usual labels need no query."""
    dtype = column.dtype
    is_text = type(label) is str and isinstance(dtype, pl.String)
    is_whole = type(label) is int and isinstance(dtype, pl.Int64) and abs(label) < 2**63
    if (is_text or is_whole) and not column.null_count():
        equal: pl.Series = column == label
        return equal
    test = has_label(pl.Schema({column.name: column.dtype}), column.name, label)
    return column.to_frame().select(test.fill_null(False)).to_series()


def absent_labels(frame: pl.DataFrame, name: str, wanted: Iterable[Any]) -> list[Any]:
    """Those of the `wanted` labels that no row has in the column `name`."""
    return [label for label in wanted if not with_label(frame[name], label).any()]


def check_labels(
    frame: pl.DataFrame, sides: Iterable[Mapping[str, Any]], rows: str = "table"
) -> None:
    """Refuse a side's label that no row has. One absent sex is only missing data."""
    wanted: dict[str, dict[Any, None]] = {}
    for labels in sides:
        for name, label in labels.items():
            wanted.setdefault(name, {})[label] = None
    for name, labels_of_column in wanted.items():
        absent = absent_labels(frame, name, labels_of_column)
        if frame.is_empty() or not absent:
            continue
        if name == "sex" and len(absent) < len(labels_of_column):
            continue
        found = some(frame[name].unique(maintain_order=True), show=quoted)
        advice = " φ compares two populations, male and female." if name == "sex" else ""
        raise DataError(
            f"No {rows} has {name} {' or '.join(map(repr, absent))}; there is only {found}.{advice}"
        )
