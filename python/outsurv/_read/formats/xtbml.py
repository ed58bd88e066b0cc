"""Read XTbML, the format of the Society of Actuaries' tables.

A file has a name, a type of content and one or more tables. No field gives the sex, and the type
is sometimes too wide, so the names and descriptions are read as well.
"""

import math
import re
import statistics
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath
from xml.etree.ElementTree import Element

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import words
from outsurv._labels.ages import OLDEST
from outsurv._read import internal
from outsurv._read.formats import xml
from outsurv._read.grid import Log, NoTableError, Pieces
from outsurv._read.hints import Hints, hint_usage, pick
from outsurv._shorten import clipped, quoted

#: The standard's codes for the mortality of healthy, disabled, insured and group lives,
#: generations, annuitants and populations, for life tables, and for the CSO tables.
_MORTALITY_CODES = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}
_MORTALITY = re.compile(r"mortality|life table|group life|\bCSO\b", re.I)
#: What a file filed under mortality holds instead, by a pattern for its name.
_OTHER_CONTENT = {
    r"\bfactors\b": "factors by which to multiply rates",
    r"^(mortality )?(improvement |projection )?scale\b": "an improvement scale",
    r"\bremarriage\b": "rates of remarriage",
}
#: Rates for a month, or for the middle age of each group, are not the qx of the ages between.
_NOT_YEARLY = re.compile(r"\b(monthly|central ages?)\b", re.I)
#: Where a description turns from naming the table to its range, which may differ by sex.
_DETAILS = re.compile(r"\b(Minimum|Maximum) (\w+ )?Age|\bAges \d|\bPENDING VALIDATION", re.I)
_INITIALS = {"male": "Mm", "female": "Ff"}
_BLEND = re.compile(r"\bblend|\d ?% ?(fe)?male", re.I)
#: The name of an axis is surer than its code, which some tables of ages give as dates.
_AGE = re.compile(r"(attained )?age", re.I)
#: The first ultimate rate is at most this many times the last select one.
_MOST_RISE_AFTER_SELECTION = 2.5


@dataclass
class _RatesByAge:
    description: str
    quantity: str
    values: dict[int, float | None]


def is_xtbml(data: bytes) -> bool:
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")  # UTF-16 too.
    return start.startswith(b"<") and bool(re.search(rb"<(\w+:)?XTbML[\s>]", start))


def read(path: str, data: bytes, hints: Hints, log: Log) -> list[Pieces]:
    """Each aggregate or ultimate table in the file."""
    root = xml.parse(data, hints.encoding, log)
    name = _text(root, "ContentClassification/TableName")
    description = _text(root, "ContentClassification/TableDescription")
    subject = f"{path} ({clipped(name, 100)})" if name else path
    _refuse_other_content(root, name, subject)
    tables = _joined([_table(e, subject) for e in _aggregate_or_ultimate(root, subject, log)])
    if len(tables) == 1:
        _index_by_attained_age(tables[0], root, log)
    identity = _text(root, "ContentClassification/TableIdentity")
    log.found(f"XTbML table {identity}: {name}")
    found = []
    for number, table in enumerate(tables, 1):
        if len(tables) == 1:
            found.append(_pieces(table, [name, description, table.description], path, hints, log))
        else:
            own = Log(f"{path}, table {number}", [*log.findings], [*log.cautions])
            found.append(_pieces(table, [table.description, name, description], path, hints, own))
    return found


