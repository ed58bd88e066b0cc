"""Which columns of a grid hold the ages. Ages that run across a row are turned into a column."""

import itertools
import re
from dataclasses import replace

import polars as pl

from outsurv._errors import DataError
from outsurv.io import _ages, _limits, _words
from outsurv.io._grid import (
    Grid,
    labels_where,
    letter,
    trimmed,
)
from outsurv.io._hints import Hints
from outsurv.io._quantities import named

_TOP = 300
_MOST_LABELS = 20_000


def find(grid: Grid, hints: Hints) -> tuple[Grid, list[int]]:
    """The grid, turned if its ages run across the columns, and its columns of ages."""
    if grid.cells.width < 2:
        return grid, []
    grid = _join_units(grid)
    ages = _best(grid.cells, hints)
    if not ages and (turned := _turn(grid, hints)):
        return turned, _best(turned.cells, hints)
    return grid, ages


def _join_units(grid: Grid) -> Grid:
    """Japanese tables give an age and its unit (weeks, months, years) in two cells."""
    cells = grid.cells
    for i in range(1, min(cells.width, 5)):
        is_unit = cells[str(i)].str.contains(r"^(週|月|年|歳)\W?$").fill_null(False)
        if is_unit.sum() > 2:
            age, unit = pl.col(str(i - 1)), pl.col(str(i))
            cells = cells.with_columns(
                pl.when(is_unit).then(age + unit).otherwise(age).alias(str(i - 1)),
                pl.when(~is_unit).then(unit).alias(str(i)),
            )
    return replace(grid, cells=cells)


def _best(cells: pl.DataFrame, hints: Hints) -> list[int]:
    """The best column of ages, and any like it where tables stand side by side."""
    scored = []
    heads = cells.head(_TOP)
    for i, (head, column) in enumerate(zip(heads, cells, strict=True)):
        texts = [text for text in head.drop_nulls().head(30) if not text[0].isdigit()]
        role = hints.role(*texts, f"#{letter(i)}") if hints.columns or hints.age else None
        if role not in (None, "age"):
            continue
        heading = next((text for text in reversed(texts) if heads_ages(text)), None)
        if not role and not heading and not _counts_up(head, i):
            continue
        labels = column.drop_nulls().unique()
        if len(labels) > _MOST_LABELS and (role or heading in ("age", "Age")):
            raise DataError(f"A table has more than the limit of {_limits.AGES:,} ages.")
        ages = [
            a for t in labels[:_MOST_LABELS] if (a := _ages.parse(t, any_number=bool(hints.age)))
        ]
        lows = {age.low for age in ages}
        whole = sum(low % 1 == 0 for low in lows) * 2 >= len(lows)
        if role or (lows and (whole or heading == "age") and (len(lows) > 1 or heading == "age")):
            bounded = any(age.high is not None for age in ages)
            sure = 2 if role else heading is not None
            scored.append(((sure, whole, len(lows), -min(lows, default=0), bounded), i, heading))
    if not scored:
        return []
    score, best, heading = max(scored, key=lambda entry: (entry[0], -entry[1]))
    alike = [i for s, i, h in scored if s[0] == score[0] and h == heading and (h or s == score)]
    apart = [i for n, i in enumerate(alike) if n == 0 or i - alike[n - 1] > 1]
    return apart if heading or len(apart) > 1 or best in apart else [best]


def heads_ages(text: str) -> bool:
    if len(text) > 80 or re.search(r"(?i)\b(interval \(n\)|width)|span$|int$", text):
        return False
    return _words.says(text, "age") and not named(text)


def _counts_up(head: pl.Series, column: int) -> bool:
    """Whether a column without a known heading runs 0, 1, 2, … or 0, 1, 5, 10, … all the same."""
    if column > 12:
        return False
    ages = [
        age for text in head.drop_nulls().unique(maintain_order=True) if (age := _ages.parse(text))
    ]
    lows = [age.low for age in ages if age.form != "infant"]
    steps = [b - a for a, b in itertools.pairwise(lows)]
    worded = sum(
        not re.fullmatch(r"[\d.,]+", text) and bool(_ages.parse(text)) for text in head if text
    )
    if worded > 4 and len(set(lows)) > 4 and all(age.form != "loose" for age in ages):
        return True
    return (
        len(steps) > 7
        and min(lows) == 0
        and sum(s in (1, 4, 5, 10) for s in steps) > 0.9 * len(steps)
    )


def _turn(grid: Grid, hints: Hints) -> Grid | None:
    if grid.cells.height > _limits.COLUMNS or grid.cells.width < 9:
        return None
    rows = grid.cells.head(40).rows()
    for top, row in enumerate(rows):
        if _counts_up(pl.Series(row[:_TOP], dtype=pl.String), 0):
            grid.log.found(f"ages run across row {top + 1}")
            cells = grid.cells.slice(top)
            cells = cells.filter(pl.sum_horizontal(pl.all().is_not_null()) > 2).transpose()
            # The corner cells name the rows of labels, and no longer head anything.
            corner = ~labels_where(cells.to_series(), _ages.parse)
            cells = cells.with_columns(pl.when(~corner).then(pl.first()).alias(cells.columns[0]))
            titles = [" ".join(filter(None, above)) for above in rows[:top] if any(above)]
            return replace(grid, cells=trimmed(cells), titles=titles, turned=True)
    return None
