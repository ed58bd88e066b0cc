"""Put value labels in the place of their codes."""

import re
from collections import Counter

import polars as pl

from outsurv._files.statistical.messages import Labels
from outsurv._labels import ages, words

#: Doubles hold every whole number up to this.
_LARGEST_WHOLE = 2**53


def spelled(code: float | str) -> str:
    """A code as text, with `1` for 1.0."""
    if isinstance(code, float) and code.is_integer() and abs(code) <= _LARGEST_WHOLE:
        return str(int(code))
    return str(code)


def with_whole_numbers(column: pl.Series) -> pl.Series:
    """A column of whole doubles as integers, since these programs keep years and codes so."""
    if column.dtype.is_float() and ((column % 1 == 0) & (column.abs() <= _LARGEST_WHOLE)).all():
        return column.cast(pl.Int64)
    return column


def labelled(column: pl.Series, labels: Labels) -> pl.Series:
    """The labels as an Enum in their codes' order, with any code that has none as its own text."""
    if not labels or not (column.dtype.is_numeric() or column.dtype == pl.String):
        return column
    by_code = {spelled(code): label for code, label in labels if label.strip()}
    codes = column.drop_nulls().unique().sort()
    texts = [by_code.get(spelled(code), spelled(code)) for code in codes]
    kind = pl.Enum(list(dict.fromkeys([*by_code.values(), *texts])))
    if codes.is_empty():
        return column.cast(pl.String).cast(kind)
    return column.replace_strict(codes, texts, default=None, return_dtype=pl.String).cast(kind)


def told_apart(column: pl.Series, labels: Labels) -> tuple[Labels, list[str]]:
    """Add the code to each label that several codes share. Also return those shared labels.

    Codes that share a sex, an age or a word for unknown do mean the same, and stay as they are.
    """
    counts = Counter(label for _, label in labels if label.strip())
    shared = [label for label, count in counts.items() if count > 1 and not _is_standard(label)]
    if not shared:
        return labels, []
    present = set(map(spelled, column.drop_nulls().unique()))
    counts = Counter(label for code, label in labels if spelled(code) in present)
    shared = [label for label in shared if counts[label] > 1]
    return [(c, f"{text} ({spelled(c)})" if text in shared else text) for c, text in labels], shared


def _is_standard(label: str) -> bool:
    return bool(ages.parse(label)) or words.is_only(label, "male", "female", "unknown")


def is_remark(code: float | str, label: str) -> bool:
    """Whether a label only comments on its number, as `110+` does on 110, so the number can stay.

    It cannot if the number is a mere code, as 2 may be for `5-9` and 99 for `Refused`.
    """
    if age := ages.parse(label):
        return age.low == code
    numbers = re.findall(r"\d+(?:\.\d+)?", label)
    if numbers:
        return spelled(code) in numbers
    return code == 0 and not ages.is_no_age(label)  # Such as `Newborn` and `None`.
