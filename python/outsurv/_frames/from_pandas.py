"""pandas frames, with the columns that polars' own conversion would refuse or misread."""

from typing import Any

import polars as pl

from outsurv._errors import DataError


def to_polars(frame: Any) -> pl.DataFrame:
    """Named levels of the index become columns."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(level=levels) if levels else frame
    names = [str(name) for name in frame.columns]
    for name in names:
        if names.count(name) > 1:
            raise DataError(f"There is more than one column {name!r}.")
    return pl.DataFrame({name: _column(frame.iloc[:, i]) for i, name in enumerate(names)})


def is_interval(value: object) -> bool:
    """Whether `value` is one of the bands that `pandas.cut` makes."""
    return type(value).__name__ == "Interval" and type(value).__module__.startswith("pandas")


def _column(values: Any) -> pl.Series:
    dtype = values.dtype
    if str(dtype).startswith("period"):
        is_year = str(dtype).startswith(("period[Y", "period[A"))
        return _column(
            (values.dt.year.astype("Int64") if is_year else values.astype(str)).mask(values.isna())
        )
    if str(dtype).startswith("interval"):
        return _column(values.astype("category"))
    if str(dtype) == "category" and str(dtype.categories.dtype).startswith("interval"):
        # The bands of `pandas.cut` become their text, such as `[0, 5)`, in their order.
        return _column(values.cat.rename_categories(str).cat.as_ordered())
    if getattr(dtype, "ordered", False) and all(isinstance(x, str) for x in dtype.categories):
        return _column(values.astype(object)).cast(pl.Enum(list(dtype.categories)))
    try:
        return pl.Series(pl.from_pandas(values))
    except (ImportError, TypeError, ValueError):
        # pyarrow is absent, or numbers and text are mixed, as in ages that end with "110+".
        cells = values.astype(object).where(values.notna(), None).tolist()
        if any(isinstance(cell, str) for cell in cells):
            cells = [None if cell is None else str(cell) for cell in cells]
        return pl.Series(cells, strict=False)
