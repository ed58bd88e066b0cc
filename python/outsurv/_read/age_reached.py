"""Tables by the age reached in the year, as the French and Belgian offices publish them.

Their row x follows one birth cohort through a calendar year, from exact age x - 1/2 to x + 1/2 on
average. So its deaths are at exact age x, where those of other tables are at x + 1/2: ax is 0.
"""

import polars as pl

from outsurv._labels import ages, words
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Log

#: The row of the newborn lies within this many of a grid's first rows.
_TOP = 60
_REMEDY = "If the ages are exact, give age_reached=False (--no-age-reached)"


def is_stated(texts: list[str]) -> bool:
    """Whether a title, heading or footnote says that the ages are those reached in the year."""
    return any(words.says(text, "age reached") for text in texts)


def starts_at_birth(labels: pl.Series) -> bool:
    """Whether the ages are those on 1 January: birth or -1, then 0, 1, 2."""
    if not any(map(is_birth, Distinct(labels.head(_TOP)).labels)):
        return False
    distinct = Distinct(labels)
    zeros = distinct.where(_is_zero).shift(-1, fill_value=False)
    ones = distinct.where(lambda text: (age := ages.parse(text)) and age[:2] == (1, None))
    return (distinct.where(is_birth) & zeros & ones.shift(-2, fill_value=False)).any()


def counted_from_birth(labels: pl.Series) -> pl.Series:
    """The labels as ages reached in the year: one is added to those on 1 January."""
    return Distinct(labels).mapped(_a_year_later, pl.String) if starts_at_birth(labels) else labels


def _is_zero(text: str) -> bool:
    return text[0] == "0" and ages.parse(text) == ages.Age(0)


def is_birth(text: str) -> bool:
    return text == "-1" or words.says(text, "birth")


def _a_year_later(text: str) -> str:
    if is_birth(text):
        return "0"
    age = ages.parse(text)
    if not age or age.form != "plain":
        return text
    return f"{age.low + 1:g}+" if age.high else f"{age.low + 1:g}"


def with_timing(frame: pl.DataFrame, log: Log) -> pl.DataFrame:
    """`frame` with the ax of ages reached, if it is a life table in single years."""
    columns = set(frame.columns)
    if "ax" in columns or not columns & {"lx", "qx", "dx", "mx", "deaths"}:
        return frame
    lows = frame["age"].unique().sort()
    if not columns & {"lx", "qx", "dx"} or lows.diff().max() != 1:
        log.caution(
            "The ages are those reached in the year, but only lx, qx and dx in single years can "
            f"be read so: life expectancy may be half a year too high. {_REMEDY}"
        )
        return frame
    log.caution(
        "The ages are those reached in the year, so ax was set to 0, which takes half a year off "
        f"life expectancy. {_REMEDY}"
    )
    # The infants' row and the last keep the usual rules.
    return frame.with_columns(ax=pl.when(pl.col("age").is_between(0, lows[-1], "none")).then(0.0))
