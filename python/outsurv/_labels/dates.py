"""One date as people write it: `1967-11-20`, `20/11/1967`, `20 Nov 1967` or `19671120`."""

import re
from datetime import date
from functools import cache
from typing import NamedTuple

from outsurv._labels import numbers, words

EPOCH = date(1970, 1, 1).toordinal()
#: The day from which Excel counts, in days since 1970.
EXCEL_EPOCH = date(1899, 12, 30).toordinal() - EPOCH
#: A bare number in this range is a year.
FIRST_YEAR, LAST_YEAR = 1500, 2200
_MONTHS = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber mrz april mai juni juli august september oktober november desember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januar februar mrt april maj juni juli augusti september oktober november december",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada "
    "grudnia",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
_NO_DATE = "must be a date"


class Date(NamedTuple):
    """A date's days since 1970 if the day comes before the month, and if it comes after.

    Either is None if there is no such date. They are equal if the spelling leaves no choice.
    """

    day_first: float | None
    month_first: float | None
    is_exact: bool = True


@cache
def _months() -> dict[str, int]:
    """The months by the starts of their names, from three letters on, where these are clear."""
    found: dict[str, set[int]] = {}
    for language in _MONTHS:
        for month, name in enumerate(words.fold(language).split(), 1):
            for end in range(3, len(name) + 1):
                found.setdefault(name[:end], set()).add(month)
    return {start: months.pop() for start, months in found.items() if len(months) == 1}


def fields(text: str) -> tuple[list[str], int | None] | None:
    """The numbers of a date, and its month if that is a word; None if they are too few or many."""
    parts = re.findall(r"\d+|[^\W\d_]+", text if text.isascii() else words.fold(text))
    digits = [part for part in parts if part.isdecimal()]
    others = [part.lower() for part in parts if not part.isdecimal()]
    months = [_months()[word] for word in others if word in _months()]
    if any(len(part) > 4 for part in digits):
        return None
    if months and len(digits) in (1, 2):
        return digits, months[-1]  # Any before it is a weekday, such as `mar.` for Tuesday.
    is_month = len(digits) == 2 and not any(map(str.isascii, others)) and 4 in map(len, digits)
    return (digits, None) if len(digits) == 3 or is_month else None


def is_serial(text: str) -> bool:
    """Whether a cell can only be Excel's serial for a date."""
    bare = re.fullmatch(r"(\d{4,5})(?:[.,]0*)?", text)
    return bare is not None and int(bare[1]) > LAST_YEAR and bare[1] != "9999"


def parse(text: str, *, among_serials: bool = False) -> Date:
    """A ValueError says what the cell must be. `among_serials`, 1967 is a serial and no year."""
    if bare := re.fullmatch(r"(\d{1,8})(?:[.,]0*)?", text):
        return _from_digits(bare[1], among_serials)
    if (found := fields(text)) is None:
        raise ValueError(_NO_DATE)
    digits, month = found
    if month is None and len(digits) == 2:
        year, month = sorted(map(int, digits), reverse=True)
        return _either(year, [(month, None)])
    years = [part for part in digits if len(part) == 4]
    if not years:
        raise ValueError("must have its year in four digits, or else the century is unknown")
    rest = [int(part) for part in digits if len(part) != 4]
    if len(years) > 1:
        raise ValueError(_NO_DATE)
    if month is not None:
        return _either(int(years[0]), [(month, rest[0] if rest else None)])
    if len(digits[0]) == 4:
        return _either(int(years[0]), [(rest[0], rest[1])])
    return _either(int(years[0]), [(rest[1], rest[0]), (rest[0], rest[1])])


def _from_digits(digits: str, among_serials: bool) -> Date:
    """`19671120`, `20111967`, `196711`, `1967`, or Excel's serial."""
    number = int(digits)
    if len(digits) >= 7:
        digits = digits.zfill(8)
        if int(digits[4:6]) <= 12:  # As the start of a year, these two would be above 12.
            return _either(int(digits[:4]), [(int(digits[4:6]), int(digits[6:]))])
        return parse(f"{digits[:2]}/{digits[2:4]}/{digits[4:]}")
    if len(digits) == 6 and FIRST_YEAR <= number // 100 <= LAST_YEAR:
        return _either(number // 100, [(number % 100, None)])
    if FIRST_YEAR <= number <= LAST_YEAR and not among_serials:
        return _either(number, [(7, 2)])._replace(is_exact=False)
    if len(digits) == 6 or number == 0:
        raise ValueError(_NO_DATE)
    return Date(number + EXCEL_EPOCH, number + EXCEL_EPOCH)


def _either(year: int, readings: list[tuple[int, int | None]]) -> Date:
    """From one or two readings of the month and the day. A month with no day is at its middle."""

    def days(month: int, day: int | None) -> int | None:
        try:
            return date(year, month, 15 if day is None else day).toordinal() - EPOCH
        except ValueError:
            return None

    found = [days(*reading) for reading in readings]
    if year < 1000 or found.count(None) == len(found):
        raise ValueError(_NO_DATE)
    return Date(found[0], found[-1], readings[0][1] is not None)


def is_missing(cell: str) -> bool:
    is_mark = numbers.is_missing_text(cell) or re.fullmatch(r"(?i)nat|[0\W]*", cell)
    return bool(is_mark) or words.is_only(cell, "alive", "unknown")
