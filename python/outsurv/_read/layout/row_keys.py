"""The keys of each row: its age, its labels, and what the titles and names around it say."""

import re
from itertools import pairwise
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import ages, words
from outsurv._labels.sexes import legend, sex_label
from outsurv._read import internal, publishers
from outsurv._read.chunks import lined_up, repeated
from outsurv._read.distinct import Distinct
from outsurv._read.grid import letter
from outsurv._read.hints import hint_usage
from outsurv._read.layout import titles
from outsurv._read.layout.column_roles import Block, Column
from outsurv._read.layout.titles import Context
from outsurv._read.quantities import QUANTITIES
from outsurv._read.stack import CORE

#: The HMD's year before or after a change of territory.
_TERRITORY = r"^(\d{4}[+-])$"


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


def fill_merged(block: Block) -> None:
    """Repeat a label that is written once for its rows, and drop the totals."""
    for column in block.columns:
        cells = block.body[str(column.index)]
        if column.role in ("value", "ignore") or not cells.null_count():
            continue
        if column.role == "ancillary":
            block.body = publishers.wonder_without_subtotals(block.body, cells)
        elif cells.head(2).count() and not (cells == cells.shift()).any():
            block.body = block.body.with_columns(cells.forward_fill())
    block.body = block.body.filter("data")


def of_contexts(block: Block, section: pl.Series, contexts: list[Context]) -> dict[str, pl.Series]:
    """The keys that titles and names give each row, by the number of its `section`."""
    time = "cohort" if contexts[0].cohort else "year"
    listed: dict[str, list[Any]] = {
        "population": [c.population for c in contexts],
        "sex": [c.sex for c in contexts],
        time: [c.period and year(c.period) for c in contexts],
        internal.QUERY: [c.query for c in contexts],
        internal.PERIOD: [c.period and period(c.period) for c in contexts],
    }
    for i in range(max(len(context.lines) for context in contexts)):
        listed[f"{internal.TITLE}{i}"] = [
            c.lines[-1 - i] if i < len(c.lines) else None for c in contexts
        ]
    sources = (internal.SHEET, internal.FILE, internal.FOLDER)
    for key, name in zip(sources, titles.names_of(block.grid), strict=True):
        without_initial = re.sub(r"(?i)(?<![^\W_])[mfhwkv](?![^\W_])", "", name)
        label = words.remainder(without_initial) or " ".join(re.findall(r"\d+", name))
        listed[key] = [label] * len(contexts)
    stem = words.undated(titles.names_of(block.grid)[1])
    if block.tidy and block.hints.year is None and contexts[0].period == stem:
        del listed[time]  # A year in its name is a key only if it tells this file from another.
    keys, aged = {}, block.body[str(block.ages_at[0])]
    for name, labels in listed.items():
        if any(label is not None for label in labels):
            cells = pl.Series(labels, dtype=pl.Int64 if name == time else pl.String)
            keys[name] = repeated(cells, aged) if len(set(labels)) == 1 else cells.gather(section)
    return keys


def of_rows(block: Block, age: int, shared: dict[str, pl.Series], time: str) -> pl.DataFrame:
    """The ages and labels of the table whose ages are in column `age`."""
    keys = dict(shared)
    own = [
        column
        for column in block.columns
        if column.role not in ("value", "ignore", "indicator")
        and abs(column.index - age) <= min(abs(column.index - other) for other in block.ages_at)
    ]
    places = [
        (rank, column.numeric, column.index)
        for column in own
        if column.role == "key" and (rank := words.rank(column.title, "place")) is not None
    ]
    if places and not block.tidy and not any(column.role == "population" for column in own):
        next(c for c in own if c.index == min(places)[2]).role = "population"
    done: set[str] = set()
    # Of two columns for the sex, the one in words is the safer.
    for column in sorted(own, key=lambda column: column.role == "sex" and column.numeric):
        cells, role = block.body[str(column.index)], column.role
        if role == "sex" and role not in done:
            sexes = Distinct(cells)
            keys["sex"] = _sexes(block, sexes, column)
            if len(set(map(_beside_sex, sexes.labels)) - {None}) > 2:
                keys[internal.SEX_LABEL] = sexes.mapped(_beside_sex, pl.String)
        elif role in ("year", "cohort") and role not in done:
            if not done & {"year", "cohort"}:
                keys.pop(time, None)
            cohort = (
                role == "cohort"
                or block.hints.cohort
                or (time == "cohort" and "population" in shared)
            )
            years = Distinct(cells)
            keys["cohort" if cohort else "year"] = _years(block, years, column)
            keys[internal.PERIOD] = years.mapped(period, pl.String)
            if years.labels.str.contains(_TERRITORY).any():
                keys["territory"] = cells.str.extract(_TERRITORY)
        elif role == "year" and _repeats_year(cells, keys):
            block.grid.log.found(f"left out {column.title[:40]!r}, which repeats the year")
        elif role in ("population", "code") and role not in done:
            keys[role] = publishers.statcan_plain_places(cells)
        elif role != "sex":
            name = internal.ANCILLARY + column.title if role == "ancillary" else column.title
            taken = name in keys or name in QUANTITIES or (name in CORE and not block.tidy)
            if (name == "population" and block.tidy) or not taken:
                keys[name] = cells
            else:
                keys[f"{name} {letter(column.index)}"] = cells
        done.add(role)
    if not done & {"year", "cohort"} and (months := _dated_months(block, own)) is not None:
        keys[time] = Distinct(months).mapped(year, pl.Int64)
        keys[internal.PERIOD] = keys[time].cast(pl.String)
    aged = block.body[str(age)]
    frame = lined_up(pl.DataFrame({**keys, **_intervals(block, aged)}), aged)
    return frame if block.tidy else _without_implied_time(block, frame)


