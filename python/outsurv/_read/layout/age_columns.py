"""Find the columns of ages in a grid, transposing it if its ages run across a row."""

import itertools
import re
from dataclasses import replace

import polars as pl

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._labels import ages, words
from outsurv._read import publishers
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Grid, letter, trimmed
from outsurv._read.hints import Hints, hint_usage
from outsurv._read.quantities import named

#: A column is judged by this many of its first cells.
_TOP = 300
_TITLE_ROWS = 40
_LAST_UNHEADED_COLUMN = 30
#: A heading such as `M0` or `age_85`, as its prefix and its age.
_PREFIXED = r"^([A-Za-z][A-Za-z_. ]*?)[_. ]?(\d.*)$"
_MOST_LABELS = 20_000


def find(grid: Grid, hints: Hints) -> tuple[Grid, list[int]]:
    """The grid, turned if its ages run across the columns, and its columns of ages."""
    if grid.cells.width < 2:
        return grid, []
    grid = replace(grid, cells=publishers.japan_join_age_units(grid.cells))
    found = _best(grid, hints)
    top = grid.cells[str(found[0])].head(_TITLE_ROWS).drop_nulls().to_list() if found else []
    # "Aged 85+" and "All ages" head columns of numbers, not of ages.
    doubtful = not found or any(heads_ages(t) and ages.is_label(t) for t in top)
    if doubtful and (turned := _turn(grid)):
        return turned, _best(turned, hints)
    return grid, found


def _best(grid: Grid, hints: Hints) -> list[int]:
    """The best column of ages, and any like it where tables stand side by side."""
    scored = []
    cells, coded = grid.cells, set()
    heads = cells.head(_TOP)
    for i, (head, column) in enumerate(zip(heads, cells, strict=True)):
        texts = [text for text in head.drop_nulls().head(30) if not text[0].isdigit()]
        role = hints.role(*texts, f"#{letter(i)}") if hints.columns or hints.age else None
        if role not in (None, "age"):
            continue
        heading = next((text for text in reversed(texts) if heads_ages(text)), None)
        if not role and not heading and (i > _LAST_UNHEADED_COLUMN or not _counts_up(head)):
            continue
        labels = column.drop_nulls().unique()
        if len(labels) > _MOST_LABELS and (role or heading in ("age", "Age")):
            raise DataError(f"A table has more than the limit of {limits.AGES:,} ages.")
        parsed = [
            a for t in labels[:_MOST_LABELS] if (a := ages.parse(t, any_number=bool(hints.age)))
        ]
        lows = {age.low for age in parsed}
        whole = sum(low % 1 == 0 for low in lows) * 2 >= len(lows)
        bounded = any(age.high is not None for age in parsed)
        # A file may hold one group of a table, such as 85+. A sheet of one is mostly a summary.
        is_enough = len(lows) > 1 or (heading and bounded and grid.sheet is None)
        if role or (lows and (heading == "age" or (whole and is_enough))):
            wording = words.fold(heading or "")
            sure = _certainty(bool(role), heading)
            if not role and not bounded and _numbers_the_groups(wording, lows):
                sure = 0
                coded.add(i)
            scored.append(((sure, whole, len(lows), -min(lows, default=0), bounded), i, heading))
    if not scored:
        return []
    score, best, heading = max(scored, key=lambda entry: (entry[0], -entry[1]))
    if best in coded:
        raise DataError(
            f"{grid.log.origin}: {heading!r} seems to number the age groups. Put in each group's "
            f"first age; or, if these are ages, give {hint_usage('columns', {heading: 'age'})}."
        )
    alike = [i for s, i, h in scored if s[0] == score[0] and h == heading and (h or s == score)]
    apart = [i for n, i in enumerate(alike) if n == 0 or i - alike[n - 1] > 1]
    return apart if heading or len(apart) > 1 or best in apart else [best]


def _certainty(hinted: bool, heading: str | None) -> int:
    """Rank a column as the ages: a hint beats a heading, which beats one such as `age code`."""
    if hinted:
        return 3
    if not heading:
        return 0
    return 1 if re.search(r"(code|id)$", words.fold(heading)) else 2


def _numbers_the_groups(heading: str, lows: set[float]) -> bool:
    """Whether a column headed "age group" or the like runs 1, 2, … up to about 18."""
    grouped = re.search(r"gr(ou|u)?p|class|band|cat|code|id$", heading)
    return bool(grouped) and 8 <= len(lows) <= 25 and max(lows) <= len(lows)


