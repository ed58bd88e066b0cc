"""Find the sexes of columns where the header marks them in part, or by a letter alone."""

import re
from collections import defaultdict
from collections.abc import Iterable

from outsurv._labels import words
from outsurv._read.grid import Log, Row
from outsurv._read.guess.region import Column, Region
from outsurv._read.quantities import named

#: A life-table symbol whose age is y, such as `q_y` or `l(y)`.
_IN_Y = re.compile(r"^([lLqpdDmetT][_(]?)y\b")
#: A heading with the initial of a sex after it, as `lx_f` has.
_SUFFIXED = re.compile(r"(.+?)[_. ]([mf])", re.I)


def spelt_out(headers: list[list[Row]], titled: set[str], log: Log) -> list[list[Row]]:
    """The `headers` of a grid's regions, with words for the sexes that a letter marks.

    `titled` are the sexes that the titles and the names of the sheet and file give.
    """
    cells = dict.fromkeys(cell for layers in headers if layers for cell in layers[-1] if cell)
    has_words = len(titled) > 1 or any(
        words.sex(c) for layers in headers for row in layers for c in row if c
    )
    renamed = _actuarial(cells, has_words, log)
    if not (renamed or has_words or titled):
        renamed = _suffixed(cells, log)
    return [
        [*layers[:-1], tuple(cell and renamed.get(cell, cell) for cell in layers[-1])]
        if layers
        else layers
        for layers in headers
    ]


def _actuarial(cells: Iterable[str], has_words: bool, log: Log) -> dict[str, str]:
    """Actuaries write a man's age as x and a woman's as y."""
    in_y = {y: x for y in cells if (x := _IN_Y.sub(r"\1x", y)) != y}
    in_x = [x for x in cells if x in in_y.values()]
    if has_words or not in_x:
        return in_y
    log.caution("Columns in x were read as male and those in y as female, as actuaries write them")
    return {y: f"{x} female" for y, x in in_y.items()} | {x: f"{x} male" for x in in_x}


def _suffixed(cells: Iterable[str], log: Log) -> dict[str, str]:
    """`lx_f` with no `lx_m`, or the reverse. Where both initials occur, they need no help."""
    marked = [match for cell in cells if (match := _SUFFIXED.fullmatch(cell)) and named(match[1])]
    initials = {match[2].lower() for match in marked}
    if len(initials) != 1:
        return {}
    sex = "female" if "f" in initials else "male"
    renamed = {match[0]: f"{match[1]} {sex}" for match in marked}
    twins = [match[1] for match in marked if match[1] in cells]
    if twins and sex == "male":  # Beside `qx`, `qx_m` is more likely a mean or a model.
        return {}
    if twins:
        log.caution(
            f"{twins[0]!r} beside {marked[0][0]!r} was read as male; if it is of both sexes, "
            "head it so"
        )
    return renamed | {twin: f"{twin} male" for twin in twins}


def carry(region: Region) -> None:
    """Give a table's sex to those of its columns whose own headings do not repeat it."""
    sides = defaultdict(list)
    for column in region.values:
        if column.name and column.name.quantity != "other":
            sides[region.ages_of(column.index)].append(column)
    for columns in sides.values():
        for table in _tables(columns):
            sexes = {column.sex for column in table} - {None}
            if len(sexes) == 1 and _is_whole(table, columns):
                sex = sexes.pop()
                for column in table:
                    column.sex = sex


def _tables(columns: list[Column]) -> list[list[Column]]:
    """The columns in runs, each ending where a quantity comes round again."""
    tables: list[list[Column]] = [[]]
    for column in columns:
        if any(_claim(column) == _claim(other) for other in tables[-1]):
            tables.append([])
        tables[-1].append(column)
    return tables


def _claim(column: Column) -> object:
    return column.name and (column.name.quantity, column.name.evidence)


def _is_whole(table: list[Column], columns: list[Column]) -> bool:
    """Whether a run is a table. In `lx men, lx women, qx all`, a run has the ends of two."""
    if len(table) == len(columns):
        return True
    first = [_claim(column) for column in columns[: len(table)]]
    return [_claim(column) for column in table] == first
