"""Which rows of a key column have a label that the user names."""

from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import from_pandas, places
from outsurv._shorten import clipped, quoted, some


def as_in(column: pl.Series, label: Any) -> Any:
    """`label` as the column writes it: `SWE` for `Sweden`, if the column holds such codes.

    A label stays as it is if the column has it, or has not exactly one other name for that place.
    """
    if not isinstance(label, str) or with_exact_label(column, label).any():
        return label
    same = places.same_place(label, column.drop_nulls().unique().to_list())
    return same[0] if len(same) == 1 else label


def has_label(schema: pl.Schema, name: str, label: Any) -> pl.Expr:
    """Whether a row has `label`, or the column's own name for the place that `label` names."""
    if isinstance(label, str) and name != "sex" and places.is_place(label):
        return pl.col(name).map_batches(partial(_with_label, label), pl.Boolean)
    return _has_exact_label(name, schema[name], label)


def _with_label(label: Any, column: pl.Series) -> pl.Series:
    return with_exact_label(column, as_in(column, label))


def _has_exact_label(name: str, dtype: pl.DataType, label: Any) -> pl.Expr:
    """`label` is a value or, as on a command line, its text."""
    column, label = pl.col(name), _plain(name, label)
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


def _plain(name: str, label: Any) -> Any:
    """`label` as a value that polars takes. A collection of labels is refused."""
    if label is None or isinstance(label, str | bytes | Real | Decimal | date | time | timedelta):
        return label
    if from_pandas.is_interval(label):
        return str(label)
    if isinstance(label, Iterable):
        raise TypeError(f"Expected one label of {name!r}, not {clipped(repr(label))}.")
    return label


def with_exact_label(column: pl.Series, label: Any) -> pl.Series:
    """Whether each row has `label` itself; false for a null. The usual labels need no query."""
    dtype = column.dtype
    is_text = type(label) is str and isinstance(dtype, pl.String)
    is_whole = type(label) is int and isinstance(dtype, pl.Int64) and abs(label) < 2**63
    if (is_text or is_whole) and not column.null_count():
        equal: pl.Series = column == label
        return equal
    test = _has_exact_label(column.name, dtype, label)
    return column.to_frame().select(test.fill_null(False)).to_series()


def absent_labels(frame: pl.DataFrame, name: str, wanted: Iterable[Any]) -> list[Any]:
    """Those of the `wanted` labels that no row has in the column `name`."""
    return [label for label in wanted if not _with_label(label, frame[name]).any()]


def check_labels(
    frame: pl.DataFrame, sides: Iterable[Mapping[str, Any]], rows: str = "table"
) -> None:
    """Refuse a side's label that no row has. One absent sex is only missing data."""
    wanted: dict[str, dict[Any, None]] = {}
    for labels in sides:
        for name, label in labels.items():
            wanted.setdefault(name, {})[_plain(name, label)] = None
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
