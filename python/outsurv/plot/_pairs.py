"""The two sides of a comparison in a tidy frame, and their curves."""

from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from outsurv import _options
from outsurv._analyses.compare import compare, period
from outsurv._errors import DataError
from outsurv._frames import roles
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides
from outsurv._frames.tidy import as_eager
from outsurv._options import Options
from outsurv._verbs.life_table import life_table
from outsurv.plot import _series, _time

# No published table has intervals of more different widths than this.
_MOST_WIDTHS = 12
_MOST_STEPS = 30


class Curves(NamedTuple):
    """For each series and age, both densities and A's survivors, in percent."""

    rows: pl.DataFrame
    shape: str
    """How the points are joined: as steps, unless every interval is a single year."""
    tail: str
    """A remark on the open interval, where it is large enough to be seen."""


class Pairs:
    """A tidy frame with the arguments of `compare`, and the words for its two sides.

    `result` is the frame's comparison, if that has been made already.
    """

    def __init__(
        self, frame: AnyFrame, sides: Sides, options: Options, result: pl.DataFrame | None = None
    ) -> None:
        self._result = result
        self.frame = as_eager(frame)
        if sides.group != "year":
            self.frame = _time.with_un_spans(self.frame)
        self.sides = sides
        self.options = cast(Options, {k: v for k, v in options.items() if v is not None})
        self.age = self.options.get("age", "age")
        if "phi" in self.frame.columns and self.age not in self.frame.columns:
            raise DataError("This takes the life tables, not the result of comparing them.")
        found = roles.find(self.frame.schema, [sides.group], **_options.of_tables(self.options))
        tables = self.frame.select(*found.keys, sides.group).unique()
        repeats = _series.repeats_of_time(tables, found.keys)
        self.keys = [key for key in found.keys if key not in repeats]
        self.lifespans = found.is_lifespan
        self.by_sex = sides.are_sexes
        named = _series.words(pl.Series(sides.group, sides.labels, strict=False)).to_list()
        self.names: list[str] = ["males", "females"] if self.by_sex else named
        self.axis = "Age at death (years)" if self.lifespans else self.age
        self.density = (
            "Deaths (% per year of age)"
            if self.lifespans
            else f"Density (% per unit of {self.age})"
        )

    def compare(self) -> pl.DataFrame:
        if self._result is not None:
            return self._result
        if self.by_sex:
            return period(self.frame, **self.options)
        return compare(self.frame, self.sides.group, *self.sides.labels, **self.options)

    def curves(self, rows: pl.DataFrame, series: pl.Series) -> Curves:
        """The curves of each of the result's `rows`."""
        # A result lacks the keys that only repeat the compared column.
        keys = [key for key in self.keys if key in rows.columns]
        survivors = self._survivors(rows.select(*keys, "from_age", series.alias("_series")), keys)
        a, b = (
            survivors.filter(f"is_{side}").select("series", "age", pl.col("lx").alias(side))
            for side in "ab"
        )
        # Survivors at the ages that both sides share are both tables on their common grid.
        both = a.join(b, on=["series", "age"]).sort("series", "age")
        both = _in_even_steps(both)
        alive = {side: (100 * pl.col(side) / pl.col(side).first()) for side in "ab"}
        dying = {side: lx - lx.shift(-1, fill_value=0) for side, lx in alive.items()}
        width = (pl.col("age").shift(-1) - pl.col("age")).forward_fill().fill_null(1)
        curves = both.select(
            "series",
            "age",
            width=width.over("series"),
            alive=(alive["a"] - dying["a"] / 2).over("series"),
            **{side: (dx / width).over("series") for side, dx in dying.items()},
        )
        steps = bool((curves["width"] != 1).any())
        last = curves.group_by("series").last()
        is_seen = last.select((pl.max_horizontal("a", "b") * pl.col("width")).max() > 2).item()
        curves = _level_tail(curves)
        if steps:
            ends = curves.group_by("series").last().with_columns(pl.col("age") + pl.col("width"))
            curves = pl.concat([curves, ends]).sort("series", "age")
        tail = "The last interval is open, and is drawn level." if is_seen else ""
        if (end := self.options.get("to_age")) is not None:
            tail = f"All who reach {end:g} are drawn level from there, and count as ties."
        return Curves(curves.drop("width"), "step-after" if steps else "linear", tail)

    def _survivors(self, tables: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
        sides, schema = self.sides, self.frame.schema
        frame = self.frame.filter(sides.is_on_either(schema))
        on: dict[str, Any] = {"how": "cross"}
        if keys:
            on = {"on": keys, "nulls_equal": True}
            frame = frame.join(tables, how="semi", **on)
        options = _options.of_tables(self.options)
        options["by"] = [*keys, sides.group]
        if (most := self.options.get("suppressed")) is not None:
            # As in the comparison, a hidden cell has half of the most that it can hold.
            deaths = pl.col("deaths").cast(pl.Float64).fill_nan(None)
            hidden = pl.when(pl.col("exposure") > 0).then(most / 2)
            frame, options["value"] = frame.with_columns(deaths.fill_null(hidden)), "deaths"
        table = life_table(frame, notes=True, **options)
        return (
            table.join(tables, **on)
            .filter(pl.col(self.age) >= pl.col("from_age"))
            .select(
                series="_series",
                is_a=sides.is_on(schema, 0),
                is_b=sides.is_on(schema, 1),
                age=pl.col(self.age).cast(pl.Float64),
                lx="lx",
            )
            .drop_nulls()
            .filter(pl.col("age") <= self.options.get("to_age", np.inf))
        )


def _in_even_steps(survivors: pl.DataFrame) -> pl.DataFrame:
    """Survivors at round ages only, if the ages are those of single deaths.

    Between two deaths that are a day apart, the density would be a spike.
    """
    age = pl.col("age")
    widths, span = survivors.select(
        widths=age.diff().over("series").round_sig_figs(3).n_unique(), span=age.max() - age.min()
    ).row(0)
    if widths <= _MOST_WIDTHS:
        return survivors
    power = 10.0 ** np.floor(np.log10(span / _MOST_STEPS))
    step = next(n * power for n in (1, 2, 5, 10) if span / (n * power) <= _MOST_STEPS)
    return survivors.filter((age / step).floor().is_first_distinct().over("series"))


def _level_tail(curves: pl.DataFrame) -> pl.DataFrame:
    """Spread the open interval's deaths over enough intervals to be level with the one before.

    Half of all deaths can be at 85+, and in a single year of age they would dwarf the rest.
    """
    age, width, height = pl.col("age"), pl.col("width"), pl.max_horizontal("a", "b")
    most = ((age - age.first()) / 3 / width).floor()
    level = pl.when(height.shift() > 0).then((height / height.shift()).round())
    copies = pl.when(age == age.last()).then(level.clip(upper_bound=most)).fill_null(1)
    n = curves.select(copies.clip(1, 100).over("series").cast(pl.Int64)).to_series()
    copied = curves.with_columns(pl.col("a", "b") / n)[np.repeat(np.arange(len(n)), n)]
    return copied.with_columns(age + width * pl.int_range(pl.len()).over("series", "age"))
