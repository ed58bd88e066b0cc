"""`by_cohort`: the rates of birth cohorts, from those of calendar years."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from outsurv import _memory
from outsurv._errors import DataError
from outsurv._frames import companions, periods, roles, tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._options import TableOptions
from outsurv._signature import takes
from outsurv._verbs.life_table import life_table
from outsurv._verbs.standard import standard, with_age

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from outsurv._verbs.lexis import Lexis

_MOST_ROWS = 300_000_000
# The measured peak of memory, for each cell of the bound on the result and each row of a future.
_BYTES_A_CELL, _BYTES_A_FUTURE_ROW = 7, 45


@verb
@takes(TableOptions)
def by_cohort(
    frame: AnyFrame, future: AnyFrame | None = None, **options: "Unpack[TableOptions]"
) -> Frame:
    """Tidy `mx` of birth cohorts, with `cohort` in place of `year`, for `cohort` to compare.

    Those born in year c live age x in the years c + x and c + x + 1, and get the mean of the two
    rates. A cohort has rows from the tables' first age to the last that it has reached.

    Args:
        frame: period life tables, rates or counts, with a `year`.
        future: rates that continue them, such as `forecast` gives. Where both have a year, `frame`
            is used. A key that `future` alone has, such as `draw`, stays a key.
        by: the key columns; by default all that hold no years, ages or values.
        value: the column of `frame` to start from; by default `mx`, and else as in `life_table`.
        errors: `raise` stops at wrong data; `null` gives null rates, with a warning of the cause.

    Returns:
        The other keys, `sex`, `cohort` (the year of birth), `age` and the death rate `mx`.

    >>> import outsurv
    >>> born = outsurv.cohort(by_cohort(outsurv.demo_data()), to_age=50).filter(cohort=1960)
    >>> round(born["phi"].item(), 3)
    0.476
    """
    frame, age = standard(tidy.as_polars(frame), options), options.get("age", "age")
    later = None if future is None else tidy.as_eager(future)
    if later is not None and age in later.columns:
        later = tidy.as_eager(with_age(later, age, options.get("by")))
    names = frame.collect_schema().names()
    frame = companions.without_year_repeats(frame, options.get("by"))
    if later is not None and options.get("by") is None and "year" in later.columns:
        repeats = companions.repeating(
            later, ["year"], tidy.key_columns(later.columns, None, "age")
        )
        dropped = {*names} - {*frame.collect_schema()}
        later = companions.blanked(later, repeats).drop(dropped, strict=False)
    cohorts = Cohorts.of(frame.collect_schema(), later, options)

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        return cohorts.rates(observed_rates(rows, cohorts.keys, options))

    return tidy.deferred(frame, compute, cohorts.schema).rename({"age": age})


def observed_rates(frame: pl.DataFrame, keys: list[str], options: TableOptions) -> pl.DataFrame:
    """The `keys`, `year`, `age` and `mx` of period tables of any kind, checked as life tables."""
    if periods.has_both(frame.schema):
        frame = frame.filter(periods.rows_by("year"))
    has_rates = "mx" in frame.columns and frame["mx"].count() > 0
    tables = life_table(
        frame,
        by=[*keys, "year"],
        value="mx" if has_rates else None,
        check=options.get("check", True),
        errors=options.get("errors", "raise"),
    )
    # Rounded survivors may end before the table does, and then give no rate.
    rates = tables.filter((pl.col("lx") > 0).fill_null(True)).select(*keys, "year", "age", "mx")
    return periods.in_single_years(rates, keys)


@dataclass(frozen=True)
class Cohorts:
    """How the rates of calendar years, observed and to come, become those of cohorts."""

    keys: list[str]
    options: TableOptions
    future: pl.DataFrame | None
    paths: list[str]
    """The keys that `future` alone has."""
    schema: dict[str, pl.DataType]
    """The result's."""

    @classmethod
    def of(cls, schema: pl.Schema, future: pl.DataFrame | None, options: TableOptions) -> "Cohorts":
        tidy.require(schema.names(), "year")
        keys = [
            key
            for key in roles.find(schema, ["year"], by=options.get("by")).keys
            if key != "cohort"
        ]
        if "sex" in schema and "sex" not in keys:
            keys.append("sex")
        types, paths = {key: schema[key] for key in keys}, []
        if future is not None:
            for name in (*keys, "year", "age"):
                if name not in future.columns:
                    raise DataError(
                        f"future has no column {name!r}, so it cannot continue these tables. "
                        "Pass by, with the keys that both have."
                    )
            others = tidy.key_columns(future.columns, None, "year", "age", *keys)
            paths = [key for key in others if key not in schema]
            types |= {key: future.schema[key] for key in paths}
        age = pl.Int64() if schema["age"].is_integer() else pl.Float64()
        types |= {"cohort": pl.Int64(), "age": age, "mx": pl.Float64()}
        return cls(keys, options, future, paths, types)

    def rates(self, observed: pl.DataFrame, wanted: list[int] | None = None) -> pl.DataFrame:
        """Of every cohort that can be followed, or of those `wanted`."""
        self._check_size(observed, wanted)
        parts = [pl.DataFrame(schema=self.schema)]
        for head, lexis in self._surfaces(observed):
            born = pl.Series("cohort", lexis.cohorts(), pl.Int64)
            born = born if wanted is None else born.filter(born.is_in(wanted))
            cells, rates = lexis.of_cohorts(born.to_numpy())
            table = (
                head.join(cells, how="cross", maintain_order="left_right") if head.width else cells
            )
            parts.append(table.with_columns(rates).cast(pl.Schema(self.schema)))
        return pl.concat(parts)

    def _check_size(self, observed: pl.DataFrame, wanted: list[int] | None) -> None:
        """Refuse too large a result from an upper bound on its rows, before any is made."""
        if observed.is_empty():
            return
        year = pl.col("year")
        last, paths, cells = year.max(), 1, 0
        if self.future is not None and self.future.height:
            if self.future.schema["year"].is_numeric():
                last = pl.max_horizontal(last, pl.lit(self.future["year"].max()))
            paths = _distinct(self.future, self.paths).height if self.paths else 1
            cells = self.future.height
        cohorts = last - year.min() if wanted is None else pl.lit(len(wanted))
        sizes = observed.group_by(self.keys or pl.lit(0)).agg(
            __rows=(cohorts * pl.col("age").n_unique().cast(pl.Int64)).cast(pl.Int64)
        )
        rows = paths * int(sizes["__rows"].sum())
        _memory.check_size(
            "The cohorts",
            rows,
            _MOST_ROWS,
            _BYTES_A_CELL * len(self.schema) * rows + _BYTES_A_FUTURE_ROW * cells,
            "Take fewer paths, years or populations at a time. cohort(from_period=True) gives "
            "limits from any number of paths in little memory.",
        )

    def _surfaces(self, observed: pl.DataFrame) -> list[tuple[pl.DataFrame, "Lexis"]]:
        """For each series of tables: its keys, in a row for each path, and its rates."""
        from outsurv._verbs.lexis import Lexis

        def split(rows: pl.DataFrame) -> dict[tuple[object, ...], pl.DataFrame]:
            return rows.partition_by(self.keys, as_dict=True) if self.keys else {(): rows}

        if observed.is_empty():
            return []
        futures = {}
        if self.future is not None:
            later = _future_rates(self.future, self.keys, self.paths, self.options)
            futures = split(later.cast({key: self.schema[key] for key in self.keys}))
        surfaces = []
        for labels, past in split(observed).items():
            place = tidy.place(dict(zip(self.keys, labels, strict=True))) or "the table"
            head, future = past.head(1).select(self.keys), futures.get(labels)
            if self.future is not None and future is None:
                raise DataError(f"future has no rates for {place}. Leave that out, or forecast it.")
            if future is not None and self.paths:
                paths = future.select(self.paths).unique().sort(self.paths)
                numbered = paths.with_row_index("__path")
                future = future.join(numbered, on=self.paths, nulls_equal=True)
                head = (
                    head.join(paths, how="cross", maintain_order="right") if head.width else paths
                )
            surfaces.append((head, Lexis.of(past, future, place)))
        return surfaces


def _distinct(rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """The streaming engine finds them without a copy of the columns."""
    return rows.lazy().select(names).unique().collect(engine="streaming")


def _future_rates(
    future: pl.DataFrame, keys: list[str], paths: list[str], options: TableOptions
) -> pl.DataFrame:
    """Take numeric rates as they are: a life table for each of thousands of paths is slow."""
    is_plain = all(
        name in future.columns and future.schema[name].is_numeric() for name in ("mx", "age")
    )
    if not is_plain:
        return observed_rates(future, [*keys, *paths], options)
    rates = future.select(*keys, *paths, "year", "age", "mx")
    return periods.in_single_years(rates, [*keys, *paths])
