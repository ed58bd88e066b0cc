"""What moved the gap and life expectancy from year to year, and which ages make the gap."""

from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from outsurv import _spec
from outsurv._errors import DataError
from outsurv._frames import tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import Side
from outsurv._frames.tidy import Frame
from outsurv._models.pair import Pair
from outsurv._options import CutOffOptions, Options, TableOptions, check, end
from outsurv._signature import takes
from outsurv._verbs.compare import compare_tables
from outsurv._verbs.life_table import life_table
from outsurv._verbs.sensitivity import roles_up_to_age

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Method = Literal["arriaga", "pollard"]


@verb
@takes(CutOffOptions)
def effects(
    frame: AnyFrame,
    *,
    total: bool = False,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[CutOffOptions]",
) -> Frame:
    """The `change` in the gap up to each `year`, by age, as `ratio_effect` plus `level_effect`.

    With w the years of life that hang on a rate, the ratio effect is ½(w_A + w_B) times the
    relative change in the ratio of the rates, and the level effect (w_A − w_B) times the relative
    change in their common level (Glei and Horiuchi, 2007). They sum to the change in `period`'s
    gap.

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        total: sum over age, for one row a year.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.

    Returns:
        The keys, `year`, `age` unless `total` is set, `ratio_effect`, `level_effect`, their sum
        `change`, and `note`. Effects are in years.

    >>> import outsurv
    >>> effects(outsurv.demo_data(), total=True).columns[-5:]
    ['year', 'ratio_effect', 'level_effect', 'change', 'note']
    """
    pair, values = Pair.of(frame, group, a, b, options), ["ratio_effect", "level_effect", "change"]
    keys, to_age = [*pair.keys, "year"], end(options.get("to_age"), None)
    sign = 2 * pl.col("__side") - 1
    change = (sign * pl.col("change")).sum()
    ratio = pl.col("weight").sum() / 2 * (sign * pl.col("improvement")).sum()

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        steps, missing = _steps(pair, rows, to_age)
        cells = steps.group_by(*keys, "age").agg(
            pl.first("note"), ratio_effect=ratio, level_effect=change - ratio, change=change
        )
        if total:
            cells = cells.sort("age").group_by(keys).agg(pl.sum(*values), pl.first("note"))
        return _stacked(cells, missing, keys if total else [*keys, "age"])

    along = _types(pair, "year") if total else _types(pair, "year", "age")
    return pair.result(along | dict.fromkeys(values, float) | {"note": str}, compute)


@verb
@takes(TableOptions)
def improvement(
    frame: AnyFrame,
    *,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[TableOptions]",
) -> Frame:
    """Each group's `change` in life expectancy up to each `year`, as ρ̄·e† + cov(ρ, e).

    ρ is the relative fall in the death rate at an age, and ρ̄ its mean over the deaths. e is the
    life expectancy left at an age, and e† its mean over the deaths (Keyfitz, 1977; Vaupel and
    Canudas-Romo, 2003).

    Args:
        frame: a tidy frame of deaths and exposure, rates or life tables, with a `year`.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.

    Returns:
        The keys, `year`, `sex`, `change` in years, `rho` (ρ̄), `edagger` (e†), `covariance` and
        `note`.

    >>> import outsurv
    >>> improvement(outsurv.demo_data()).columns[-5:]
    ['change', 'rho', 'edagger', 'covariance', 'note']
    """
    pair = Pair.of(frame, group, a, b, options)
    keys = [*pair.keys, "year", group]
    rho = (pl.col("improvement") * pl.col("share")).sum() / pl.col("share").sum()
    change, edagger = pl.col("change").sum(), pl.col("weight").sum()
    sums = {"change": change, "rho": rho, "edagger": edagger, "covariance": change - rho * edagger}

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        steps, missing = _steps(pair, rows, None)
        steps = steps.with_columns(pair.labels.gather(steps["__side"].cast(int)))
        found = steps.group_by(keys).agg(pl.first("note"), **sums)
        return _stacked(found, missing.join(pair.labels.to_frame(), how="cross"), keys)

    along = _types(pair, "year") | {group: pair.labels.dtype}
    return pair.result(along | dict.fromkeys(sums, float) | {"note": str}, compute)


@verb
@takes(CutOffOptions)
def by_age(
    frame: AnyFrame,
    *,
    method: _Method = "arriaga",
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[CutOffOptions]",
) -> Frame:
    """Each age's `contribution` to the gap, by the method of `arriaga` (1984) or `pollard` (1988).

    Both come to the fall of l(x)·(e_B(x) − e_A(x)) over an interval: with A's survivors for
    Arriaga, and with the mean of both sides' for Pollard's ∫ (μ_A − μ_B)·½(l_A e_B + l_B e_A).

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        method: `arriaga` or `pollard`.
        group: the column that holds the two groups.
        a: the label of group A in that column.
        b: the label of group B.

    Returns:
        The keys, `age`, `contribution` in years, and `note`. The contributions sum to the gap.

    >>> import outsurv
    >>> round(by_age(outsurv.demo_data().filter(year=2000))["contribution"].sum(), 1)
    5.3
    """
    check("method", method, _Method)
    pair = Pair.of(frame, group, a, b, options)
    year = ["year"] if "year" in pair.schema else []
    keys, to_age = [*pair.keys, *year], end(options.get("to_age"), None)
    alive = [pl.col(name) / pl.col(name).first() for name in ("lx", "lx_right")]
    weight = alive[0] if method == "arriaga" else (alive[0] + alive[1]) / 2
    ahead = weight * (pl.col("ex_right") - pl.col("ex"))

    def compute(rows: pl.DataFrame) -> pl.DataFrame:
        tables, missing = _tables(pair, rows, keys, to_age)
        one, other = (tables.filter(pl.col("__side") == side) for side in range(2))
        both = one.join(other, on=[*keys, "age"], nulls_equal=True).sort("age")
        fall = _over(ahead - ahead.shift(-1, fill_value=0), keys)
        return _stacked(both.select(*keys, "age", contribution=fall), missing, [*keys, "age"])

    columns = _types(pair, *year, "age") | {"contribution": float, "note": str}
    return pair.result(columns, compute, each_year=True)


