"""The rows or columns of a block whose label is no age.

Totals, headings and footnotes are left out. Any other that holds numbers may be a slip, without
which a table would be wrong: so it is refused or, if it lies apart, named in a warning.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import ages, numbers, words
from outsurv._labels.sexes import sex_label
from outsurv._read.apply.area import Area
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Row, letter
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import LineError
from outsurv._read.quantities import named
from outsurv._shorten import quoted

#: Rows that are not data are looked at one by one, which is slow.
MOST_OTHER_ROWS = 200_000
#: A row of numbers this near to the data may belong to it, as when blank rows lie between.
NEAR = 4
#: A longer label is a sentence, for which no hint is advised.
_LONGEST_LABEL = 60
#: Leaving out this share of the deaths adds about 0.05 years to life expectancy.
_SHARE_THAT_MATTERS = 0.005
#: A longer cell beside an age makes its row a numbered footnote.
LONGEST_CELL = 40
#: A number, perhaps with a flag.
NUMBER = re.compile(r"[\d.,eE+\- ]*\d[\d.,eE+\- ]*|[\d.,]+\s*[a-z@*%]{1,4}")


@dataclass(frozen=True)
class _Stray:
    """A row or column of numbers with no age, and the nearest ones that have one."""

    kind: str
    place: str
    label: str | None
    #: How far away the nearest age is on each side, and that age.
    before: tuple[int, ages.Age | None] | None
    after: tuple[int, ages.Age | None] | None
    has_sex: bool = False


def check_count(rows: int, origin: str) -> None:
    if rows > MOST_OTHER_ROWS:
        raise DataError(f"{origin} has over {MOST_OTHER_ROWS:,} rows that are not data.")


def heads_ages(text: str) -> bool:
    """Whether `text` can be the heading of a column of ages."""
    if len(text) > 80 or re.search(r"(?i)\b(interval \(n\)|width)|span$|int$", text):
        return False
    return words.says(text, "age") and not named(text)


def is_heading(row: Row, age_column: int, *, amid_ages: bool = False) -> bool:
    """Whether a row that has numbers belongs to a header: it gives years or numbers the columns.

    Between two rows of one table, a cell such as `x` does not show that, as it may be a slip.
    """
    label = row[age_column]
    cells = [cell for cell in row[age_column + 1 :] if cell]
    if label and heads_ages(label) and not ages.is_label(label) and not amid_ages:
        return True
    numbered = [cell.strip("()") for cell in row if cell]
    if len(numbered) > 3 and any(
        numbered[s:] == [str(n + o) for n in range(len(numbered) - s)]
        for s in (0, 1)
        for o in (0, 1)
    ):
        return True
    digits = [cell for cell in cells if re.fullmatch(r"[\d.,]+([eE][-+]?\d+)?", cell)]
    return not (label and ages.parse(label)) and all(map(words.span, digits))


def check_rows(
    area: Area, age_column: int, rows: pl.Series, labels: pl.Series, is_age: pl.Series
) -> None:
    """Look at those of the grid's `rows` whose `labels` are no ages."""
    is_odd = ~is_age & ~Distinct(labels).where(lambda t: ages.is_no_age(t) or words.sex(t))
    if not is_odd.any():
        return
    grid = area.grid
    odd = pl.DataFrame({"row": rows.filter(is_odd), "label": labels.filter(is_odd)})
    values = pl.DataFrame([area.values(i).gather(odd["row"]) for i in area.columns])
    has_digits = pl.any_horizontal(pl.all().cast(pl.String).str.contains(r"\d"))
    odd = odd.filter(values.select(has_digits).to_series())
    check_count(odd.height, grid.log.origin)
    if odd.is_empty():
        return
    aged, aged_labels = rows.filter(is_age).to_list(), labels.filter(is_age)
    usual = grid.rows(pl.Series(aged[:20], dtype=pl.UInt32))
    for *cells, row, label in grid.rows(odd["row"]).hstack(odd).iter_rows():
        if not any(NUMBER.fullmatch(cells[i] or "") for i in area.columns):
            continue
        before, after = _neighbours(row, aged, aged_labels)
        has_sex = any(sex_label(cell) for cell in cells if cell and cell.isalpha())
        stray = _Stray("row", grid.place(row, age_column), label, before, after, has_sex)
        is_amid = _is_between_rising_ages(stray) and _distances(stray) == (1, 1)
        if not (is_heading((*cells,), age_column, amid_ages=is_amid) or is_total(cells, usual)):
            _report(stray, area)


