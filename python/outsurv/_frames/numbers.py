"""A frame's columns as numbers, whatever their type."""

from collections.abc import Mapping

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import tidy


def holds_numbers(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype == pl.Null


def ordered(schema: pl.Schema, name: str, not_lifespan: bool, needs_widths: bool) -> pl.Expr:
    """An Enum counts by the numbers in its labels if they rise, and otherwise by its order."""
    dtype = schema[name]
    if not isinstance(dtype, pl.Enum):
        return numeric(schema, name)
    pattern = r"^\s*(-?\d+\.?\d*)[ +]*$" if not_lifespan else r"^\s*(\d+\.?\d*)"
    labels = dtype.categories.str.replace(r"(?i)^\s*(<|under|less than)\s*\d.*", "0")
    bounds = labels.str.extract(pattern).cast(pl.Float64)
    if not bounds.null_count() and bounds.is_sorted() and bounds.is_unique().all():
        return pl.col(name).to_physical().replace_strict(dict(enumerate(bounds)), default=None)
    if needs_widths:
        raise DataError(
            f"Rates need the width of each interval, and the labels of {name!r} do not give "
            "rising ages. Replace them with the intervals' lower bounds."
        )
    return pl.col(name).to_physical()


def numeric(schema: pl.Schema, name: str) -> pl.Expr:
    dtype = schema[name]
    if not holds_numbers(dtype):
        return _from_text(name, dtype)
    native = dtype in (pl.Float64, pl.Float32) or (dtype.is_integer() and "128" not in str(dtype))
    return pl.col(name) if native else pl.col(name).cast(pl.Float64)


def _from_text(name: str, dtype: pl.DataType, strict: bool = True) -> pl.Expr:
    if dtype not in (pl.String, pl.Categorical, pl.Enum):
        raise DataError(f"Column {name!r} must hold numbers, not {dtype}.")
    return pl.col(name).cast(pl.String).str.strip_chars(" +").cast(pl.Float64, strict=strict)


def selected(frame: pl.DataFrame, columns: Mapping[str, pl.Expr], keys: list[str]) -> pl.DataFrame:
    """The `columns`. Text that is no number is refused, with the `keys` of its row."""
    try:
        return frame.lazy().select(**columns).collect(engine="in-memory")
    except pl.exceptions.InvalidOperationError as error:
        cause = str(error).splitlines()[0]
    for name in dict.fromkeys(name for read in columns.values() for name in read.meta.root_names()):
        if frame.schema[name] in (pl.String, pl.Categorical, pl.Enum):
            number = _from_text(name, frame.schema[name], strict=False)
            for row in (
                frame.filter(number.is_null() & pl.col(name).is_not_null()).head(1).to_dicts()
            ):
                place = tidy.place({key: row[key] for key in keys if key != name})
                cause = f"{name} is {row[name]!r}" + (f" ({place})" if place else "")
                raise DataError(
                    f"Ages and values must be numbers, but {cause}. A missing one is null."
                )
    raise DataError(f"Ages and values must be numbers: {cause}")
