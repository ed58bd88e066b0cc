"""Read the labels that have a meaning of their own: quantities, sexes, years and ages."""

import re
from collections.abc import Callable
from itertools import pairwise

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import ages, words
from outsurv._labels.sexes import sex_label
from outsurv._read import internal
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Log
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import LineError
from outsurv._read.layout.patterns import likely
from outsurv._read.quantities import AMBIGUOUS, named
from outsurv._shorten import quoted

#: The HMD's year before or after a change of territory.
_TERRITORY = re.compile(r"\d{4}[+-]")
_FILL = "To repeat the label before it, add fill = true."
#: Where the label at some position of a Series stands, for a message.
PlaceOf = Callable[[int], str]


def year(text: str) -> int | None:
    """The first year that `text` names."""
    span = words.span(text)
    if span:
        return span[0]
    return int(text) if re.fullmatch(r"\d{1,9}", text) else None


def period(text: str) -> str | None:
    """The years that `text` names, in one spelling: `2019` or `2017-2019`."""
    span = words.span(text)
    if not span:
        return None
    return f"{span[0]}-{span[1]}" if span[1] > span[0] else str(span[0])


def quantity(text: str, *, is_trial: bool) -> str | None:
    """The value column that `text` names. On trial, a guess may have names that numbers settle."""
    if text in VALUE_COLUMNS or (is_trial and text in AMBIGUOUS):
        return text
    name = named(text)
    found = name and {"people": "exposure"}.get(name.quantity, name.quantity)
    return found if found in VALUE_COLUMNS else None


def quantities(labels: pl.Series, place: PlaceOf, *, is_trial: bool) -> pl.Series:
    read = Distinct(labels).mapped(lambda text: quantity(text, is_trial=is_trial), pl.String)
    if (at := _first_unread(read)) is not None:
        edit = f'Say which it is, as in labels = {{ "{labels[at]}" = "lx" }}, or drop it.'
        if len(labels) == 1 or not labels[at]:
            edit = likely(labels[at] or "", VALUE_COLUMNS)
        raise LineError(f"{place(at)}: {_shown(labels[at])} is no quantity.", "quantity", edit=edit)
    return read


def sexes(labels: pl.Series, place: PlaceOf) -> pl.Series:
    """The sexes. Initials and codes stay, since what they mean depends on the other tables."""
    read = Distinct(labels).mapped(sex_label, pl.String)
    if (at := _first_unread(read)) is None:
        return read
    fault = f"{place(at)}: {_shown(labels[at])} is not a sex."
    if labels[at] is None:
        raise LineError(fault, "sex", edit=_FILL)
    raise LineError(
        fault,
        "sex",
        hint=f"If it is, give {hint_usage('sex', {'LABEL': 'male'})}.",
        edit=_for_one(labels)
        or f'Say what it means, as in labels = {{ "{labels[at][:40]}" = "male" }}, or drop it.',
    )


def years(
    labels: pl.Series, place: PlaceOf, log: Log, *, column: str | None, allows_empty: bool
) -> dict[str, pl.Series]:
    """The first year and the span of each label, and any mark of a change of territory.

    `column` is the letter of the labels' column, if they stand in one.
    """
    distinct = Distinct(labels)
    read = {labels.name: distinct.mapped(year, pl.Int64)}
    checked = read[labels.name]
    if allows_empty and labels.has_nulls():
        checked = checked.set(labels.is_null(), 0)
    if (at := _first_unread(checked)) is not None:
        as_text = column and hint_usage("columns", {f"#{column}": "key"})
        raise LineError(
            f"{place(at)}: {_shown(labels[at])} is not a year.",
            labels.name,
            hint=f"Correct it, or keep the column as text with {as_text}." if as_text else "",
            edit=_FILL
            if labels[at] is None
            else _for_one(labels) or "Say which it is with labels, or drop it.",
        )
    for label in distinct.labels:
        if words.says(label, "partial"):
            log.caution(
                f"The year {quoted(label)} is partial: if its deaths are of some months and its "
                "population of all, its rates are too low"
            )
    read[internal.PERIOD] = distinct.mapped(period, pl.String)
    if any(map(_TERRITORY.fullmatch, distinct.labels)):
        read["territory"] = distinct.mapped(
            lambda t: t if _TERRITORY.fullmatch(t) else None, pl.String
        )
    return read


def _for_one(labels: pl.Series) -> str:
    """Advice where one label is for the whole block, and may have been meant as a heading."""
    return (
        f'If it is a heading, write {{ column = "{labels[0][:40]}" }}.' if len(labels) == 1 else ""
    )


def _first_unread(read: pl.Series) -> int | None:
    return int(read.is_null().arg_true()[0]) if read.has_nulls() else None


def _shown(label: str | None) -> str:
    return quoted(label, 40) if label else "an empty cell"


def intervals(cells: pl.Series, log: Log, *, any_number: bool) -> dict[str, pl.Series]:
    """The lower and upper bound of each age label; null for the weeks and months within age 0."""
    distinct = Distinct(cells)
    parsed = {t: age for t in distinct.labels if (age := ages.parse(t, any_number=any_number))}
    if dates := sorted(
        f"{t!r} as {a.low:g}-{a.high:g}" for t, a in parsed.items() if a.form == "date"
    ):
        log.caution(f"Ages that a spreadsheet took for dates were read back: {dates[0]}")
    if any(age.low == 0 and age.form != "infant" for age in parsed.values()):
        if weeks := _first_weeks(cells, parsed):
            distinct = Distinct(cells.clone().scatter(weeks, None))
        parsed = {label: age for label, age in parsed.items() if age.form != "infant"}
    parsed = _with_single_years_bounded(ages.in_context(parsed))
    lows = {label: age.low for label, age in parsed.items()}
    highs = {label: age.high for label, age in parsed.items()}
    return {
        "age": distinct.mapped(lows.get, pl.Float64),
        internal.HIGH: distinct.mapped(highs.get, pl.Float64),
    }


def _with_single_years_bounded(parsed: dict[str, ages.Age]) -> dict[str, ages.Age]:
    """Bound labels such as `15 years`, if most follow each other. A bare `15` may start a group."""
    single = {
        label: age
        for label, age in parsed.items()
        if age.high is None and age.form == "plain" and words.says(label, "years")
    }
    lows = {age.low for age in single.values()}
    if sum(low + 1 in lows for low in lows) * 2 < len(lows):
        return parsed
    return parsed | {label: age._replace(high=age.low) for label, age in single.items()}


def _first_weeks(cells: pl.Series, parsed: dict[str, ages.Age]) -> list[int]:
    """The rows of weeks and months before age 0, whose unit is written once: 0 weeks, 1, …, 0."""
    if not any(age.low == 0 and age.form != "plain" for age in parsed.values()):
        return []
    zeros = Distinct(cells).where(lambda text: text in parsed and parsed[text].low == 0).arg_true()
    return [
        row
        for start, end in pairwise(zeros)
        if 1 < end - start < 15
        and parsed[cells[start]].form != "plain" == parsed[cells[end]].form
        and all(text in parsed and parsed[text].low < 12 for text in cells[start:end])
        for row in range(start, end)
    ]
