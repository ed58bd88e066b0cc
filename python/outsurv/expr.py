"""φ and the other measures as polars expressions.

Each comes in two shapes. `phi("male", "female", age="age")` aggregates one row per age, in a
`group_by` or under `over`; `phi_list("male", "female")` takes List or Array columns, one row per
table. They take the options of `outsurv.phi`, and `ax`, `ages` and `from_age` may be columns.
Without `age`, the rows are taken in the order in which they stand.

>>> frame = pl.DataFrame({"male": [[1, 1, 2]], "female": [[2, 1, 1]]})
>>> frame.select(phi_list("male", "female"), tie_list("male", "female")).row(0)
(0.65625, 0.3125)
>>> rows = pl.DataFrame({"age": [0, 1, 2], "male": [1, 1, 2], "female": [2, 1, 1]})
>>> rows.select(phi("male", "female", age="age")).item()
0.65625
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, Protocol

import polars as pl
from polars.plugins import register_plugin_function

from outsurv import _options, _spec
from outsurv._core import __file__ as _PLUGIN
from outsurv._labels.age_bounds import lower_bounds
from outsurv._labels.ordered_columns import of_any_type
from outsurv._options import MEASURES, Errors, Kind, MeasureName, Sex, Ties

_Column = str | pl.Expr
_Name = MeasureName | Literal["phi"]

__all__ = [name + shape for name in ("phi", *MEASURES) for shape in ("", "_list")]


class _OfPair(Protocol):
    """The signature of a measure of two tables."""

    def __call__(
        self,
        a: _Column,
        b: _Column,
        *,
        age: _Column | None = None,
        kind: Kind = "dx",
        ages: Any = None,
        from_age: float | _Column | None = None,
        to_age: float | None = None,
        ties: Ties = "equal",
        ax: Any = None,
        sex: tuple[Sex | None, Sex | None] | None = None,
        errors: Errors = "raise",
    ) -> pl.Expr: ...


class _OfOne(Protocol):
    """The signature of a measure of one table."""

    def __call__(
        self,
        values: _Column,
        *,
        age: _Column | None = None,
        kind: Kind = "dx",
        ages: Any = None,
        from_age: float | _Column | None = None,
        to_age: float | None = None,
        ax: Any = None,
        sex: Sex | None = None,
        errors: Errors = "raise",
    ) -> pl.Expr: ...


class _Call:
    """One call of the plugin, which gathers its input columns."""

    def __init__(
        self, long: bool, kind: Kind, age: Any, ages: Any, from_age: Any, to_age: Any
    ) -> None:
        if age is not None and ages is not None:
            raise ValueError("Give age or ages, not both.")
        self._long, self._kind = long, kind
        self._ages = ages if age is None else age
        self._from_column = from_age if isinstance(from_age, _Column) else None
        self.from_age = _options.start(from_age) if self._from_column is None else None
        self._to_age = _options.end(to_age, self.from_age)
        self._inputs: list[pl.Expr] = []

    def expression(
        self,
        name: _Name,
        job: _spec.Task,
        tables: Sequence[_Column],
        axs: Sequence[Any],
        sexes: Sequence[Sex | None],
        errors: Errors,
    ) -> pl.Expr:
        """The job's column `name`. `tables`, `axs` and `sexes` have an entry for each side."""
        values = [self._add(table) for table in tables]
        shared = []
        if isinstance(self._ages, _Column):
            shared.append(("age", self._add(of_any_type(self._ages, self._kind == "mx"))))
        if self._from_column is not None:
            shared.append(("from_age", self._add(self._from_column, by_age=False)))
        sides = [
            self._side([(self._kind, value), *shared], grid, ax, sex)
            for value, grid, ax, sex in zip(
                values, self._grids(len(tables)), axs, sexes, strict=True
            )
        ]
        names = (self._inputs[i].meta.output_name(raise_if_undetermined=False) for i in values)
        spec = _spec.Spec(
            job,
            _spec.Rules([self._kind], to_age=self._to_age, strict=True),
            sides=[f"column {column}" for column in names],
            null_errors=errors == "null",
            quiet=True,
        )
        result = register_plugin_function(
            plugin_path=_PLUGIN,
            function_name="run",
            args=self._inputs,
            kwargs={"json": _spec.to_json(_spec.ExpressionCall(spec, sides, name))},
            is_elementwise=True,
            use_abs_path=True,
        )
        if errors == "raise":
            # polars cannot be told that a plugin may fail, and so would run it on rows that an
            # earlier filter removes. It does know that of `list.get`.
            result += pl.lit([0.0]).list.get(0)
        return result.alias(name)

    def _add(self, column: object, *, by_age: bool = True) -> int:
        """Add an input, and return its position."""
        if not isinstance(column, _Column):
            raise TypeError(
                f"Expected a column's name or an expression, not {type(column).__name__}."
            )
        if isinstance(column, str):
            column = pl.col(column)
        if self._long:
            column = column.cast(pl.Float64).implode() if by_age else column.first()
        self._inputs.append(column)
        return len(self._inputs) - 1

    def _grids(self, sides: int) -> Sequence[Any]:
        """Each side's ages, where they are given as values and not as a column."""
        ages = self._ages
        if isinstance(ages, _Column):
            return [None] * sides
        if sides == 2 and isinstance(ages, tuple | list) and ages and _is_sequence(ages[0]):
            return _options.pair("ages", ages)
        return [ages] * sides

    def _side(
        self, columns: list[tuple[str, int]], ages: Any, ax: Any, sex: Sex | None
    ) -> _spec.ExpressionSide:
        side = _spec.ExpressionSide(columns, _spec.sex_code(sex))
        if ages is not None:
            side.ages = _options.rising("ages", lower_bounds(list(ages)))
        if isinstance(ax, _Column):
            side.columns.append(("ax", self._add(ax)))
        elif isinstance(ax, Iterable):
            side.ax = [None if a is None or a != a else _options.number("ax", a) for a in ax]
        elif ax is not None:
            side.ax = _options.number("ax", ax)
        return side


