"""φ and the other measures as polars expressions.

Each comes in two shapes. `phi("male", "female", age="age")` aggregates one row per age, in a
`group_by` or under `over`; `phi_list("male", "female")` takes List or Array columns, one row per
table. They take the options of `outsurv.phi`, and `ax`, `ages` and `from_age` may be columns.
Without `age`, the rows are taken in the order in which they stand.

>>> frame = pl.DataFrame({"male": [[1, 1, 2]], "female": [[2, 1, 1]]})
>>> frame.select(phi_list("male", "female"), tie_list("male", "female")).row(0)
(0.65625, 0.3125)
"""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import polars as pl
from polars.plugins import register_plugin_function

from outsurv import _core, _options

_Column = str | pl.Expr

__all__ = [
    *("edagger", "edagger_list", "entropy", "entropy_list", "ex", "ex_list", "gap", "gap_list"),
    *("gini", "gini_list", "iqr", "iqr_list", "kl", "kl_list"),
    *("outsurvival_margin", "outsurvival_margin_list", "outsurvival_time", "outsurvival_time_list"),
    *("overlap", "overlap_list", "phi", "phi_list", "phi_normal", "phi_normal_list"),
    *("sd", "sd_list", "stratification", "stratification_list", "tie", "tie_list"),
]


def _is_column(value: object) -> bool:
    return isinstance(value, str | pl.Expr)


def _expression(
    measure: str,
    long: bool,
    tables: Sequence[_Column],
    kind: str,
    ages: Any,
    from_age: Any,
    ties: str,
    axs: Sequence[Any],
    sexes: Sequence[str | None],
    errors: str,
) -> pl.Expr:
    _options.check_shared(kind, ties, errors)
    inputs: list[pl.Expr] = []

    def add(column: Any, *, by_age: bool = True) -> int:
        if not _is_column(column):
            raise TypeError(
                f"Expected a column's name or an expression, not {type(column).__name__}."
            )
        column = pl.col(column) if isinstance(column, str) else column
        if long:
            column = column.cast(pl.Float64).implode() if by_age else column.first()
        inputs.append(column)
        return len(inputs) - 1

    values = [add(table) for table in tables]
    shared = [("age", add(ages))] if _is_column(ages) else []
    grids = [None if shared else ages] * len(tables)
    if (
        len(tables) == 2
        and isinstance(ages, tuple | list)
        and ages
        and isinstance(ages[0], Iterable)
    ):
        grids = [*_options.pair("ages", ages)]
    job: dict[str, Any] = {"name": "summary", "measure": measure}
    if len(tables) == 2:
        job = {"name": "compare", "ties": ties, "measures": [] if measure == "phi" else [measure]}
    if _is_column(from_age):
        shared.append(("from_age", add(from_age, by_age=False)))
    elif from_age is not None:
        job["from_ages"] = [_options.number("from_age", from_age)]
    sides = []
    for value, grid, ax, sex in zip(values, grids, axs, sexes, strict=True):
        side: dict[str, Any] = {"columns": [(kind, value), *shared], "sex": _options.sex_code(sex)}
        if grid is not None:
            side["ages"] = _options.rising("ages", grid)
        if _is_column(ax):
            side["columns"].append(("ax", add(ax)))
        elif isinstance(ax, Iterable):
            side["ax"] = [None if a is None or a != a else _options.number("ax", a) for a in ax]
        elif ax is not None:
            side["ax"] = _options.number("ax", ax)
        sides.append(side)
    names = [inputs[value].meta.output_name(raise_if_undetermined=False) for value in values]
    spec = {
        "job": job,
        "rules": {"kinds": [kind], "strict": True},
        "columns": ["from_age", *(["phi"] if job.get("measures") else []), measure],
        "sides": [f"column {name}" for name in names],
        "null_errors": errors == "null",
        "quiet": True,
    }
    return register_plugin_function(
        plugin_path=_core.__file__,
        function_name="run",
        args=inputs,
        kwargs={"json": json.dumps({"spec": spec, "sides": sides, "name": measure})},
        is_elementwise=True,
        use_abs_path=True,
    ).alias(measure)


def _named(measure: str, meaning: str, long: Any, lists: Any) -> tuple[Any, Any]:
    for function, suffix, shape in (
        (long, "", "one row per age"),
        (lists, "_list", "one row per table"),
    ):
        function.__name__ = function.__qualname__ = measure + suffix
        function.__doc__ = f"{meaning}, from {shape}. The options are those of `outsurv.phi`."
    return long, lists


def _either(age: Any, ages: Any) -> Any:
    if age is not None and ages is not None:
        raise ValueError("Give age or ages, not both.")
    return ages if age is None else age


def _of_pair(measure: str, meaning: str) -> tuple[Callable[..., pl.Expr], Callable[..., pl.Expr]]:
    def shaped(long: bool) -> Callable[..., pl.Expr]:
        def expression(
            a: _Column,
            b: _Column,
            *,
            age: _Column | None = None,
            kind: str = "dx",
            ages: Any = None,
            from_age: float | _Column | None = None,
            ties: str = "equal",
            ax: Any = None,
            sex: tuple[str | None, str | None] | None = None,
            errors: str = "raise",
        ) -> pl.Expr:
            axs, sexes, ages = (
                _options.pair("ax", ax),
                _options.pair("sex", sex),
                _either(age, ages),
            )
            return _expression(
                measure, long, (a, b), kind, ages, from_age, ties, axs, sexes, errors
            )

        return expression

    return _named(measure, meaning, shaped(True), shaped(False))


def _of_one(measure: str, meaning: str) -> tuple[Callable[..., pl.Expr], Callable[..., pl.Expr]]:
    def shaped(long: bool) -> Callable[..., pl.Expr]:
        def expression(
            values: _Column,
            *,
            age: _Column | None = None,
            kind: str = "dx",
            ages: Any = None,
            from_age: float | _Column | None = None,
            ax: Any = None,
            sex: str | None = None,
            errors: str = "raise",
        ) -> pl.Expr:
            ages = _either(age, ages)
            return _expression(
                measure, long, [values], kind, ages, from_age, "equal", [ax], [sex], errors
            )

        return expression

    return _named(measure, meaning, shaped(True), shaped(False))


phi, phi_list = _of_pair("phi", "The probability that A outlives B")
gap, gap_list = _of_pair("gap", "B's life expectancy minus A's")
tie, tie_list = _of_pair("tie", "The probability that both die in the same interval")
overlap, overlap_list = _of_pair("overlap", "η = Σ min(d_A, d_B)")
stratification, stratification_list = _of_pair("stratification", "2(1 − η)/(2 − η)")
kl, kl_list = _of_pair("kl", "The divergence Σ d_A ln(d_A/d_B)")
phi_normal, phi_normal_list = _of_pair("phi_normal", "φ of two normal distributions")
outsurvival_time, outsurvival_time_list = _of_pair("outsurvival_time", "E[max(X_A − X_B, 0)]")
outsurvival_margin, outsurvival_margin_list = _of_pair(
    "outsurvival_margin", "The years by which A outlives B, if it does"
)
ex, ex_list = _of_one("ex", "Life expectancy")
sd, sd_list = _of_one("sd", "The standard deviation of lifespans")
iqr, iqr_list = _of_one("iqr", "The interquartile range of lifespans")
gini, gini_list = _of_one("gini", "The Gini coefficient of remaining life")
edagger, edagger_list = _of_one("edagger", "e†, the mean of the years lost at death")
entropy, entropy_list = _of_one("entropy", "e† over life expectancy")
