"""Which columns of a frame a job reads, and as what."""

import re
from dataclasses import dataclass

import polars as pl

from outsurv import _options
from outsurv._errors import DataError
from outsurv._frames import no_query, periods, tidy
from outsurv._frames.numbers import ages, holds_numbers, numeric, ordered
from outsurv._labels import follow_up
from outsurv._options import By, FrameKind, OldAge
from outsurv._spec import Rules, TableKind

_KIND_OF: dict[str, TableKind] = {
    "lx": "lx",
    "dx": "dx",
    "qx": "qx",
    "mx": "mx",
    "deaths": "counts",
}
_KIND_IF_NAMED: dict[str, TableKind] = {**_KIND_OF, "px": "qx", "count": "dx", "exposure": "dx"}
_AGE_NAME = re.compile(r"(^|[^a-z])(age|alter|edad|idade|et[aà]|âge)|^x$", re.IGNORECASE)
_HEAD_COUNTS = ("count", "exposure", "population", "pop")
# The HMD smooths from the first age in this range at which either sex has so few deaths.
_SMOOTH_AGES, _FEW_DEATHS = (80, 95), 100


@dataclass
class Roles:
    """The role of each column of a frame."""

    age: str
    keys: list[str]
    """Without the columns that tell the sides apart."""
    columns: dict[str, pl.Expr]
    """What Rust reads, by role."""
    rules: Rules
    names: list[tuple[str, str]]
    """The user's own names for some roles, for messages."""
    age_type: pl.DataType
    keys_are_inferred: bool
    """False if the user named the keys with `by`."""

    @property
    def is_lifespan(self) -> bool:
        return not self.rules.not_lifespan

    def with_age_type(self, result: tidy.Frame, name: str = "age") -> tidy.Frame:
        """`result` with its ages as integers again, if the frame's are."""
        if not self.age_type.is_integer():
            return result
        return no_query.cast(result, name, self.age_type)

    @property
    def allows_one_age(self) -> bool:
        """Whether a table may have one age, as the youngest cohort can. Else a key is wrong."""
        by_cohort = self.rules.cohort or "cohort" in self.columns
        return by_cohort and all(key in tidy.USUAL_KEYS and key != "year" for key in self.keys)


def find(
    schema: pl.Schema,
    sides: list[str],
    *,
    by: By = None,
    value: str | None = None,
    age: str = "age",
    kind: FrameKind | None = None,
    old_age: OldAge | None = None,
    check: bool = True,
    cohort: bool | None = None,
    keep_names: bool = False,
) -> Roles:
    """Give each column its role.

    `sides` are the columns that tell the compared tables apart. `cohort` says whether the tables
    follow birth cohorts; by default their keys do. With `keep_names`, a place's code stays a key
    when places are compared.
    """
    names = schema.names()
    has_values = value is not None or kind is not None or {*names} & {*_KIND_OF, "px"}
    if not has_values and follow_up.status_column(names):
        raise DataError(f"These are records of people, not life tables. {follow_up.POINTER}")
    tidy.require(names, age, *sides)
    kinds, source = _start(names, value, kind)
    not_lifespan = (
        kinds == ["dx"]
        and source != "dx"
        and (kind == "count" or source.lower() in _HEAD_COUNTS or not _AGE_NAME.search(age))
    )
    if not_lifespan:
        columns = {"age": ordered(schema, age)}
    else:
        columns = {"age": ages(schema, age, needs_widths=kinds[0] in ("mx", "counts"))}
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
    if by is None and not keep_names:
        # These would keep two places from being paired.
        keys = [key for key in keys if key not in tidy.other_names(*sides)]
    for key in [*keys, *sides]:
        if schema[key].is_nested() or schema[key] == pl.Object:
            raise DataError(
                f"Column {key!r} holds {schema[key]} and cannot be a key. Drop it, or pass by."
            )
    if old_age is not None:
        _options.check("old_age", old_age, OldAge)
        if value not in (None, "deaths") or not {"deaths", "exposure"} <= columns.keys():
            raise DataError(
                "old_age='kannisto' fits its curve to counts, so it needs deaths and exposure."
            )
        kinds = ["counts"]
        tables = [key for key in [*keys, *sides] if key != "sex"]
        columns["smooth_from"] = _smooth_from(columns, tables)
    renamed = [("age", age), (own, "1 − px" if source == "px" else source)]
    is_cohort = periods.is_cohort(schema) if cohort is None else cohort
    if isinstance(is_cohort, pl.Expr):
        columns["cohort"] = is_cohort.cast(pl.UInt8)
    rules = Rules(
        kinds,
        not_lifespan=not_lifespan,
        cohort=is_cohort is True,
        check=_options.switch("check", check),
    )
    return Roles(age, keys, columns, rules, renamed, schema[age], by is None)


def _start(
    names: list[str], value: str | None, kind: FrameKind | None
) -> tuple[list[TableKind], str]:
    """The kinds that a table may start from, and the column of the first."""
    if kind is not None:
        _options.check("kind", kind, FrameKind)
        value = kind if value is None else value
        tidy.require(names, value)
        return ["dx" if kind == "count" else kind], value
    if value is not None:
        tidy.require(names, value, *(["exposure"] if value == "deaths" else []))
        if value not in _KIND_IF_NAMED:
            raise ValueError(f"Say what {value!r} holds with kind: dx, lx, qx, mx or count.")
        return [_KIND_IF_NAMED[value]], value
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