def _pieces(table: _RatesByAge, titles: list[str], path: str, hints: Hints, log: Log) -> Pieces:
    """A table with its keys. The most reliable of the `titles` comes first."""
    file = PurePath(path)
    names = [file.stem, file.name]
    sex = pick(hints.sex, names) or _sex([*titles, file.stem], file.name, log)
    if sex == "ignore":
        log.skipped = NoTableError(f"{log.origin} is ignored, as the hint sex asks.")
    keys = {
        "population": pick(hints.population, names),
        "cohort" if hints.cohort else "year": pick(hints.year, names),
        "sex": sex,
        f"{internal.TITLE}0": _label(titles, sex) or file.stem,
        internal.FILE: file.stem,
        internal.FOLDER: str(file.parent),
    }
    frame = pl.DataFrame(
        {"age": list(table.values), table.quantity: list(table.values.values())},
        schema={"age": pl.Float64, table.quantity: pl.Float64},
    )
    log.found(f"{table.quantity} at ages {min(table.values)} to {max(table.values)}")
    stated = [pl.lit(key).alias(name) for name, key in keys.items() if key is not None]
    return Pieces([frame.with_columns(stated)], log, tidy=False)


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _refuse_other_content(root: Element, name: str, subject: str) -> None:
    content = root.find("ContentClassification/ContentType")
    if content is not None:
        stated = _text(content, ".")
        if content.get("tc") not in _MORTALITY_CODES and not _MORTALITY.search(stated):
            raise NoTableError(f"{subject} is of the type {stated!r}, not a mortality table.")
    for pattern, what in _OTHER_CONTENT.items():
        if re.search(pattern, name, re.I):
            raise NoTableError(f"{subject} holds {what}, not a mortality table.")


def _axes(table: Element) -> list[str]:
    """The names of the axes along which the values vary."""
    axes = table.findall("MetaData/AxisDef")
    if table.find("Values/Axis/Axis") is None:  # An ultimate table may state its one duration.
        axes = [a for a in axes if _text(a, "MinScaleValue") != _text(a, "MaxScaleValue")] or axes
    return [_text(axis, "AxisName") or _text(axis, "ScaleType") for axis in axes]


def _aggregate_or_ultimate(root: Element, subject: str, log: Log) -> list[Element]:
    """The tables whose only axis is age, except select rates for the first year."""
    tables = root.findall("Table")
    if not tables:
        raise NoTableError(f"{subject} is XTbML with no table in it.")

    def is_by_age(table: Element) -> bool:
        axes = _axes(table)
        description = _text(table, "MetaData/TableDescription").lower()
        is_select = bool(re.search(r"\bselect\b", description)) and "ultimate" not in description
        return len(axes) == 1 and bool(_AGE.fullmatch(axes[0])) and not is_select

    wanted = list(filter(is_by_age, tables))
    if not wanted:
        axes = " and ".join(_axes(tables[0])).lower() or "no axis"
        is_select = axes == "age" or ("age" in axes and "duration" in axes)
        what = "a select table with no ultimate table" if is_select else f"a table by {axes}"
        raise NoTableError(
            f"{subject} is {what}. Only aggregate and ultimate tables, by age alone, are read."
        )
    if len(wanted) < len(tables):
        log.caution("Took the ultimate table, and left out the select rates")
    return wanted


def _table(element: Element, subject: str) -> _RatesByAge:
    description = _text(element, "MetaData/TableDescription")
    if stated := _NOT_YEARLY.search(description):
        raise NoTableError(
            f"{subject} does not give each age's probability of dying: its description says "
            f"{stated[0]!r}."
        )
    scaling = _text(element, "MetaData/ScalingFactor")
    if scaling and _number(scaling) != 0:
        raise NoTableError(
            f"{subject} has the scaling factor {clipped(scaling)}, and only unscaled tables are "
            "read. Save its rates as CSV, and give their denominator, as in "
            f"{hint_usage('per', 1000)}."
        )
    values = _values(element, subject)
    numbers = [value for value in values.values() if value is not None]
    if not numbers:
        raise NoTableError(f"{subject} has a table with no values.")
    if max(numbers) <= 1:
        return _RatesByAge(description, "qx", values)
    if numbers[0] == max(numbers) > numbers[-1]:
        return _RatesByAge(description, "lx", values)
    age = next(age for age, value in values.items() if value is not None and value > 1)
    raise DataError(
        f"{subject} has {values[age]:g} at age {age}, which is no probability of dying; nor do "
        "its values fall, as survivors would."
    )