def heads_ages(text: str) -> bool:
    """Whether `text` can be the heading of a column of ages."""
    if len(text) > 80 or re.search(r"(?i)\b(interval \(n\)|width)|span$|int$", text):
        return False
    return words.says(text, "age") and not named(text)


def _counts_up(head: pl.Series) -> bool:
    """Whether a column without a known heading runs 0, 1, 2, … or 0, 1, 5, 10, … all the same."""
    parsed = [
        age for text in head.drop_nulls().unique(maintain_order=True) if (age := ages.parse(text))
    ]
    lows = [age.low for age in parsed if age.form != "infant"]
    steps = [b - a for a, b in itertools.pairwise(lows)]
    worded = sum(
        not re.fullmatch(r"[\d.,]+([eE].\d+)?", text) and bool(ages.parse(text))
        for text in head
        if text
    )
    if worded > 4 and len(set(lows)) > 4 and all(age.form != "loose" for age in parsed):
        return True
    return (
        len(steps) > 7
        and min(lows) == 0
        and sum(s in (1, 4, 5, 10) for s in steps) > 0.9 * len(steps)
    )


def _turn(grid: Grid) -> Grid | None:
    """The grid with its ages down a column, if one of its top rows holds them."""
    if grid.cells.width < 9:
        return None
    rows = grid.cells.head(_TITLE_ROWS).rows()
    for top, row in enumerate(rows):
        labels, prefixes = pl.Series(row, dtype=pl.String), []
        if not _counts_up(labels.head(_TOP)):  # The M of M0, M1, … becomes a label of its own.
            prefixes, labels = [labels.str.extract(_PREFIXED, 1)], labels.str.extract(_PREFIXED, 2)
            if not _counts_up(labels.head(_TOP)):
                continue
        grid.log.found(f"ages run across row {top + 1}")
        filled = grid.cells.slice(top + 1).filter(_is_filled())
        if filled.is_empty():
            return None
        # The corner cells name the rows of labels, and no longer head anything.
        aged = Distinct(labels).where(ages.is_label)
        first = Distinct(labels).where(ages.parse).arg_true()[0]
        first_age = ages.parse(labels[first])
        if first and first_age and first_age.low == 1:  # The heading before it may mean age 0.
            first -= 1
        aged |= pl.int_range(len(labels), eager=True) >= first
        titles = [" ".join(filter(None, above)) for above in rows[:top] if any(above)]
        # Turned into a header, numbers would pass for data.
        is_numbered = any(map(_numbers_groups, filled[:, : aged.arg_true()[0]]))
        if not prefixes and (is_numbered or filled.height > limits.COLUMNS):
            return _unpivoted(replace(grid, titles=titles), top, aged)
        if filled.height > limits.COLUMNS:
            return None
        keys = [cells.set(~aged, None).alias(str(i)) for i, cells in enumerate([labels, *prefixes])]
        cells = trimmed(pl.DataFrame(keys).hstack(filled.transpose()))
        return replace(grid, cells=cells, titles=titles, turned=True)
    return None


def _is_filled() -> pl.Expr:
    """Whether a row has more cells than a note has."""
    return pl.sum_horizontal(pl.all().is_not_null()) > 2


def _numbers_groups(cells: pl.Series) -> bool:
    """Whether a column of labels holds numbers, such as deciles or codes, other than years."""
    return any(label.isdigit() and not words.span(label) for label in cells.drop_nulls().unique())


def _unpivoted(grid: Grid, top: int, aged: pl.Series) -> Grid:
    """A row for each number under the `aged` cells of row `top`: its labels, its age and itself."""
    header, columns = grid.cells.row(top), aged.arg_true().to_list()
    labels = grid.cells.columns[: columns[0]]
    is_data = grid.cells.select(_is_filled() & (pl.int_range(pl.len()) > top)).to_series()
    rows = is_data.arg_true()
    long = grid.cells.filter(is_data).unpivot([str(i) for i in columns], index=labels)
    long = long.with_columns(pl.col("variable").replace({str(i): header[i] for i in columns}))
    headings = [*header[: columns[0]], "Age", "Value"]
    cells = pl.concat([pl.DataFrame([headings], long.schema, orient="row"), long])

    def source_of(row: int) -> tuple[int, int]:
        column, within = divmod(max(row - 1, 0), len(rows))
        return rows[within], columns[column]

    return replace(grid, cells=trimmed(cells), source_of=source_of)