def _is_sequence(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


_ARGUMENTS = {
    "a": "the column or expression that holds A's values.",
    "b": "the one that holds B's.",
    "values": "the column or expression that holds the table's values.",
    "age": "the column of the ages. Without it or `ages`, they are 0, 1, 2, … in the order given.",
    "kind": "what the values are, on any radix: `dx`, `lx`, `qx` or `mx`.",
    "ages": "in place of `age`, the intervals' lower bounds, or a pair of A's and B's.",
    "from_age": "take those who are alive at this bound, which is a number or a column.",
    "to_age": "stop at this bound. Pairs who both reach it are ties.",
    "ties": "`equal`, `proportional`, `proportional_by_age` or `refined`.",
    "ax": "the years lived in each interval by those who die in it, as numbers or a column. "
    "For two tables, give a pair.",
    "sex": "the sex, for the rules that time infants' deaths. For two tables, give a pair.",
    "errors": "`null` gives a null for a wrong table, as a table with a null always does.",
}


def _document(function: Any, name: _Name, long: bool) -> None:
    title = "The probability that A outlives B" if name == "phi" else MEASURES[name].title
    function.__name__ = function.__qualname__ = name if long else f"{name}_list"
    arguments = "".join(
        f"    {argument}: {text}\n"
        for argument, text in _ARGUMENTS.items()
        if argument in function.__annotations__
    )
    function.__doc__ = (
        f"{title}, from one row per {'age' if long else 'table'}.\n\n"
        f"Args:\n{arguments}\n"
        f"Returns:\n    An expression that gives the column `{name}`, with a number for each table."
    )


def _of_pair(name: _Name) -> tuple[_OfPair, _OfPair]:
    """A measure of two tables, in its long shape and in its shape for lists."""

    def shaped(long: bool) -> _OfPair:
        def expression(
            a: _Column,
            b: _Column,
            *,
            age: _Column | None = None,
            kind: Kind = "dx",
            ages: Any = None,
            from_age: float | _Column | None = None,
            to_age: float | None = None,
            ties: Ties = "equal",
            ax: Any = None,
            sex: tuple[Sex | None, Sex | None] | None = None,
            errors: Errors = "raise",
        ) -> pl.Expr:
            _options.check_shared(kind, ties, errors)
            call = _Call(long, kind, age, ages, from_age, to_age)
            job = _spec.Compare(ties, call.from_age, [] if name == "phi" else [name])
            axs, sexes = _options.pair("ax", ax), _options.pair("sex", sex)
            return call.expression(name, job, [a, b], axs, sexes, errors)

        _document(expression, name, long)
        return expression

    return shaped(long=True), shaped(long=False)


def _of_one(name: MeasureName) -> tuple[_OfOne, _OfOne]:
    """A measure of one table, in its long shape and in its shape for lists."""

    def shaped(long: bool) -> _OfOne:
        def expression(
            values: _Column,
            *,
            age: _Column | None = None,
            kind: Kind = "dx",
            ages: Any = None,
            from_age: float | _Column | None = None,
            to_age: float | None = None,
            ax: Any = None,
            sex: Sex | None = None,
            errors: Errors = "raise",
        ) -> pl.Expr:
            _options.check_shared(kind, "equal", errors)
            call = _Call(long, kind, age, ages, from_age, to_age)
            job = _spec.Summary(name, call.from_age)
            return call.expression(name, job, [values], [ax], [sex], errors)

        _document(expression, name, long)
        return expression

    return shaped(long=True), shaped(long=False)


# Spelt out, so that type checkers and editors see each name.
phi, phi_list = _of_pair("phi")
gap, gap_list = _of_pair("gap")
win, win_list = _of_pair("win")
loss, loss_list = _of_pair("loss")
undecided, undecided_list = _of_pair("undecided")
tie, tie_list = _of_pair("tie")
overlap, overlap_list = _of_pair("overlap")
stratification, stratification_list = _of_pair("stratification")
kl, kl_list = _of_pair("kl")
phi_normal, phi_normal_list = _of_pair("phi_normal")
outsurvival_time, outsurvival_time_list = _of_pair("outsurvival_time")
outsurvival_margin, outsurvival_margin_list = _of_pair("outsurvival_margin")
ex, ex_list = _of_one("ex")
sd, sd_list = _of_one("sd")
iqr, iqr_list = _of_one("iqr")
gini, gini_list = _of_one("gini")
edagger, edagger_list = _of_one("edagger")
entropy, entropy_list = _of_one("entropy")