def _types(pair: Pair, *names: str) -> dict[str, Any]:
    """The types of the columns that the result takes from the frame."""
    tidy.require(pair.schema.names(), *names)
    ages = {"age": float} if not pair.schema["age"].is_integer() else {}
    return {name: ages.get(name, pair.schema[name]) for name in names}


def _over(expression: pl.Expr, keys: list[str]) -> pl.Expr:
    return expression.over(keys) if keys else expression


def _stacked(found: pl.DataFrame, missing: pl.DataFrame, order: list[str]) -> pl.DataFrame:
    return pl.concat([found, missing], how="diagonal_relaxed").sort(order, nulls_last=True)


def _tables(
    pair: Pair, rows: pl.DataFrame, keys: list[str], to_age: float | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Life tables where both sides have one, and the keys and `note` of the rest."""
    options: Options = {"by": keys, "measures": "gap", "check": pair.check, "to_age": to_age}
    gaps = tidy.as_eager(compare_tables(pair.sides.each(), rows, options))
    missing = gaps.filter(pl.col("gap").is_null()).select(*keys, "note")
    tables = life_table(rows, by=[*keys, pair.group], radix=1, notes=True, to_age=to_age)
    if keys:
        tables = tables.join(missing, on=keys, how="anti", nulls_equal=True)
    elif missing.height:
        tables = tables.clear()
    side = pair.has_side(1).cast(pl.Float64)
    columns = ("age", "lx", "mx", "ax", "Tx", "ex")
    return tables.drop_nulls("ex").select(*keys, *columns, __side=side), missing


def _steps(
    pair: Pair, rows: pl.DataFrame, to_age: float | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each year, side and age; and the keys and `note` of the years without data.

    `change` is the age's part of the change in life expectancy since the last year with data,
    `weight` its w, `improvement` the relative fall in its rate, and `share` its share of deaths.
    """
    keys = [*pair.keys, "year"]
    tables, missing = _tables(pair, rows, keys, to_age)
    years = tables.select(keys).unique().sort("year")
    years = years.with_columns(__last=_over(pl.col("year").shift(), pair.keys)).drop_nulls("__last")
    if years.is_empty():
        raise DataError("A change takes two years or more with data on both groups.")
    before = years.join(
        tables.rename({"year": "__last"}), on=[*pair.keys, "__last"], nulls_equal=True
    )
    after = years.join(tables, on=keys, nulls_equal=True)
    ends = pl.concat([before.with_columns(__end=0), after.with_columns(__end=1)])
    sides = [
        Side(str(label), {"__end": at, "__side": float(side)})
        for at in range(2)
        for side, label in enumerate(pair.labels)
    ]
    options: CutOffOptions = {"by": keys, "check": pair.check, "to_age": to_age}
    found = roles_up_to_age(ends.schema, ["__end", "__side"], options, None)
    renamed = {"side": "__side", "contribution": "change"}
    job = Job(_spec.Decompose("ex"), sides, renamed=renamed)
    moved = tidy.as_eager(run(ends, found, job)).cast({"age": tables.schema["age"]})
    failed = moved.filter(pl.col("change").is_null()).select(*keys, "note").unique(keys)

    # The job works on the ages that all four tables share, so the rates must be of those intervals.
    table, cell = [*keys, "__side"], [*keys, "__side", "age"]
    cells = moved.drop_nulls("change").join(
        before.select(*cell, "lx", "Tx"), on=cell, nulls_equal=True
    )
    cells = cells.join(after.select(*cell, "lx", "Tx"), on=cell, nulls_equal=True).sort(cell)
    died, lived, died_after, lived_after = (
        (pl.col(name) - pl.col(name).shift(-1, fill_value=0)).over(table)
        for name in ("lx", "Tx", "lx_right", "Tx_right")
    )
    cells = cells.with_columns(
        __old=died / lived, __new=died_after / lived_after, share=(died + died_after) / 2
    )
    mean = (pl.col("__old") + pl.col("__new")) / 2
    steps = cells.select(
        *cell,
        "change",
        "share",
        "note",
        weight=(-pl.col("slope") * mean).fill_nan(0),
        improvement=((pl.col("__old") - pl.col("__new")) / mean).fill_nan(0),
    )
    return steps, pl.concat([missing, failed])
