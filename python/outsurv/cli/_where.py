"""--where, and labels typed on the command line matched to a column's own values."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames.labels import has_label
from outsurv._frames.places import same_place
from outsurv._frames.tidy import check_names, require
from outsurv._shorten import clipped, some

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LISTED = 12


@dataclass(frozen=True)
class Condition:
    column: str
    sign: str
    text: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        found = re.fullmatch(r"(.+?)(!=|<=|>=|==|=|<|>)(.*)", text, re.DOTALL)
        if not found:
            raise ValueError(f"--where takes COL=VALUE, as in year=2019, not {text!r}.")
        return cls(found[1].strip(), found[2].replace("==", "="), found[3].strip())

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.text}"

    def test(self, frame: pl.DataFrame) -> pl.Expr:
        if self.column not in frame.columns:
            columns = ", ".join(frame.columns)
            raise ValueError(
                f"--where {self}: there is no such column. The columns are: {columns}."
            )
        check_names([self.column])
        if self.sign not in _ORDER:
            equal = self._equal(frame[self.column]).fill_null(False)
            return equal if self.sign == "=" else ~equal
        if not frame[self.column].dtype.is_numeric():
            raise ValueError(f"--where {self}: {self.sign} needs a column of numbers.")
        test: pl.Expr = _ORDER[self.sign](pl.col(self.column), self._number(self.text))
        return test

    def _equal(self, series: pl.Series) -> pl.Expr:
        column = pl.col(self.column)
        # A label may itself hold a comma: "Korea, Republic of".
        whole = not series.dtype.is_numeric() and _matches(series, self.text)
        tests = []
        for part in [self.text] if whole else self.text.split(","):
            low, dots, high = part.partition("..")
            if dots and series.dtype.is_numeric():
                tests.append(
                    column.is_between(self._number(low or "-inf"), self._number(high or "inf"))
                )
            elif self.sign == "=":
                tests.append(column == _label(series, part))
            else:
                tests.extend(column == value for value in _matches(series, part))
        return pl.any_horizontal(tests) if tests else pl.lit(False)

    def _number(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise ValueError(f"--where {self}: {text!r} is not a number.") from None


def keep(frame: pl.DataFrame, conditions: Sequence[Condition]) -> pl.DataFrame:
    """The rows that meet every condition; several `=` on one column are alternatives."""
    if not conditions:
        return frame
    alternatives: dict[object, list[pl.Expr]] = {}
    for condition in conditions:
        group = condition.column if condition.sign == "=" else condition
        alternatives.setdefault(group, []).append(condition.test(frame))
    kept = frame.filter(*map(pl.any_horizontal, alternatives.values()))
    if kept.is_empty():
        raise DataError(f"No row has {' and '.join(map(str, conditions))}.")
    return kept


def label(frame: pl.DataFrame, column: str, text: str) -> Any:
    """The value of `column` that `text` names, in the column's own type."""
    require(frame.columns, column)
    return _label(frame[column], text)


def _label(series: pl.Series, text: str) -> Any:
    matches = _matches(series, text)
    if len(matches) == 1:
        return matches[0]
    values = [str(value) for value in series.drop_nulls().unique().sort()]
    if len(values) > _LISTED and series.dtype.is_numeric():
        listed = f"{len(values):,} from {values[0]} to {values[-1]}"
    else:
        from difflib import get_close_matches

        close = get_close_matches(text, values) if len(values) > _LISTED else []
        listed = some(dict.fromkeys([*close, *values]), _LISTED, show=clipped)
    raise DataError(f"No row has {series.name}={text}. The values are: {listed}.")


def _matches(series: pl.Series, text: str) -> list[Any]:
    """The value that `text` names, or else those that differ from it by case or number format.

    Failing those, a country's name finds its code, and a code its name.
    """
    distinct = series.drop_nulls().unique().to_frame("label")
    if exact := distinct.filter(has_label(distinct.schema, "label", text))["label"].to_list():
        return exact
    values = distinct["label"].to_list()
    if not series.dtype.is_numeric():
        alike = [value for value in values if str(value).casefold() == text.strip().casefold()]
        return alike or same_place(text.strip(), values)
    try:
        return [value for value in values if value == float(text)]
    except ValueError:
        return []
