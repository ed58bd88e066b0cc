"""Parse age labels: `5`, `<1`, `1-4`, `85+`, `Y_GE85`, `100 y más`, or `1-4` made a date."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from outsurv._labels import words

#: A higher number is not taken for an age. No one is known to have passed 122.
OLDEST = 150
#: The lower bound of "Open-ended age class", until the table's last closed age is known.
AFTER_THE_LAST = math.inf

#: How each month's name starts, in the main European languages.
_MONTHS = (
    *("jan|ene|gen|sty", "feb|fev|lut", "mar|mrz|mrt", "apr|avr|abr|kwi", "ma[yigj]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set|wrz", "o[ckt]t|out|paz", "nov"),
    "de[cz]|dic",
)
_UNITS = {"days": 1 / 365, "weeks": 7 / 365, "months": 1 / 12}
_FOOTNOTE = re.compile(r"[¹²³⁰-⁹*†‡]+|(?<=\S)\s*[(\[]\w[)\]]$")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_ORDINAL = re.compile(r"(?:(?:in|on) )?(?:the )?(\d{1,3})(?:st|nd|rd|th) year(?: of (?:life|age))?")
# Five digits from 40000 on may be a spreadsheet's date.
_PLAIN = re.compile(r"(?!4\d{4}$)[0-9]+(?:\.[0-9]+)?(?:[eE](?:\+?\d\d?|-\d\d?))?")


class Age(NamedTuple):
    """The interval of ages that a label names, in years."""

    low: float
    #: The upper bound as printed, which may or may not belong to the interval; inf if open.
    high: float | None = None
    #: `plain`; `loose` if it has unknown words; `infant` if under a year; `date` if repaired.
    form: str = "plain"


@lru_cache(maxsize=65_536)
def parse(label: str, *, any_number: bool = False) -> Age | None:
    """The interval that `label` names, if any. `any_number` is for a variable other than age."""
    if any_number:
        label = re.sub(r"(?<=\d)[, ](?=\d{3}\b)|[$€£%]", "", label)
        if re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", label, re.I):
            return Age(float(label)) if math.isfinite(float(label)) else None
    if len(label) > 60:
        return None
    if _PLAIN.fullmatch(label) and not any_number:  # The most common case by far.
        return Age(float(label)) if float(label) <= OLDEST else None
    if ordinal := _ORDINAL.fullmatch(words.fold(label)):  # The 1st year of life is age 0.
        return Age(int(ordinal[1]) - 1.0) if 0 < int(ordinal[1]) <= OLDEST else None
    if words.says(label, "first year"):
        return Age(0, 1)
    label = re.sub(r"^([^(\[]+) \d\)$", r"\1", _without_preamble(label))  # 1) marks a footnote.
    if not any_number and (repaired := _from_date(label)):
        return repaired
    text = unicodedata.normalize("NFKC", _FOOTNOTE.sub("", label))
    text = text.replace("&lt;", "<").replace("&gt;", ">").lstrip("'").replace("Y_UN", "≤")
    if re.fullmatch(r"\d+,\d+", text):
        text = text.replace(",", ".")
    numbers = [float(n) for n in _NUMBER.findall(text)]
    wording = re.sub(r"\b(y(?=[gl][et])|age(?=lt|ge|plus))", "", words.fold(_NUMBER.sub(" ", text)))
    if not numbers:
        if words.says(text, "open"):
            return Age(AFTER_THE_LAST, math.inf)
        return Age(0, 1) if words.says(text, "infant") else None
    if len(numbers) > 2 or re.search(r"[%/:=](?<![<>]=)|^\d+\)|^[-−]\s*\d+$", text):
        return None
    if max(numbers) > OLDEST and not (
        any_number or numbers[1:] == [999] or words.says(wording, "days")
    ):
        return None
    unknown = words.without(wording, "under", "over", "years", *_UNITS).split()
    if len(unknown) > 3 or (unknown and not text[0].isdigit() and not any_number):
        return None
    return _interval(text, wording, numbers, "loose" if unknown else "plain")


def _without_preamble(label: str) -> str:
    """The label in `Y_GE85: 85 years or over`, or in `Age at death, 1 to 4 years`."""
    if coded := re.fullmatch(r"[A-Z]*[\d_][A-Z\d_-]*:(?![\d:]+$)\s*(.+)", label):
        return coded[1]
    headed = re.fullmatch(r"([^\d,]+), (.+)", label)
    return headed[2] if headed and words.says(headed[1], "age") else label


def _interval(text: str, wording: str, numbers: list[float], form: str) -> Age | None:
    unit = words.first(wording, *_UNITS)
    if unit:
        under = len(numbers) == 1 and ("<" in text or words.says(wording, "under"))
        return Age(0 if under else numbers[0] * _UNITS[unit], None, "infant")
    if len(numbers) == 2:
        low, high = numbers
        return Age(low, math.inf if high == 999 else high, form) if low <= high else None
    if re.search("[<≤]", text) or words.says(wording, "under"):
        return Age(0, numbers[0], form)
    if re.search(r"[+>≥∞]|[-–~]\s*$", text) or words.says(wording, "over"):
        return Age(numbers[0], math.inf, form)
    return Age(numbers[0], None, form)


def _from_date(label: str) -> Age | None:
    """The range that a spreadsheet took for a date: 1-4 for 4 January, 10-14 for October 2014."""
    parts = re.findall(r"[a-z]+|\d+", words.fold(re.sub(r"[ T]00:00.*", "", label)))
    if re.fullmatch(r"4[0-9]{4}", label):
        day = date(1899, 12, 30) + timedelta(int(label))
        parts = [str(day.year), str(day.month), str(day.day)]
    numbers = [int(part) for part in parts if part.isdigit() and len(part) <= 4]
    months = [i + 1 for p in parts for i, name in enumerate(_MONTHS) if re.match(name, p)]
    if len(months) > 1 or len(numbers) + len(months) != len(parts):
        return None
    if len(parts) == 2 and months:
        pairs = [(months[0], numbers[0] % 100)]
    elif len(parts) == 3:
        year = numbers.pop(0 if numbers[0] > 31 else -1)
        one, two = sorted(numbers + months)
        pairs = [(one, two)]
        if one == 1 and two >= 10:  # 10-14 becomes 1 October 2014.
            pairs.append((two, year % 100))
    else:
        return None
    for low, high in map(sorted, pairs):
        if high - low in (0, 1, 3, 4) and 1 <= low <= 12:
            return Age(low, high, "date")
    return None


def in_context(parsed: Mapping[str, Age]) -> dict[str, Age]:
    """The ages of a column's labels, with each open group placed by the groups before it."""
    placed = dict(parsed)
    for label, age in parsed.items():
        if age.high == math.inf and _starts_a_year_later(label, age, parsed.values()):
            placed[label] = age._replace(low=age.low + 1)
    return placed


def _starts_a_year_later(label: str, age: Age, others: Iterable[Age]) -> bool:
    """Whether an open group starts a year later than it reads: `>84` after `80-84` or `84`."""
    spans = {other[:2] for other in others}
    after_group = not spans.isdisjoint([(age.low - 4, age.low), (age.low - 9, age.low)])
    if re.match(r"\s*>[^=]", label):
        return after_group or (age.low, None) in spans
    # `84+` may also close another table, of single years.
    return after_group and (age.low - 1, None) not in spans


def is_too_old(label: str) -> bool:
    """Whether `label` would be an age, but for the limit."""
    return (
        parse(label) is None
        and (age := parse(label, any_number=True)) is not None
        and age.low > OLDEST
    )


def is_no_age(label: str) -> bool:
    """Whether `label` marks a row of totals or of people whose age is not known."""
    if label == "999":  # The US Census Bureau's total, and the NCHS's unknown age.
        return True
    return words.says(label, "total", "unknown") and not re.search(r"\d", label)


def is_label(text: str) -> bool:
    """Whether `text` belongs in a column of ages, as opposed to above it."""
    return bool(parse(text)) or is_no_age(text)
