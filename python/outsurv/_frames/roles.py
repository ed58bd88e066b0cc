"""Which columns of a frame a job reads, and as what."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv import _options
from outsurv._errors import DataError, check_choice
from outsurv._frames import tidy
from outsurv._frames.numbers import holds_numbers, numeric, ordered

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
    tidy.require(names, age, *sides)
    kinds, source = _start(names, value, kind)
    not_lifespan = (
        kinds == ["dx"]
        and source != "dx"
        and (kind == "count" or source.lower() in _HEAD_COUNTS or not _AGE_NAME.search(age))
    )
    columns = {"age": ordered(schema, age, not_lifespan, kinds[0] in ("mx", "counts"))}
    own = "deaths" if kinds[0] == "counts" else kinds[0]
    if not not_lifespan and source in tidy.VALUE_COLUMNS:
        readable = (n for n in tidy.VALUE_COLUMNS if n in names and (n != source or n == own))
        columns |= {n: numeric(schema, n) for n in readable if holds_numbers(schema[n])}
    elif not not_lifespan:
        columns |= {n: numeric(schema, n) for n in ("ax", "deaths") if n in names and n != source}
    columns[own] = 1 - numeric(schema, source) if source == "px" else numeric(schema, source)
    if kinds[0] == "counts":
        columns["exposure"] = numeric(schema, "exposure")
    keys = tidy.key_columns(names, by, age, source, *sides)
    if by is None:
        # These would keep two places from being paired.
        keys = [key for key in keys if key not in tidy.other_names(*sides)]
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
    renamed = [("age", age), (own, "1 − px" if source == "px" else source)]
    rules = {"kinds": kinds, "not_lifespan": not_lifespan}
    return Layout(age, keys, columns, rules, renamed, schema[age])


def _start(names: list[str], value: str | None, kind: str | None) -> tuple[list[str], str]:
    """The kinds that a table may start from, and the column of the first."""
    if kind is not None:
        check_choice("kind", kind, (*_options.KINDS, "count"))
        value = kind if value is None else value
        tidy.require(names, value)
        return ["dx" if kind == "count" else kind], value
    if value is not None:
        tidy.require(names, value, *(["exposure"] if value == "deaths" else []))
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


def _smooth_from(columns: dict[str, pl.Expr], tables: list[str]) -> pl.Expr:
    age, (first, last) = columns["age"], _SMOOTH_AGES
    few = pl.when((age >= first) & (columns["deaths"] <= _FEW_DEATHS)).then(age).otherwise(last)
    start = few.clip(upper_bound=last).min()
    return start.over(tables or (age * 0).is_null())
