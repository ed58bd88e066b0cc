"""A frame's columns as numbers, whatever their type."""

from collections.abc import Mapping

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import tidy
from outsurv._labels import ordered_columns
from outsurv._labels.ordered_columns import TEXT_TYPES


def holds_numbers(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype == pl.Null


def ages(schema: pl.Schema, name: str = "age", *, needs_widths: bool = True) -> pl.Expr:
    """The lower bounds of ages that are numbers, labels such as `85+`, or the levels of an Enum."""
    dtype = schema[name]
    if isinstance(dtype, pl.Enum):
        return _by_level(name, ordered_columns.of_levels(name, dtype, needs_widths))
    if dtype in TEXT_TYPES:
        return pl.col(name).map_batches(ordered_columns.of_text, pl.Float64, is_elementwise=True)
    return numeric(schema, name)


def ordered(schema: pl.Schema, name: str) -> pl.Expr:
    """An ordered variable other than age. An Enum counts by its order, unless it is of numbers."""
    dtype = schema[name]
    if not isinstance(dtype, pl.Enum):
        return ages(schema, name)
    values = dtype.categories.str.strip_chars(" +").cast(pl.Float64, strict=False)
    if values.null_count() or not (values.is_sorted() and values.is_unique().all()):
        return pl.col(name).to_physical()
    return _by_level(name, values.to_list())


def _by_level(name: str, values: list[float]) -> pl.Expr:
    by_rank = dict(enumerate(values))
    return pl.col(name).to_physical().replace_strict(by_rank, default=None, return_dtype=pl.Float64)


def numeric(schema: pl.Schema, name: str) -> pl.Expr:
    """A column in a type that Rust reads. Text that is no number is left for `selected`."""
    dtype = schema[name]
    if dtype in TEXT_TYPES:
        return pl.col(name).cast(pl.String).str.strip_chars(" +").cast(pl.Float64, strict=False)
    if not holds_numbers(dtype):
        raise DataError(f"Column {name!r} must hold numbers, not {dtype}.")
    native = dtype in (pl.Float64, pl.Float32) or (dtype.is_integer() and "128" not in str(dtype))
    return pl.col(name) if native else pl.col(name).cast(pl.Float64)


def series(
    frame: pl.DataFrame, columns: Mapping[str, pl.Expr], keys: list[str]
) -> dict[str, pl.Series]:
    """`selected`, without a query if the columns are read as they are."""
    if all(column.meta.is_column() for column in columns.values()):
        return {
            role: frame.get_column(column.meta.output_name()) for role, column in columns.items()
        }
    return selected(frame, columns, keys).to_dict()


def selected(frame: pl.DataFrame, columns: Mapping[str, pl.Expr], keys: list[str]) -> pl.DataFrame:
    """The `columns`. Text that is no number is refused, with the `keys` of its row."""
    read = frame.lazy().select(**columns).collect(engine="in-memory")
    schema = frame.schema
    for role, column in columns.items():
        names = column.meta.root_names()
        if len(names) != 1 or schema[names[0]] not in TEXT_TYPES:
            continue
        name = names[0]
        unread = read[role].is_null() & frame[name].is_not_null()
        if row := tidy.first_row(frame, unread):
            place = tidy.place({key: row[key] for key in keys if key != name})
            where = f" ({place})" if place else ""
            raise DataError(
                f"Ages and values must be numbers, but {name} is {row[name]!r}{where}. "
                "A missing one is null."
            )
    return read
