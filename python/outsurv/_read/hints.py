"""What the user tells `read`, to overrule its guesses."""

import codecs
import re
import shlex
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any, Literal, TypedDict, TypeVar, get_args

from outsurv._errors import DataError, check_choice
from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import ages

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])
Sex = Literal["male", "female", "total", "ignore"]
DecimalMark = Literal[".", ","]
Counted = Literal["start", "end"]

ROLES = (
    *VALUE_COLUMNS,
    "age",
    "sex",
    "year",
    "cohort",
    "population",
    "code",
    "cause",
    "key",
    "ignore",
)
#: The hints that hold for the whole frame, which a layout states above its tables.
FRAME_HINTS = {"age": str, "value": str, "cohort": bool, "countries": bool}
#: The formats that state their own layout; `frame` is a tidy Parquet or Arrow file.
OWN_FORMATS = ("hmd", "xtbml", "frame")
#: The others are refused if they match nothing, or may only confirm what a file says.
_MAY_HAVE_NO_EFFECT = (
    *("sex", "year", "population", "quantity", "per", "counted", "cohort", "age_reached"),
    *("skip", "separator", "decimal", "encoding"),
)
_FLAGS = {
    **{"columns": "--column", "age_labels": "--age-label"},
    **{"year": "--set-year", "population": "--set-population"},
}
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ReadHints(TypedDict, total=False):
    """The keyword arguments of `read` and `inspect`. None is the default."""

    columns: Mapping[str, str] | None
    age_labels: Mapping[str, float | str] | None
    sex: Sex | Mapping[Any, Sex] | None
    year: int | Mapping[str, int] | None
    population: str | Mapping[str, str] | None
    quantity: str | Mapping[str, str] | None
    per: float | None
    counted: Counted | None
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


_DESCRIPTIONS = """\
columns: roles by heading or by letter, as in `{"Alive": "lx", "#C": "ignore"}`.
age_labels: the ages that unknown labels mean, as in `{"Babies": 0, "Other": "ignore"}`.
sex: the sex, where a file does not say it. Give it for all files, or by the name of a file
    or sheet, as in `{"a.csv": "male", "b.csv": "female"}`.
year: the year, likewise.
population: the name of the population, likewise.
quantity: what the values are, such as `qx`, likewise.
per: the denominator of the rates, or the unit of the population, such as 1000.
counted: `start` or `end`, if the population is that of 1 January or of 31 December.
cohort: whether the years are years of birth; of a mixture, which tables to keep.
countries: leave out the UN's regions and other aggregates.
age_reached: whether the ages are those reached in the year, and not exact ages.
sheet: the sheets to read.
skip: the number of rows to pass over at the top.
separator: the character between the cells of a text file.
decimal: its decimal mark.
encoding: its encoding.
age: the column of an ordered variable other than age, which keeps its name.
value: the column of that variable's counts, which keeps its name too.
"""


def describing_hints(function: Function) -> Function:
    """Add the hints to the arguments in a function's docstring, after `layout`."""
    function.__doc__ = re.sub(
        r"(?m)^( +)layout: .*\n",
        lambda entry: entry[0] + textwrap.indent(_DESCRIPTIONS, entry[1]),
        function.__doc__ or "",
    )
    return function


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
    counted: str | None = None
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
    used: set[str] = field(default_factory=set, compare=False, repr=False)
    #: The headings and labels that were looked up among them.
    offered: set[str] = field(default_factory=set, compare=False, repr=False)
    #: The hints that have had an effect, each with the name that it was given for, if any.
    effective: set[tuple[str, object]] = field(default_factory=set, compare=False, repr=False)
    #: The names of all sheets that were met, read or not.
    sheet_names: list[str] = field(default_factory=list, compare=False, repr=False)
    #: Set where a layout names a file's cells, so that no format's own reader takes it.
    needs_cells: bool = field(default=False, repr=False)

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
        if self.counted is not None:
            check_choice("counted", self.counted, get_args(Counted))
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

    def of_frame(self) -> dict[str, str | bool]:
        """Those that are given of the hints that hold for the whole frame."""
        plain = Hints()
        return {n: hint for n in FRAME_HINTS if (hint := getattr(self, n)) != getattr(plain, n)}

    def role(self, *names: str) -> str | None:
        """The role given to a column or a label that goes by one of these `names`."""
        given = {self.age or "": "age", self.value or "": "count", **self.columns}
        self.offered.update(names)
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
                close = get_close_matches(name, sorted(self.offered - {""}), n=1)
                advice = f" Did you mean {close[0]!r}?" if close else ""
                raise DataError(f"No table has a column or label {name!r}.{advice}")

    def sex_of(self, label: str) -> str | None:
        """The sex given to a heading or to a label of the sex column."""
        for key, sex in self.sex.items() if isinstance(self.sex, Mapping) else ():
            if _loosely(str(key)) == _loosely(label):
                self.took_effect("sex", key)
                return sex
        return None

    def wants_sheet(self, name: str) -> bool:
        self.sheet_names.append(name)
        matching = [pattern for pattern in self._sheets if _matches(name, pattern)]
        self.effective.update(("sheet", pattern) for pattern in matching)
        return self.sheet is None or bool(matching)

    @property
    def _sheets(self) -> Sequence[object]:
        return [self.sheet] if isinstance(self.sheet, str | int) else self.sheet or ()

    def for_table(self, name: str, names: Iterable[str]) -> tuple[object, Any]:
        """The pattern that matches one of a table's `names`, and the hint `name` for that table."""
        return _entry(getattr(self, name), names)

    def took_effect(self, name: str, pattern: object = None) -> None:
        self.effective.add((name, pattern))

    def without_effect(self) -> list[str]:
        """The hints that have changed nothing, as the user gave them."""
        idle = [hint_usage("sheet", p) for p in self._sheets if ("sheet", p) not in self.effective]
        for name in _MAY_HAVE_NO_EFFECT:
            hint = getattr(self, name)
            if isinstance(hint, Mapping):
                keys = [key for key in hint if (name, key) not in self.effective]
                idle += [hint_usage(name, {key: hint[key]}) for key in keys]
            elif hint and (name, None) not in self.effective:
                idle.append(hint_usage(name, hint))
        return idle


def pick(hint: T | Mapping[str, T] | None, names: Iterable[str]) -> T | None:
    """A hint for all files, or the entry whose pattern matches one of a table's `names`."""
    return _entry(hint, names)[1]


def _entry(hint: T | Mapping[str, T] | None, names: Iterable[str]) -> tuple[object, T | None]:
    if not isinstance(hint, Mapping):
        return None, hint
    matches = (entry for name in names for entry in hint.items() if _matches(name, entry[0]))
    return next(matches, (None, None))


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
    flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
    if example is True:
        return f"{name}=True ({flag})"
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
