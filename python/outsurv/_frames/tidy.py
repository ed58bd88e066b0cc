"""The tidy frame: which columns hold values, which are keys, and how a table is named."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import fork, from_pandas, no_query
from outsurv._options import By
from outsurv._shorten import some

Frame = pl.DataFrame | pl.LazyFrame
TABLE_COLUMNS = ("mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex")
COUNTS = ("deaths", "exposure", "count")
VALUE_COLUMNS = (*TABLE_COLUMNS, *COUNTS)
USUAL_KEYS = ("population", "code", "year", "cohort", "territory", "sex", "draw")
FIRST_UN_REGION = 900
"""The UN's codes from this one on are of regions and other sums of countries."""


def as_polars(frame: Any) -> Frame:
    """A polars frame as it is; a pandas frame or an Arrow table as a DataFrame."""
    fork.check_polars()
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame
    if type(frame).__module__.partition(".")[0] == "pandas" and hasattr(frame, "columns"):
        return from_pandas.to_polars(frame)
    if hasattr(frame, "__arrow_c_stream__"):
        return pl.DataFrame(frame)
    raise TypeError(
        f"Expected a polars or pandas frame or an Arrow table, not {type(frame).__name__}. "
        "To start from a file, pass outsurv.read(path)."
    )


def as_eager(frame: Any) -> pl.DataFrame:
    """`as_polars`, collected."""
    frame = as_polars(frame)
    return frame.collect() if isinstance(frame, pl.LazyFrame) else frame


def deferred(
    frame: Frame,
    compute: Callable[[pl.DataFrame], pl.DataFrame],
    schema: Mapping[str, Any] | None = None,
    *,
    filter_first: bool = False,
) -> Frame:
    """`compute` of a DataFrame now, or of a LazyFrame once it is collected.

    `schema` is the result's; by default that of `compute` on no rows. With `filter_first`, polars
    may move a filter of the result ahead of `compute`. A column that `compute` drops once it sees
    the rows is null in a lazy result.
    """
    if isinstance(frame, pl.DataFrame):
        return compute(frame)
    schema = schema or compute(pl.DataFrame(schema=frame.collect_schema())).schema
    return as_step(frame, compute, schema, filter_first=filter_first, in_parts=False)


def as_step(
    frame: pl.LazyFrame,
    compute: Callable[[pl.DataFrame], pl.DataFrame],
    schema: Mapping[str, Any],
    *,
    filter_first: bool,
    in_parts: bool,
) -> pl.LazyFrame:
    """`compute` as a step of the query. If `in_parts`, polars may hand it any parts of the rows."""
    # Older polars treats any two functions of one input as equal and runs only the first. A column
    # with a random name keeps them apart.
    mark = f"__{os.urandom(8).hex()}"
    return frame.with_columns(pl.lit(None).alias(mark)).map_batches(
        partial(_on_collect, compute, mark, dict(schema)),
        schema=dict(schema),
        predicate_pushdown=filter_first,
        projection_pushdown=False,
        slice_pushdown=False,
        streamable=in_parts,
    )


class LazyDataError(DataError, pl.exceptions.ComputeError):
    """Wrong data in a lazy query, which whoever collects it can catch as polars' own error."""


def _on_collect(
    compute: Callable[[pl.DataFrame], pl.DataFrame],
    mark: str,
    schema: Mapping[str, Any],
    frame: pl.DataFrame,
) -> pl.DataFrame:
    try:
        return with_all_columns(compute(no_query.without(frame, mark)), schema)
    except DataError as error:
        raise LazyDataError(str(error)) from None


def with_all_columns(frame: pl.DataFrame, schema: Mapping[str, Any]) -> pl.DataFrame:
    """`frame` with nulls in the columns of `schema` that it lacks."""
    absent = [name for name in schema if name not in frame.columns]
    if not absent:
        return frame
    return frame.with_columns(pl.lit(None, schema[n]).alias(n) for n in absent).select(*schema)


def require(columns: Sequence[str], *needed: str) -> None:
    """Refuse a frame that lacks one of the `needed` columns."""
    for name in needed:
        if name not in columns:
            raise DataError(f"There is no column {name!r}. The columns are: {some(columns, 40)}.")
    check_names(needed)


def is_pattern(name: str) -> bool:
    """Whether polars takes a column's name for a pattern of names."""
    return name == "*" or (name.startswith("^") and name.endswith("$"))


def check_names(names: Iterable[str]) -> None:
    """Refuse a column's name that polars would take for a pattern, or cannot hand to Rust."""
    for name in names:
        if is_pattern(name):
            raise DataError(
                f"polars takes the name of the column {name!r} for a pattern. Rename the column."
            )
        if "\x00" in name:
            raise DataError(f"The name of the column {name!r} holds a NUL. Rename the column.")


def key_columns(columns: Sequence[str], by: By, *not_keys: str) -> list[str]:
    """The user's `by`, or else every column that holds no values and is not in `not_keys`."""
    if by is None:
        keys = [name for name in columns if name not in (*VALUE_COLUMNS, "note", *not_keys)]
        check_names(keys)
        return keys
    keys = [by] if isinstance(by, str) or not isinstance(by, Iterable) else list(by)
    if not all(isinstance(key, str) for key in keys):
        raise TypeError("by must be a column's name, or a list of names.")
    keys = list(dict.fromkeys(keys))
    require(columns, *keys)
    return [name for name in keys if name not in not_keys]


def result_keys(columns: Sequence[str], first_value: str = "phi") -> list[str]:
    """A result's keys: the columns before its first value, and usual keys that were added later."""
    first = columns.index(first_value)
    later = [name for name in columns[first:] if name in (*USUAL_KEYS, "from_age")]
    check_names(columns[:first])
    return [*columns[:first], *later]


def estimates(columns: Sequence[str]) -> list[str]:
    """The columns of a result that have a standard error."""
    return [name for name in columns if f"{name}_se" in columns]


def other_names(*columns: str) -> list[str]:
    """The columns that only name again what these do: a place's code, and a code's place."""
    pairs = {"population": "code", "code": "population"}
    return [pairs[column] for column in columns if column in pairs]


def check_free(keys: Iterable[str], columns: Iterable[str]) -> None:
    """Refuse a key that has the name of one of a result's own columns."""
    clashes = sorted({*keys} & {*columns})
    if clashes:
        raise DataError(
            f"The result has its own column {clashes[0]!r}, so that cannot be a key. Rename "
            "it, or pass by."
        )


def total(name: str) -> pl.Expr:
    """The sum of a count, which is missing if any part of it is."""
    return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum()).alias(name)


def first_row(frame: pl.DataFrame, where: pl.Expr | pl.Series) -> dict[str, Any] | None:
    """The first row that meets a condition, to name in a message."""
    found = frame.filter(where)
    return found.row(0, named=True) if found.height else None


def refuse(frame: pl.DataFrame, wrong: pl.Expr, shown: Sequence[str], fault: str) -> None:
    """Raise the `fault` if a row is `wrong`, and name the first such row by the `shown` columns."""
    if row := first_row(frame, wrong):
        raise DataError(f"{fault} ({place({name: row[name] for name in shown})}).")


def place(keys: Mapping[str, object]) -> str:
    """A table's name in a message: `population=SWE, year=1950, sex=male`."""
    return ", ".join(f"{name}={'null' if key is None else key}" for name, key in keys.items())
