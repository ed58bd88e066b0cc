"""Sort the rows of a grid into data, titles, headers, totals and notes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from outsurv._errors import DataError
from outsurv._labels import ages, numbers, words
from outsurv._labels.sexes import sex_label
from outsurv._read import age_reached
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Grid, NoTableError, Row, UnclearTableError
from outsurv._read.hints import Hints, hint_usage
from outsurv._read.layout import age_columns

#: Rows that are not data are looked at one by one, which is slow.
_MOST_GAP_ROWS = 200_000
#: A sheet with this many rows of several numbers holds more than notes.
_ROWS_OF_A_TABLE = 10
#: A row of numbers this near to the data may belong to it, as when blank rows lie between.
_NEAR = 4
#: A message shows this much of a label.
_LONGEST_SHOWN = 60
#: A number, perhaps with a flag.
_NUMBER = re.compile(r"[\d.,eE+\- ]+|[\d.,]+\s*[a-z@*%]{1,4}")


@dataclass
class Section:
    """A run of data rows, with the rows of text above it."""

    above: list[tuple[int, Row]]
    start: int
    #: Whether its ages carry on from the section before, as after a page break.
    continues: bool


@dataclass
class Rows:
    """The rows of a grid by what they hold. `below` has the notes under the last table."""

    #: The data rows and the totals among them, with `row` and `data` added.
    body: pl.DataFrame
    #: The positions of the columns of ages.
    ages_at: list[int]
    sections: list[Section]
    below: list[Row]


def locate(grid: Grid, hints: Hints) -> tuple[Grid, Rows]:
    """The grid, turned if its ages run across the columns, and its rows sorted out."""
    if hints.skip:
        skipped = pl.int_range(pl.len()) >= hints.skip
        grid = replace(grid, cells=grid.cells.select(pl.when(skipped).then(pl.all()).name.keep()))
    # Words may have to become ages before the ages can be found; numbers only where they are ages.
    worded = [label for label in hints.age_labels if not _NUMBER.fullmatch(label)]
    grid = _with_ages_for(worded, grid, grid.cells.columns, hints)
    grid, ages_at = age_columns.find(grid, hints)
    numbered = [label for label in hints.age_labels if label not in worded]
    grid = _with_ages_for(numbered, grid, [str(i) for i in ages_at], hints)
    grid = age_reached.counted_from_birth(grid, ages_at, hints)
    if ages_at and (rows := _classify_rows(grid, ages_at, hints)):
        return grid, rows
    error = UnclearTableError if grid.sheet and _holds_numbers(grid) else NoTableError
    raise error(
        f"{grid.log.origin} has no column of ages with numbers beside it. If it has, name it, as "
        f"in {hint_usage('columns', {'Heading': 'age'})}; for a variable other than "
        f"age, give {hint_usage('age', 'Heading')}."
    )


def _with_ages_for(labels: list[str], grid: Grid, columns: list[str], hints: Hints) -> Grid:
    """Put the ages that the hints give in place of these `labels`."""
    if not labels or not columns:
        return grid
    for name in columns:
        hints.used.update(grid.cells[name].filter(grid.cells[name].is_in(labels)).unique())
    given = {label: str(hints.age_labels[label]) for label in labels}
    # A row to ignore is dropped as a total is.
    meant = {label: "all ages" if age == "ignore" else age for label, age in given.items()}
    return replace(grid, cells=grid.cells.with_columns(pl.col(columns).replace(meant)))


def _holds_numbers(grid: Grid) -> bool:
    if grid.cells.width < 2:
        return False
    is_number = pl.all().cast(pl.Float64, strict=False).is_not_null()
    return grid.cells.filter(pl.sum_horizontal(is_number) > 1).height >= _ROWS_OF_A_TABLE


def _has_number(cells: pl.DataFrame, names: Sequence[str]) -> pl.Series:
    """Whether each row has a number. The test is slow, so a row that passes is not tried again."""
    is_plain = cells[names[-1]].cast(pl.Float64, strict=False).is_finite().fill_null(False)
    rest = cells.select(names).with_row_index("row").filter(~is_plain)
    for start in range(len(names), 0, -8):
        some = names[max(start - 8, 0) : start]
        if rest.height > 50_000:
            for name in reversed(some):
                rest = rest.filter(~numbers.is_number(pl.col(name)))
        elif rest.height:
            rest = rest.filter(~pl.any_horizontal(numbers.is_number(pl.col(some))))
    return pl.repeat(True, cells.height, eager=True).scatter(rest["row"], False)


def _is_heading(row: Row, ages_at: list[int], *, amid_ages: bool = False) -> bool:
    """Whether a row that has numbers belongs to a header: it gives years or numbers the columns.

    Between two rows of one table, a cell such as `x` does not show that, as it may be a slip.
    """
    label = row[ages_at[0]]
    cells = [cell for cell in row[ages_at[0] + 1 :] if cell]
    if label and age_columns.heads_ages(label) and not ages.is_label(label) and not amid_ages:
        return True
    numbered = [cell.strip("()") for cell in row if cell]
    if len(numbered) > 3 and any(
        numbered[s:] == [str(n + o) for n in range(len(numbered) - s)]
        for s in (0, 1)
        for o in (0, 1)
    ):
        return True
    digits = [cell for cell in cells if re.fullmatch(r"[\d.,]+", cell)]
    return not (label and ages.parse(label)) and all(map(words.span, digits))


def _classify_rows(grid: Grid, ages_at: list[int], hints: Hints) -> Rows | None:
    def parse(text: str) -> ages.Age | None:
        return ages.parse(text, any_number=bool(hints.age))

    cells = grid.cells.with_row_index("row").filter(
        pl.any_horizontal(pl.exclude("row").is_not_null())
    )
    names, age = grid.cells.columns, str(ages_at[0])
    others = [name for name in names if int(name) not in ages_at]
    if not others:
        return None
    numeric = _has_number(cells, others)
    labels = Distinct(cells[age])
    aged = labels.where(parse)
    for i in ages_at[1:]:
        aged |= Distinct(cells[str(i)]).where(parse)
    blank = cells[age].is_null() & numeric & ~aged & (aged.cum_sum() > 0)
    merged = (
        blank.sum() >= int(aged.sum()) * 0.9 > 0
        and cells.filter(aged.shift(1) & blank).height * 2 > aged.sum()
    )
    if merged:  # An age written once for several rows.
        cells = cells.with_columns(
            pl.when(blank).then(pl.col(age).forward_fill()).otherwise(age).alias(age)
        )
        labels = Distinct(cells[age])
        aged |= labels.where(parse)
    # A row with an age and no number is data if it adjoins data, and is no numbered footnote.
    plain = labels.where(lambda t: (a := parse(t)) and a.form != "loose")
    bare = cells.filter(aged & ~numeric)
    wordy = bare.filter(pl.any_horizontal(pl.col(others).str.len_chars() > 40))["row"]
    aged &= numeric | (plain & ~cells["row"].is_in(wordy.to_list()))
    starts = cells.filter(aged & ~aged.shift(1, fill_value=False)).head(_MOST_GAP_ROWS)
    headings = [row[0] for row in starts.iter_rows() if _is_heading(row[1:], ages_at)]
    aged &= ~cells["row"].is_in(headings)
    total = labels.where(lambda t: ages.is_no_age(t) and not words.sex(t))
    # With no number, `Total` may be a title; but `Not Stated` beside `Suppressed` is none.
    unknown = labels.where(lambda t: words.says(t, "unknown"))
    total &= (numeric | unknown) & (
        aged.shift(1, fill_value=False) | aged.shift(-1, fill_value=False) | (aged.cum_sum() > 0)
    )
    cells = cells.with_columns(data=aged, total=total, numbers=numeric)
    if (aged & ~numeric).any():
        run = (pl.col("data") | pl.col("total")).rle_id()
        cells = cells.with_columns(
            pl.col("data") & (pl.col("data") & pl.col("numbers")).any().over(run)
        )
    if not cells["data"].any():
        return None
    return _sections(grid, cells, ages_at, parse)


def _sections(
    grid: Grid, cells: pl.DataFrame, ages_at: list[int], parse: Callable[[str], ages.Age | None]
) -> Rows:
    """Divide the data into sections, at the rows of text that lie between them."""
    names, age = grid.cells.columns, str(ages_at[0])
    row, label = (pl.when("data").then(name) for name in ("row", age))
    # Only the data rows at either end of a run can be the nearest to a gap.
    has_age = cells["data"] & cells[age].is_not_null()
    inner = has_age & has_age.shift(1, fill_value=False) & has_age.shift(-1, fill_value=False)
    gaps = cells.filter(~inner).with_columns(
        before=row.forward_fill(), after=row.backward_fill(),
        previous=label.forward_fill(), following=label.backward_fill(),
    ).filter(~pl.col("data") & ~pl.col("total"))  # fmt: skip
    if gaps.height > _MOST_GAP_ROWS:
        raise DataError(f"{grid.log.origin} has over {_MOST_GAP_ROWS:,} rows that are not data.")
    body = cells.filter(pl.col("data") | pl.col("total")).drop("total", "numbers")
    first = body.filter("data").head(20)
    usual = first.select(pl.sum_horizontal(numbers.is_number(pl.col(names))).max()).item() - 1
    sections = {first["row"][0]: Section([], first["row"][0], False)}
    below = []
    for gap in gaps.iter_rows(named=True):
        cut = tuple(gap[name] for name in names)
        earlier, later = (parse(gap[side] or "") for side in ("previous", "following"))
        rising = bool(earlier and later and earlier.low < later.low)
        beside = [cell for i, cell in enumerate(cut) if cell and i != ages_at[0]]
        count = sum(bool(_NUMBER.fullmatch(c)) or numbers.is_missing_text(c) for c in beside)
        amid = rising and (gap["before"], gap["after"]) == (gap["row"] - 1, gap["row"] + 1)
        if gap["numbers"] and count * 2 >= usual and not _is_heading(cut, ages_at, amid_ages=amid):
            if not (gap[age] and words.sex(gap[age])):
                if not _is_total(cut, first.select(names)):
                    _check_stray(grid, gap, cut, ages_at[0], rising, later)
                continue
            cut = tuple(gap[age] if i == ages_at[0] else None for i in range(len(cut)))
        if gap["after"] is None:
            below.append(cut)
        else:
            section = sections.setdefault(gap["after"], Section([], gap["after"], rising))
            section.above.append((gap["row"], cut))
    return Rows(body, ages_at, list(sections.values()), below)


def _is_total(row: Row, data: pl.DataFrame) -> bool:
    """Whether a row says `Total` in a column where the `data` rows do not."""
    return any(
        cell and words.is_only(cell, "total") and cell not in column
        for cell, column in zip(row, data, strict=True)
    )


def _is_blank(cell: str | None) -> bool:
    return not cell or numbers.is_missing_text(cell)


def _lies_apart(gap: dict[str, int | None], label: str | None) -> bool:
    """Whether a row is a field and its value, or too far from the data to be one of its rows."""
    distances = [
        abs(near - (gap["row"] or 0)) for side in ("before", "after") if (near := gap[side])
    ]
    return not label or label.endswith(":") or min(distances, default=0) > _NEAR


def _check_stray(
    grid: Grid,
    gap: dict[str, int | None],
    cut: Row,
    column: int,
    rising: bool,
    later: ages.Age | None,
) -> None:
    """Refuse a row of numbers with no age, if a table would be wrong without it."""
    row, label = gap["row"] or 0, cut[column]
    follows, precedes = gap["before"] == row - 1, gap["after"] == row + 1
    if not (follows or precedes or rising) and _lies_apart(gap, label):
        return
    if label and numbers.is_missing_text(label) and all(map(_is_blank, cut[column + 1 :])):
        return
    labelled = precedes or any(sex_label(cell) for cell in cut if cell and cell.isalpha())
    first_is_lost = precedes and later is not None and later.low == 1
    shown, remedy = repr(label and label[:_LONGEST_SHOWN]), "Correct it, or remove the row"
    if label and len(label) <= _LONGEST_SHOWN:
        remedy = f"Say which age it means, or ignore, as in {hint_usage('age_labels', {label: 0})}"
    if (
        rising
        or first_is_lost
        or (follows and labelled and not label)
        or ((follows or precedes) and re.search(r"\d", label or ""))
    ):
        what = f"{shown} is not an age" if label else "the age is empty"
        if label and ages.is_too_old(label):
            what = f"{label!r} is above the limit of {ages.OLDEST} for an age"
            remedy = (
                f"Correct it, or give {hint_usage('age_labels', {label: 'ignore'})}. For a unit "
                f"other than years, head the column with it and give {hint_usage('age', 'days')}"
            )
        raise DataError(f"{grid.place(row, column)}: {what}. {remedy}.")
    if label:
        grid.log.caution(f"Left out a row of numbers whose age is {shown}. {remedy}")
    else:
        grid.log.caution("Left out a row of numbers whose age is empty")