def _index_by_attained_age(ultimate: _RatesByAge, root: Element, log: Log) -> None:
    """Correct an ultimate table that has each rate under the age at selection, as in print.

    Such a rate is near the last select rate of its own age, and not that of the age which is a
    select period younger.
    """
    last_select, period = {}, 0
    for row in root.iterfind("Table/Values/Axis[@t]"):
        cells = row.findall("Axis/Y")
        age, rate = _number(row.get("t", "")), _number(_text(cells[-1], ".")) if cells else None
        if age is not None and rate:
            last_select[int(age)], period = rate, max(period, len(cells))

    def ratio(years_later: int) -> float:
        rates = ((ultimate.values.get(x + years_later), rate) for x, rate in last_select.items())
        return statistics.median([later / rate for later, rate in rates if later] or [math.nan])

    if ratio(period) > _MOST_RISE_AFTER_SELECTION > ratio(0) >= 1:
        ultimate.values = {age + period: rate for age, rate in ultimate.values.items()}
        log.caution(
            f"The ultimate rates stand under the age at selection, so {period} years were added "
            "to their ages"
        )


def _values(table: Element, subject: str) -> dict[int, float | None]:
    """Each age's value, in order, or None where its cell is empty."""
    values: dict[int, float | None] = {}
    for cell in table.iterfind("Values/Axis/Y"):
        label, text = cell.get("t", ""), _text(cell, ".")
        age, value = _number(label), _number(text)
        if age is None or not age.is_integer() or age > OLDEST:
            raise DataError(f"{subject} has {quoted(label)} for an age from 0 to {OLDEST}.")
        if age in values:
            raise DataError(f"{subject} has age {age:g} twice in one table.")
        if text and value is None:
            raise DataError(f"{subject} has {quoted(text)} at age {age:g}, for a number from 0 up.")
        values[int(age)] = value
    return dict(sorted(values.items()))


def _number(text: str) -> float | None:
    """The number in `text`, if it is finite and not negative."""
    try:
        number = float(text)
    except ValueError:
        return None
    return number if 0 <= number < math.inf else None


def _joined(tables: list[_RatesByAge]) -> list[_RatesByAge]:
    """Join the parts of an abridged table, which XTbML stores as one table for each age width."""

    def title(table: _RatesByAge) -> str:
        return words.fold(_DETAILS.split(table.description)[0])

    def steps(table: _RatesByAge) -> set[int]:
        return {later - age for age, later in pairwise(table.values)}

    joined = tables[:1]
    for table in tables[1:]:
        last = joined[-1]
        continues = title(table) == title(last) or steps(table) != steps(last)
        if continues and table.quantity == last.quantity and min(table.values) > max(last.values):
            last.values |= table.values
        else:
            joined.append(table)
    return joined


def _sex(titles: list[str], file_name: str, log: Log) -> str | None:
    """The sex by the first title that states one. A blend of the two is `total`."""
    if _BLEND.search(titles[0]):
        return "total"
    stated = [sex for title in titles if (sex := words.sex(title))]
    if not stated:
        return None
    if stated[0] == "mixed" or (stated[0] != words.sex(titles[0]) and _BLEND.search(titles[1])):
        return "total"
    if {stated[0], *stated[1:2]} == {"male", "female"}:
        log.caution(
            f"The table is named {stated[0]} but described as {stated[1]}, and its name was "
            f"believed; if that is wrong, give {hint_usage('sex', {file_name: stated[1]})}"
        )
    return stated[0]


def _label(titles: list[str], sex: str | None) -> str:
    """The first title that states a sex, with the sex removed, so that a pair shares a label.

    A name such as `GRM_95` has the sex in a code, and then the description serves.
    """
    titles = [_DETAILS.split(title)[0] for title in titles]
    title = next((title for title in titles if words.sex(title)), titles[0])
    if title != titles[0]:
        title = title.replace(f"({titles[0]})", " ")
    title = re.sub(r"\b(\d\d)(\d\d) ?[-–] ?(?:\1)?(\d\d)\b", r"\1\2-\3", title)  # 1920-21.
    if sex in _INITIALS:  # Alone, or at the end of a code: `a(f)`, `NZ97F`, `VZ90_f`.
        title = re.sub(rf"(_|(?<=[\d\s(-]))[{_INITIALS[sex]}](?!\.?\w)", "", title)
    kept = re.findall(r"[^\s,;:()–—-]+(?:(?<=\d)-\d+)*", title)
    if not _BLEND.search(title):
        kept = [word for word in kept if not words.is_only(word, "male", "female")]
    return " ".join(filter(None, (word.rstrip(".") for word in kept)))
