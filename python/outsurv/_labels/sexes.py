"""Labels of the sexes, in words, initials or codes.

Reading takes two steps, because an initial depends on its neighbours: M is a man beside F, and a
woman beside H. `sex_label` reads one cell, and `meanings` then reads the initials and codes.
"""

import re
from collections.abc import Collection

from outsurv._labels import words

LETTERS = frozenset("mfhwkvtbu")
CODES = {"1": "male", "2": "female", "0": "total", "3": "total", "9": "total"}
_UNAMBIGUOUS = {"м": "male", "ж": "female", "ž": "female"}
_UNAMBIGUOUS |= dict.fromkeys(("_t", "hm", "mf"), "total")
#: The initials of male and female, by the language's word for sex.
_INITIALS = {"sexo": "vm", "geslacht": "mv", "sukupuoli": "mn", "cinsiyet": "ek"}


def sex_label(text: str) -> str | None:
    """`male`, `female`, `total` or `unknown`; an initial or code in lower case; or else None."""
    if sex := words.sex(text):
        return "total" if sex == "mixed" else sex
    mark = text.lower().removesuffix(".0").rstrip(".")
    if mark in LETTERS or mark in CODES:
        return mark
    if words.says(text, "total"):
        return "total"
    return "unknown" if words.says(text, "unknown") else _UNAMBIGUOUS.get(mark)


def initials(heading: str) -> dict[str, str]:
    """The sexes by their initials in the language of a column's heading, if it has its own."""
    letters = _INITIALS.get(words.fold(heading))
    return {letters[0]: "male", letters[1]: "female"} if letters else {}


def legend(heading: str, labels: Collection[str] = ()) -> dict[str, str]:
    """The labels that a heading explains, outright (`1 = female`) or by its language."""
    entries = re.findall(r"(\d)\s*[-–=:]\s*(\D+)", heading)
    given = {code: sex for code, text in entries if (sex := words.sex(text)) in ("male", "female")}
    sexes = initials(heading)
    if set(sexes) <= {label.lower() for label in labels}:
        given |= {label: sexes[label.lower()] for label in labels if label.lower() in sexes}
    return given


def meanings(labels: Collection[str]) -> dict[str, str]:
    """What each initial and code means in a column that has these results of `sex_label`."""
    known = {"m": "male", "h": "male", **dict.fromkeys("fwkv", "female"), **CODES}
    known |= {"t": "total", "b": "total"}
    if "h" in labels and "f" not in labels:  # Hombre and mujer, not homme and femme.
        known["m"] = "female"
    # With no other sex beside it, U marks a unisex table.
    known["u"] = "total" if set(labels) == {"u"} else "unknown"
    return known


def assumption(labels: Collection[str]) -> str | None:
    """What `meanings` assumes of these initials that may be wrong, for a warning."""
    return "V was read as female, as in Dutch" if "v" in labels else None
