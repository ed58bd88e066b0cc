"""Which columns of a frame a job reads, and as what."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv import _options, _tidy
from outsurv._errors import DataError, check_choice

By = str | Iterable[str] | None
_KIND_OF = {"lx": "lx", "dx": "dx", "qx": "qx", "mx": "mx", "deaths": "counts"}
_AGE_NAME = re.compile(r"(^|[^a-z])(age|alter|edad|idade|et[aà]|âge)|^x$", re.IGNORECASE)
_HEAD_COUNTS = ("count", "exposure", "population", "pop")
# The HMD smooths from the first age in this range at which either sex has so few deaths.
_SMOOTH_AGES, _FEW_DEATHS = (80, 95), 100


@dataclass
class Layout:
    age: str
    keys: list[str]
    """Without the columns that tell the sides apart."""
    columns: dict[str, pl.Expr]
    """What Rust reads, by role."""
    rules: dict[str, Any]
    names: list[tuple[str, str]]
    age_type: pl.DataType

    @property
    def is_lifespan(self) -> bool:
        return not self.rules["not_lifespan"]


def find(
    schema: pl.Schema,
    sides: list[str],
    *,
    by: By = None,
    value: str | None = None,
    age: str = "age",
    kind: str | None = None,
    old_age: str | None = None,
) -> Layout:
    """`sides` are the columns that tell the compared tables apart."""
    names = schema.names()
    _tidy.require(names, age, *sides)
    kinds, source = _start(names, value, kind)
    not_lifespan = (
        kinds == ["dx"]
        and source != "dx"
        and (kind == "count" or source.lower() in _HEAD_COUNTS or not _AGE_NAME.search(age))
    )
    columns = {"age": _ordered(schema, age, not_lifespan, kinds[0] in ("mx", "counts"))}
    own = "deaths" if kinds[0] == "counts" else kinds[0]
    if not not_lifespan and source in _tidy.VALUE_COLUMNS:
        readable = (n for n in _tidy.VALUE_COLUMNS if n in names and (n != source or n == own))
        columns |= {n: _numeric(schema, n) for n in readable if _is_numeric(schema[n])}
    elif not not_lifespan:
        columns |= {n: _numeric(schema, n) for n in ("ax", "deaths") if n in names and n != source}
    columns[own] = 1 - _numeric(schema, source) if source == "px" else _numeric(schema, source)
    if kinds[0] == "counts":
        columns["exposure"] = _numeric(schema, "exposure")
    keys = _tidy.key_columns(names, by, age, source, *sides)
    if by is None:
        # These would keep two places from being paired.
        keys = [key for key in keys if key not in _tidy.other_names(*sides)]
    for key in [*keys, *sides]:
        if schema[key].is_nested() or schema[key] == pl.Object:
            raise DataError(
                f"Column {key!r} holds {schema[key]} and cannot be a key. Drop it, or pass by."
            )
    if old_age is not None:
        check_choice("old_age", old_age, ("kannisto",))
        if value not in (None, "deaths") or not {"deaths", "exposure"} <= columns.keys():
            raise DataError(
                "old_age='kannisto' fits its curve to counts, so it needs deaths and exposure."
            )
        kinds = ["counts"]
        tables = [key for key in [*keys, *sides] if key != "sex"]
        columns["smooth_from"] = _smooth_from(columns, tables)
    renamed = [("age", age), (own, own if source == "px" else source)]
    rules = {"kinds": kinds, "not_lifespan": not_lifespan}
    return Layout(age, keys, columns, rules, renamed, schema[age])


def _start(names: list[str], value: str | None, kind: str | None) -> tuple[list[str], str]:
    """The kinds that a table may start from, and the column of the first."""
    if kind is not None:
        check_choice("kind", kind, (*_options.KINDS, "count"))
        value = kind if value is None else value
        _tidy.require(names, value)
        return ["dx" if kind == "count" else kind], value
    if value is not None:
        _tidy.require(names, value, *(["exposure"] if value == "deaths" else []))
        kind = (_KIND_OF | {"px": "qx", "count": "dx", "exposure": "dx"}).get(value)
        if kind is None:
            raise ValueError(f"Say what {value!r} holds with kind: dx, lx, qx, mx or count.")
        return [kind], value
    present = [n for n in _KIND_OF if n in names and (n != "deaths" or "exposure" in names)]
    if present:
        return [_KIND_OF[name] for name in present], present[0]
    if "px" in names:
        return ["qx"], "px"
    raise DataError(
        "A life table needs lx, dx, qx, mx, or deaths with exposure, and there is only "
        f"{', '.join(names)}. If one of these holds them, name it with value and kind; "
        "value='count' compares the ages of the living."
    )


def _is_numeric(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype == pl.Null


def _ordered(schema: pl.Schema, name: str, not_lifespan: bool, needs_widths: bool) -> pl.Expr:
    """An Enum counts by the numbers in its labels if they rise, and otherwise by its order."""
    dtype = schema[name]
    if not isinstance(dtype, pl.Enum):
        return _numeric(schema, name)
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


def _numeric(schema: pl.Schema, name: str) -> pl.Expr:
    dtype = schema[name]
    if not _is_numeric(dtype):
        return _from_text(name, dtype)
    native = dtype in (pl.Float64, pl.Float32) or (dtype.is_integer() and "128" not in str(dtype))
    return pl.col(name) if native else pl.col(name).cast(pl.Float64)


def _from_text(name: str, dtype: pl.DataType) -> pl.Expr:
    if dtype not in (pl.String, pl.Categorical, pl.Enum):
        raise DataError(f"Column {name!r} must hold numbers, not {dtype}.")
    return pl.col(name).cast(pl.String).str.strip_chars(" +").cast(pl.Float64)


def _smooth_from(columns: dict[str, pl.Expr], tables: list[str]) -> pl.Expr:
    age, (first, last) = columns["age"], _SMOOTH_AGES
    few = pl.when((age >= first) & (columns["deaths"] <= _FEW_DEATHS)).then(age).otherwise(last)
    start = few.clip(upper_bound=last).min()
    return start.over(tables or (age * 0).is_null())
