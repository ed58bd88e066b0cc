"""Select a block's rows and columns by their labels: pattern, keep, drop, and being an age."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import reduce
from operator import and_

import polars as pl

from outsurv._labels import ages, words
from outsurv._read import age_reached
from outsurv._read.apply import no_age
from outsurv._read.apply.area import Area, as_spelt
from outsurv._read.distinct import Distinct
from outsurv._read.layout.model import Block, Field
from outsurv._shorten import quoted, some


@dataclass
class Seen:
    """The labels that a block's fields have met, so that a line that matches none is refused."""

    #: By field, in order: the texts before its pattern, and the labels that the pattern gave.
    texts: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    labels: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    #: Some of the labels that were to be ages, if none is.
    lacks_ages: str | None = None


@dataclass
class Lines:
    """Some rows or columns of a grid, or its block as a whole, with their labels by field."""

    positions: pl.Series
    labels: dict[str, pl.Series] = field(default_factory=dict)

    def keep(self, wanted: pl.Series) -> None:
        if not wanted.all():
            self.positions = self.positions.filter(wanted)
            self.labels = {name: cells.filter(wanted) for name, cells in self.labels.items()}


@dataclass
class Selection:
    """The numbers that a block's labels leave, and those labels as text."""

    area: Area
    block: Block
    rows: Lines
    columns: Lines
    #: Holds the labels that are the same for all the numbers.
    whole: Lines
    #: Whether the ages are those of another variable, and so may be any number.
    any_number: bool
    #: The rows that were left out because their age is unknown.
    unknown_ages: pl.Series | None = None

    def lines_of(self, name: str) -> Lines:
        """The rows or columns that a field labels."""
        where = self.block.fields[name].where
        return {"column": self.rows, "row": self.columns}.get(where, self.whole)

    def place(self, name: str, at: int) -> str:
        """Where one of a field's labels stands, for a message."""
        found, position = self.block.fields[name], self.lines_of(name).positions[at]
        if found.where == "column":
            return self.area.grid.place(position, self.area.column_of(name, found))
        if found.where == "row":
            return self.area.grid.place(int(found.at) - 1, position)
        return self.area.grid.log.origin

    @property
    def is_empty(self) -> bool:
        return not all(len(lines.positions) for lines in (self.rows, self.columns, self.whole))


def select(area: Area, block: Block, seen: Seen, *, any_number: bool) -> Selection:
    rows = Lines(pl.int_range(area.start, area.stop, dtype=pl.UInt32, eager=True))
    columns, whole = Lines(pl.Series(area.columns, dtype=pl.UInt32)), Lines(pl.Series([0]))
    selection = Selection(area, block, rows, columns, whole, any_number)
    filters = []
    for name, found in block.fields.items():
        lines = selection.lines_of(name)
        labels, wanted = _labels(area, name, found, seen)
        if found.key:
            lines.labels[name] = labels
        if wanted is not None:
            filters.append((lines, wanted))
    for lines in (rows, columns, whole):
        if masks := [wanted for own, wanted in filters if own is lines]:
            lines.keep(reduce(and_, masks))
    if not selection.is_empty:
        _drop_empty_columns(selection)
    if not selection.is_empty:
        _keep_ages(selection, seen)
    return selection


def _drop_empty_columns(selection: Selection) -> None:
    """Of a range, leave out columns with no cells and no heading, as between two tables."""
    area, columns = selection.area, selection.columns
    if not area.fills or len(columns.positions) == 1:
        return
    has_headings = bool(columns.labels) and area.header is not None
    headings = area.grid.row(area.header or 0) if has_headings else [None] * area.grid.width
    is_used = [
        bool(headings[i] or area.values(i)[area.start : area.stop].count())
        for i in columns.positions
    ]
    columns.keep(pl.Series(is_used))


def _labels(area: Area, name: str, found: Field, seen: Seen) -> tuple[pl.Series, pl.Series | None]:
    """A field's labels, and which of them it keeps, if not all."""
    labels = area.texts(name, found)
    if found.pattern is None and found.keep is None and not found.drop and not found.labels:
        return labels, None
    distinct = Distinct(labels)
    seen.labels[name] |= dict.fromkeys(distinct.labels)
    if found.pattern is not None and not distinct.labels:
        seen.texts[name] |= dict.fromkeys(Distinct(area.whole_texts(name, found)).labels)
    given = set(distinct.labels)
    wanted = None if found.pattern is None else labels.is_not_null()
    if found.keep is not None:
        wanted = distinct.where({as_spelt(entry, given) for entry in found.keep}.__contains__)
    if found.drop:
        kept = ~distinct.where({as_spelt(entry, given) for entry in found.drop}.__contains__)
        wanted = kept if wanted is None else wanted & kept
    if found.labels:
        meant = {as_spelt(entry, given): word for entry, word in found.labels.items()}
        labels = distinct.mapped(lambda text: meant.get(text, text) or None, pl.String)
    return labels, wanted


def _keep_ages(selection: Selection, seen: Seen) -> None:
    area, found, lines = selection.area, selection.block.fields["age"], selection.lines_of("age")
    if selection.block.age_reached and not selection.any_number:
        lines.labels["age"] = age_reached.counted_from_birth(lines.labels["age"])
    labels = lines.labels["age"]
    distinct = Distinct(labels)
    is_age = distinct.where(lambda text: ages.parse(text, any_number=selection.any_number))
    if is_age.all():
        return
    if not is_age.any():
        seen.lacks_ages = some(distinct.labels, 4, show=quoted) or "all are empty"
    elif found.where == "column":
        no_age.check_rows(area, area.column_of("age", found), lines.positions, labels, is_age)
        is_unknown = ~is_age & distinct.where(lambda text: words.says(text, "unknown"))
        selection.unknown_ages = lines.positions.filter(is_unknown)
    elif found.where == "row":
        no_age.check_columns(area, int(found.at) - 1, lines.positions, labels, is_age)
    lines.keep(is_age)
