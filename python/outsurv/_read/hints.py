"""What the user tells `read`, to overrule its guesses."""

import codecs
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, Literal, TypedDict, TypeVar, get_args

from outsurv._errors import DataError, check_choice
from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import ages

T = TypeVar("T")
Sex = Literal["male", "female", "total", "ignore"]
DecimalMark = Literal[".", ","]

ROLES = (*VALUE_COLUMNS, "age", "sex", "year", "cohort", "population", "code", "key", "ignore")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ReadHints(TypedDict, total=False):
    """The keyword arguments of `read`, whose docstring explains them. None is the default."""

    columns: Mapping[str, str] | None
    age_labels: Mapping[str, float | str] | None
    sex: Sex | Mapping[Any, Sex] | None
    year: int | Mapping[str, int] | None
    population: str | Mapping[str, str] | None
    quantity: str | Mapping[str, str] | None
    per: float | None
    cohort: bool | None
    countries: bool | None
    age_reached: bool | None
    sheet: str | Sequence[str] | None
    skip: int | None
    separator: str | None
    decimal: DecimalMark | None
    encoding: str | None
    age: str | None
    value: str | None


@dataclass
class Hints:
    """`ReadHints`, checked and with their defaults."""

    columns: Mapping[str, str] = field(default_factory=dict)
    age_labels: Mapping[str, float | str] = field(default_factory=dict)
    sex: str | Mapping[str, str] | None = None
    year: int | Mapping[str, int] | None = None
    population: str | Mapping[str, str] | None = None
    quantity: str | Mapping[str, str] | None = None
    per: float | None = None
    cohort: bool | None = None
    countries: bool = False
    age_reached: bool | None = None
    sheet: str | Sequence[str] | None = None
    skip: int = 0
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    age: str | None = None
    value: str | None = None
    #: The hinted columns and labels that some file had, so that a misspelt one can be refused.
    used: set[str] = field(default_factory=set, init=False)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Hints":
        names = ReadHints.__annotations__
        if unknown := [name for name in given if name not in names]:
            raise TypeError(f"There is no hint {unknown[0]!r}. The hints are: {', '.join(names)}.")
        return cls(**{name: hint for name, hint in given.items() if hint is not None})

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise TypeError("columns must map headings to roles, as in {'Alive': 'lx'}.")
        self.columns = {str(name): role for name, role in self.columns.items()}
        for role in self.columns.values():
            check_choice("A role in columns", role, ROLES)
        if not isinstance(self.age_labels, Mapping):
            raise TypeError("age_labels must map labels to ages, as in {'Babies': 0}.")
        self.age_labels = {str(label).strip(): age for label, age in self.age_labels.items()}
        for age in self.age_labels.values():
            if age != "ignore" and not ages.parse(str(age), any_number=bool(self.age)):
                raise ValueError(
                    f"age_labels takes ages such as 0, 1-4 and 85+, or ignore, not {age!r}."
                )
        for sex in _values(self.sex):
            check_choice("sex", sex, get_args(Sex))
        for quantity in _values(self.quantity):
            check_choice("quantity", quantity, VALUE_COLUMNS)
        for name, kind in (("year", int), ("skip", int), ("population", str), ("encoding", str)):
            if not all(isinstance(hint, kind) for hint in _values(getattr(self, name))):
                raise TypeError(f"{name} must be of type {kind.__name__}.")
        if self.skip < 0:
            raise ValueError("skip is a number of rows, and cannot be negative.")
        if self.per is not None and not (isinstance(self.per, int | float) and 0 < self.per < 1e12):
            raise ValueError(f"per must be a positive number such as 1000, not {self.per!r}.")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, get_args(DecimalMark))
        if self.separator is not None:
            self.separator = _SEPARATORS.get(self.separator, self.separator)
            if len(self.separator) != 1 or self.separator in '"\r\n':
                raise ValueError("separator must be one character, or the word tab or space.")
        try:
            codecs.encode("", self.encoding or "utf-8").decode()
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"There is no encoding {self.encoding!r}.") from None
        if self.age == "age":
            self.age = None
        if self.value in VALUE_COLUMNS:
            self.value = None

    def role(self, *names: str) -> str | None:
        """The role given to a column or a label that goes by one of these `names`."""
        given = {self.age or "": "age", self.value or "": "count", **self.columns}
        exact = [key for key in given if key.strip() in names]
        # Case is ignored, except in lx and Lx, which differ by nothing else.
        loose = [key for key in given if _loosely(key) in set(map(_loosely, names)) - {"lx"}]
        for key in filter(None, exact + loose):
            self.used.add(key)
            return given[key]
        return None

    def check_all_used(self) -> None:
        """Refuse a hint for a column that no file had, since it is probably misspelt."""
        for name in [*self.columns, *self.age_labels, self.age]:
            if name and name not in self.used:
                raise DataError(f"No table has a column or label {name!r}.")

    def sex_of(self, label: str) -> str | None:
        """The sex given to a heading or to a label of the sex column."""
        sexes = self.sex if isinstance(self.sex, Mapping) else {}
        return next(
            (sex for key, sex in sexes.items() if _loosely(str(key)) == _loosely(label)), None
        )

    def wants_sheet(self, name: str) -> bool:
        patterns = [self.sheet] if isinstance(self.sheet, str | int) else self.sheet
        return patterns is None or any(_matches(name, pattern) for pattern in patterns)


def pick(hint: T | Mapping[str, T] | None, names: Iterable[str]) -> T | None:
    """A hint for all files, or the entry whose pattern matches one of a table's `names`."""
    if not isinstance(hint, Mapping):
        return hint
    return next((v for name in names for key, v in hint.items() if _matches(name, key)), None)


#: Whether the comparison that follows the reading is known to have the option `suppressed`.
HAS_SUPPRESSED: ContextVar[bool] = ContextVar("has_suppressed", default=False)


@contextmanager
def suppressed_is_given() -> Iterator[None]:
    """Within this, the reader counts suppressed cells without advising that option."""
    token = HAS_SUPPRESSED.set(True)
    try:
        yield
    finally:
        HAS_SUPPRESSED.reset(token)


def hint_usage(name: str, example: object) -> str:
    """An example of a hint for a message, both as a keyword argument and as a flag."""
    flag = {"columns": "--column", "age_labels": "--age-label"}.get(name, f"--{name}")
    values = [f"{k}={v}" for k, v in example.items()] if isinstance(example, dict) else [example]
    return f"{name}={example!r} ({' '.join(f'{flag} {shlex.quote(str(v))}' for v in values)})"


def _loosely(text: str) -> str:
    return " ".join(text.casefold().split())


def _matches(name: str, pattern: object) -> bool:
    name, text = name.strip().casefold(), str(pattern).strip().casefold()
    return name == text or fnmatchcase(name, text)


def _values(hint: object) -> list[object]:
    """The values of a hint that may be given once, by name, or not at all."""
    if isinstance(hint, Mapping):
        return list(hint.values())
    return [] if hint is None else [hint]