def _beside_sex(label: str) -> str | None:
    """What a label of males or females says besides that."""
    return words.remainder(label) if words.sex(label) in ("male", "female") else None


def _repeats_year(cells: pl.Series, keys: dict[str, pl.Series]) -> bool:
    """Whether a second column of years, such as `Year Code`, says what the first does."""
    first = keys.get(internal.PERIOD)
    return first is not None and Distinct(cells).mapped(period, pl.String).equals(first)


def _dated_months(block: Block, columns: list[Column]) -> pl.Series | None:
    """A column of labels such as `Jan., 2019`, which give the year where no other column does."""
    for column in columns:
        cells = block.body[str(column.index)]
        if (
            not block.tidy
            and words.is_only(column.title, "months")
            and Distinct(cells).where(words.span).all()
        ):
            return cells
    return None


def _without_implied_time(block: Block, frame: pl.DataFrame) -> pl.DataFrame:
    """Drop the cohort of a period table, or the year of a cohort table, if the age implies it."""
    if "cohort" not in frame.columns:
        return frame
    reached = frame["cohort"] + frame["age"]
    if "year" in frame.columns:
        reached -= frame["year"]
    if reached.drop_nulls().n_unique() != 1:
        return frame
    by_cohort = block.hints.cohort
    if by_cohort is None and "year" in frame.columns:
        by_cohort = frame["cohort"].n_unique() < frame["year"].n_unique()
    implied = "year" if by_cohort else "cohort"
    block.grid.log.found(f"left out the {implied}, which follows from the age")
    return frame.drop(implied, internal.PERIOD, strict=False)


def _years(block: Block, years: Distinct, column: Column) -> pl.Series:
    hint = hint_usage("columns", {f"#{letter(column.index)}": "key"})
    what = f"a year. Correct it, or keep the column as text with {hint}"
    return _checked(block, years.mapped(year, pl.Int64), column, what)


def _sexes(block: Block, sexes: Distinct, column: Column) -> pl.Series:
    codes = legend(column.title, sexes.labels.to_list())
    read = sexes.mapped(lambda t: block.hints.sex_of(t) or codes.get(t) or sex_label(t), pl.String)
    hint = hint_usage("sex", {"LABEL": "male"})
    return _checked(block, read, column, f"a sex. If it is, give {hint}")


def _checked(block: Block, read: pl.Series, column: Column, what: str) -> pl.Series:
    """Return `read`, the meanings of a column's cells; or refuse the first cell that has none."""
    cells = block.body[str(column.index)]
    unread = read.is_null() & (cells.is_not_null() | (not block.tidy or column.role == "sex"))
    if unread.any():
        at = unread.arg_true()[0]
        text = repr(cells[at][:40]) if cells[at] else "an empty cell"
        raise DataError(
            f"{block.grid.place(block.body['row'][at], column.index)}: {text} is not {what}."
        )
    return read


def _intervals(block: Block, cells: pl.Series) -> dict[str, pl.Series]:
    """The lower and upper bound of each age label."""
    distinct, any_number = Distinct(cells), bool(block.hints.age)
    parsed = {t: age for t in distinct.labels if (age := ages.parse(t, any_number=any_number))}
    if dates := sorted(
        f"{t!r} as {a.low:g}-{a.high:g}" for t, a in parsed.items() if a.form == "date"
    ):
        block.grid.log.caution(f"Ages that a spreadsheet took for dates were read back: {dates[0]}")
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
