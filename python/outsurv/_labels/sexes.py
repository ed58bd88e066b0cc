"""Labels of the sexes, in words, initials or codes."""

import re
from collections.abc import Collection

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import words
from outsurv._read.grid import Log
from outsurv._read.hints import how

LETTERS = frozenset("mfhwkvtbu")
_UNMISTAKABLE = {"м": "male", "ж": "female", "ž": "female"}
_UNMISTAKABLE |= dict.fromkeys(("_t", "hm", "mf"), "total")
#: The initials of male and female, by the word for sex.
_INITIALS = {"sexo": "VM", "geslacht": "MV", "sukupuoli": "MN", "cinsiyet": "EK"}
_CODES = {"1": "male", "2": "female", "0": "total", "3": "total", "9": "total"}


def sex_label(text: str) -> str | None:
    """The sex that a cell names; `ignore` if unknown. An initial or code stays as it is."""
    if sex := words.sex(text):
        return "total" if sex == "mixed" else sex
    mark = text.lower().removesuffix(".0").rstrip(".")
    if mark in LETTERS or mark in _CODES:
        return mark
    if words.says(text, "total"):
        return "total"
    return "ignore" if words.says(text, "unknown") else _UNMISTAKABLE.get(mark)


def legend(heading: str, labels: Collection[str] = ()) -> dict[str, str]:
    """The labels that a heading explains, outright (`1 = female`) or by its language."""
    entries = re.findall(r"(\d)\s*[-–=:]\s*(\D+)", heading)
    given = {code: sex for code, text in entries if (sex := words.sex(text)) in ("male", "female")}
    initials = _INITIALS.get(words.fold(heading), "??")
    if set(initials) <= {label.upper() for label in labels}:
        sexes = dict(zip(initials, ("male", "female"), strict=True))
        given |= {label: sexes[label.upper()] for label in labels if label.upper() in sexes}
    return given


def meanings(labels: Collection[str], log: Log) -> dict[str, str]:
    """What initials and codes mean beside each other: M is a woman beside H (hombre, mujer)."""
    known = {"f": "female", "w": "female", "k": "female", "v": "female", "h": "male", "m": "male"}
    if "h" in labels and "f" not in labels:
        known["m"] = "female"
    codes = sorted(set(labels) & set(_CODES))
    if "0" in codes and "2" not in codes:
        hint = how("sex", {"0": "female", "1": "male"})
        raise DataError(
            f"{log.origin} codes sex as {' and '.join(codes)}, which can be read either way. "
            f"Say which is which, as in {hint}."
        )
    if "v" in labels:
        hint = how("sex", {"V": "male", "M": "female"})
        log.caution(f"V was read as female, as in Dutch; for Spanish, give {hint}")
    if codes:
        log.caution("Sex 1 was read as male and 2 as female (ISO 5218)")
    return {**dict.fromkeys("tbu", "total"), **known, **_CODES}


def settle(frame: pl.DataFrame, log: Log) -> pl.DataFrame:
    """`frame` with its sexes as `male`, `female` and `total`."""
    if "sex" not in frame.columns:
        return frame
    labels = set(frame["sex"].drop_nulls().unique())
    if labels <= {"male", "female", "total"}:
        return frame
    frame = frame.filter(pl.col("sex").ne_missing("ignore"))
    return frame.with_columns(pl.col("sex").replace(meanings(labels, log)))
