"""Map the education and marital codes of the US files to groups."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from outsurv._errors import check_choice

GroupName = Literal["education", "marital"]
#: The pattern of each field's codes, and an example.
_NCHS_CODES = {"education": ("2003:[1-9]|1989:[1-9]?[0-9]", "2003:6"), "marital": ("[A-Z ]", "M")}


@dataclass(frozen=True)
class Grouping:
    """The label of each code of the NCHS and ACS files. A code that is left out is unknown.

    Attributes:
        name: `education` or `marital`: the field that is read, and the column of the result.
        nchs: labels by marital letter, or by education code with its revision, as in `2003:6` and
            `1989:12`. Groups are ordered as they first appear here.
        acs: labels by the number in `MAR` or `SCHL`.

    >>> three = Grouping("marital", {**MARITAL.nchs, "W": "widowed"}, {**MARITAL.acs, 2: "widowed"})
    >>> three.labels
    ('married', 'widowed', 'unmarried')
    """

    name: GroupName
    nchs: Mapping[str, str]
    acs: Mapping[int, str]

    def __post_init__(self) -> None:
        check_choice("A grouping's name", self.name, get_args(GroupName))
        pattern, example = _NCHS_CODES[self.name]
        for code in self.nchs:
            if not re.fullmatch(pattern, str(code)):
                raise ValueError(f"An NCHS code of {self.name} is like {example!r}, not {code!r}.")
        for number in self.acs:
            if number not in range(100):
                raise ValueError(f"An ACS code is a whole number, not {number!r}.")

    @property
    def labels(self) -> tuple[str, ...]:
        """The groups' labels, in their order."""
        return tuple(dict.fromkeys([*self.nchs.values(), *self.acs.values()]))


def _by_code(groups: Mapping[str, Iterable[Any]]) -> dict[Any, str]:
    return {code: label for label, codes in groups.items() for code in codes}


def _schooling(levels: range, years: range) -> list[str]:
    return [*(f"2003:{level}" for level in levels), *(f"1989:{year}" for year in years)]


EDUCATION = Grouping(
    "education",
    _by_code(
        {
            "degree": _schooling(range(6, 9), range(16, 18)),
            "high school": _schooling(range(3, 6), range(12, 16)),
            "less": _schooling(range(1, 3), range(12)),
        }
    ),
    _by_code({"degree": range(21, 25), "high school": range(16, 21), "less": range(1, 16)}),
)
# Certificates have no code for the separated, who are married in law.
MARITAL = Grouping(
    "marital",
    _by_code({"married": "M", "unmarried": "WDS"}),
    _by_code({"married": (1, 4), "unmarried": (2, 3, 5)}),
)


def grouping(group: GroupName | Grouping) -> Grouping:
    """The grouping of that name, or the user's own."""
    if isinstance(group, Grouping):
        return group
    check_choice("For the US files, group", group, get_args(GroupName))
    return EDUCATION if group == "education" else MARITAL
