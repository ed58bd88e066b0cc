"""The dates and times of Stata, SPSS and SAS, which store them as numbers with a display format.

pyreadstat's own conversion fails on a whole file for one date out of range, and wraps a duration
at 24 hours.
"""

import re
from datetime import datetime
from typing import NamedTuple

import polars as pl

_SECOND, _DAY = 10**6, 86_400 * 10**6
_UNIX, _FIRST, _LAST = datetime(1970, 1, 1), datetime(1, 1, 1), datetime(9999, 12, 31)
_SPSS, _SAS_AND_STATA = datetime(1582, 10, 14), datetime(1960, 1, 1)


class _TimeFormat(NamedTuple):
    pattern: str
    dtype: type[pl.DataType]
    #: The microseconds in one unit, and the time that 0 stands for.
    unit: int
    origin: datetime


_OF_SPSS = (
    _TimeFormat("[AEJS]?DATE", pl.Date, _SECOND, _SPSS),
    _TimeFormat("DATETIME|YMDHMS", pl.Datetime, _SECOND, _SPSS),
    _TimeFormat("[DM]?TIME", pl.Duration, _SECOND, _UNIX),
)
_OF_SAS = (
    _TimeFormat(
        "DATE|WEEKDAT[EX]|(MMDDYY|DDMMYY|YYMMDD)[BCDNPS]?|(B|E|IS)8601DA",
        pl.Date,
        _DAY,
        _SAS_AND_STATA,
    ),
    _TimeFormat(
        "DATETIME|DTDATE|DATEAMPM|MDYAMPM|(B|E|IS)8601D[TN]", pl.Datetime, _SECOND, _SAS_AND_STATA
    ),
    _TimeFormat("TIME|HHMM|TOD|TIMEAMPM|(B|E|IS)8601TM", pl.Duration, _SECOND, _UNIX),
)
_OF_STATA = (
    _TimeFormat("%-?t?d.*", pl.Date, _DAY, _SAS_AND_STATA),
    _TimeFormat("%-?tcHH:MM(:SS)?", pl.Duration, _SECOND // 1000, _UNIX),
    _TimeFormat("%-?t[cC].*", pl.Datetime, _SECOND // 1000, _SAS_AND_STATA),
)
_FORMATS = {
    "dta": _OF_STATA,
    "sav": _OF_SPSS,
    "por": _OF_SPSS,
    "sas7bdat": _OF_SAS,
    "xport": _OF_SAS,
}


def converted(numbers: pl.Series, display: str, file_format: str) -> pl.Series:
    """The `numbers` as dates, times or durations, if their `display` format says that they are.

    Those outside the years 1 to 9999 become null.
    """
    known = (f for f in _FORMATS[file_format] if re.fullmatch(rf"({f.pattern})[\d.]*", display))
    if not numbers.dtype.is_numeric() or not (format := next(known, None)):
        return numbers
    first, origin, last = (
        (time - _UNIX).total_seconds() * _SECOND for time in (_FIRST, format.origin, _LAST)
    )
    since_1970 = (numbers.cast(pl.Float64) + origin / format.unit) * format.unit
    is_beyond = ~since_1970.is_between(first, last + _DAY, closed="left").fill_null(True)
    microseconds = since_1970.set(is_beyond, None).round().cast(pl.Int64)
    if format.dtype is pl.Duration:
        return microseconds.cast(pl.Duration("us"))
    times = microseconds.cast(pl.Datetime("us"))
    return times.dt.date() if format.dtype is pl.Date else times