def check_columns(
    area: Area, age_row: int, columns: pl.Series, labels: pl.Series, is_age: pl.Series
) -> None:
    """Look at those of the grid's `columns` whose `labels` are no ages."""
    aged, aged_labels = columns.filter(is_age).to_list(), labels.filter(is_age)
    for column, label in zip(columns.filter(~is_age), labels.filter(~is_age), strict=True):
        cells = area.values(column)[area.start : area.stop].cast(pl.String)
        if not (label and ages.is_no_age(label)) and numbers.to_floats(cells, ".").count():
            before, after = _neighbours(column, aged, aged_labels)
            _report(_Stray("column", area.grid.place(age_row, column), label, before, after), area)


def is_total(row: Sequence[str | None], data: pl.DataFrame) -> bool:
    """Whether a row says `Total` in a column where the `data` rows do not."""
    return any(
        cell and words.is_only(cell, "total") and cell not in column
        for cell, column in zip(row, data, strict=True)
    )


def _neighbours(
    position: int, aged: list[int], labels: pl.Series
) -> Iterator[tuple[int, ages.Age | None] | None]:
    later = bisect_left(aged, position)
    for i in (later - 1, later):
        yield (abs(aged[i] - position), ages.parse(labels[i])) if 0 <= i < len(aged) else None


def _distances(stray: _Stray) -> tuple[int | None, int | None]:
    return stray.before and stray.before[0], stray.after and stray.after[0]


def _is_between_rising_ages(stray: _Stray) -> bool:
    earlier, later = stray.before and stray.before[1], stray.after and stray.after[1]
    return bool(earlier and later and earlier.low < later.low)


def _report(stray: _Stray, area: Area) -> None:
    """Refuse the numbers if a table would be wrong without them, and otherwise warn."""
    label, distances = stray.label, _distances(stray)
    follows, precedes = (distance == 1 for distance in distances)
    rising = _is_between_rising_ages(stray)
    nearest = min(filter(None, distances), default=0)
    if not (follows or precedes or rising) and (not label or label.endswith(":") or nearest > NEAR):
        return
    hint = f"Correct it, or remove the {stray.kind}"
    if label and len(label) <= _LONGEST_LABEL:
        hint = f"Say which age it means, or ignore, as in {hint_usage('age_labels', {label: 0})}"
    later = stray.after and stray.after[1]
    is_first_age = precedes and later is not None and later.low == 1
    is_like_data = re.search(r"\d", label) if label else follows and (precedes or stray.has_sex)
    if not (rising or is_first_age or ((follows or precedes) and is_like_data)):
        age = f"{quoted(label)}. {hint}" if label else "empty"
        area.grid.log.caution(f"Left out a {stray.kind} of numbers whose age is {age}")
        return
    fault = f"{quoted(label)} is not an age" if label else "the age is empty"
    if label and ages.is_too_old(label):
        fault = f"{label!r} is above the limit of {ages.OLDEST} for an age"
        hint = (
            f"Correct it, or give {hint_usage('age_labels', {label: 'ignore'})}. For a unit "
            f"other than years, head the column with it and give {hint_usage('age', 'days')}"
        )
    edit = "Say which age it means with labels, or drop it." if label else f"{hint}."
    raise LineError(f"{stray.place}: {fault}.", "age", hint=f"{hint}.", edit=edit)


def warn_of_unknown_ages(area: Area, rows: pl.Series, counts: dict[int, pl.Series]) -> None:
    """Say how many are in the `rows` of unknown age, if that matters beside the `counts` read."""
    grid = area.grid
    for column, kept in counts.items():
        lost = float(numbers.to_floats(area.values(column).gather(rows).cast(pl.String), ".").sum())
        if lost > _SHARE_THAT_MATTERS * (total := float(kept.sum())) > 0:
            grid.log.caution(
                f"Left out the rows of unknown age, which hold {lost / (lost + total):.1%} of "
                f"column {letter(column)}"
            )
            return
