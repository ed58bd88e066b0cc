"""`apply`: a grid's blocks as pieces of tidy tables, one for each set of labels across the top."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from outsurv._labels import ages, numbers
from outsurv._read import internal
from outsurv._read.apply import cell_values, meanings, no_age
from outsurv._read.apply.area import Area
from outsurv._read.apply.cell_values import Cells
from outsurv._read.apply.selection import Axis, Seen, Selection, select
from outsurv._read.chunks import repeated
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Grid, letter
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import Block, Field, LineError, NoMatchError
from outsurv._read.quantities import COUNTS, QUANTITIES

#: Blocks may overlap, but those of a grid may not hold more than this many times its cells.
_MOST_OVERLAP = 8
_OF_AGE = ("age", internal.HIGH)


@dataclass
class Applied:
    """What one block gave on one grid."""

    block: Block
    pieces: list[pl.DataFrame] = field(default_factory=list)
    seen: Seen = field(default_factory=Seen)
    #: Why it gave nothing, if a line of it names what the grid lacks.
    mismatch: NoMatchError | None = None


def apply(
    grid: Grid, blocks: Sequence[Block], *, any_number: bool, is_trial: bool = False
) -> list[Applied]:
    """The pieces of each block. With `any_number`, the ages are those of another variable."""
    results = [Applied(block) for block in blocks]
    selected, size = [], 0
    for result in results:
        with _blaming(result):
            block = _with_headings_as_quantities(result.block)
            area = Area.of(grid, block)
            size += len(area.columns) * (area.stop - area.start)
            if size > _MOST_OVERLAP * grid.width * grid.height:
                fault = (
                    f"The tables read the cells of {grid.log.origin} over {_MOST_OVERLAP} times."
                )
                raise LineError(fault, "values")
            selection = select(area, block, result.seen, any_number=any_number)
            if not selection.is_empty:
                selected.append((result, block, selection, _cells(selection, block, is_trial)))
    # One block's numbers may show what those of another leave open.
    proven = cell_values.proven_marks([cells for _, b, _, cells in selected if not b.decimal])
    for result, block, selection, cells in selected:
        with _blaming(result):
            values = _values(selection, block, cells, proven)
            if not selection.is_empty:
                result.pieces = list(_cut(selection, block, values, any_number, is_trial))
    return results


@contextmanager
def _blaming(result: Applied) -> Iterator[None]:
    """Tell an error which block it is about. A mismatch is kept, as another sheet may match."""
    try:
        yield
    except LineError as error:
        error.block = result.block
        if not isinstance(error, NoMatchError):
            raise
        result.mismatch = error


def _with_headings_as_quantities(block: Block) -> Block:
    if "quantity" in block.fields:
        return block
    return block.with_field("quantity", Field("row", block.header or 1))


def _place(selection: Selection, name: str, found: Field, at: int) -> str:
    area, position = selection.area, selection.axis_of(found).positions[at]
    if found.where == "column":
        return area.grid.place(position, area.column_of(name, found))
    if found.where == "row":
        return area.grid.place(int(found.at) - 1, position)
    return area.grid.log.origin


def _cells(selection: Selection, block: Block, is_trial: bool) -> Cells:
    """The selected cells. Columns with none that are filled, and no label of their own, go."""
    area, columns = selection.area, selection.columns
    if area.fills and len(columns.positions) > 1:
        rows = [area.grid.row(int(f.at) - 1) for f in block.fields.values() if f.where == "row"]
        lowest = area.grid.row(area.header) if rows and area.header is not None else None
        is_used = (
            (lowest and lowest[i]) or area.values(i)[area.start : area.stop].count()
            for i in columns.positions
        )
        columns.keep(pl.Series(list(map(bool, is_used))))
    found = block.fields["quantity"]
    axis, positions = selection.axis_of(found), columns.positions.to_list()
    if found.where == "column":  # Rows of notes are still among them, so they are checked later.
        names = set(Distinct(axis.labels["quantity"]).labels)
        return Cells(area, selection.rows.positions, dict.fromkeys(positions, names))
    place = partial(_place, selection, "quantity", found)
    read = meanings.quantities(axis.labels["quantity"], place, is_trial=is_trial).to_list()
    by_column = zip(positions, read if axis is columns else read * len(positions), strict=True)
    return Cells(area, selection.rows.positions, {i: {name} for i, name in by_column})


def _values(
    selection: Selection, block: Block, cells: Cells, proven: set[str]
) -> dict[int, pl.Series]:
    """The numbers of each column. Rows that turn out to be notes leave the selection."""
    values = cell_values.as_numbers(cells, block.decimal, proven)
    if not values:
        return values
    is_data = _data_rows(selection, block, cells, values)
    cell_values.check_the_rest(cells, values, is_data)
    counts = [i for i, names in cells.quantities.items() if set(names) <= {*COUNTS, "dx"}]
    if selection.unknown_ages is not None and len(selection.unknown_ages):
        no_age.warn_of_unknown_ages(
            cells.area, selection.unknown_ages, {i: values[i] for i in counts}
        )
    if block.sum:
        values |= _with_empty_as_none(cells, {i: values[i] for i in counts})
    if is_data.all():
        return values
    selection.rows.keep(is_data)
    return {i: column.filter(is_data) for i, column in values.items()}


def _data_rows(
    selection: Selection, block: Block, cells: Cells, values: dict[int, pl.Series]
) -> pl.Series:
    """Which rows are data: those with a number or a mark for none, or with an age of their own."""
    if not all(column.has_nulls() for column in values.values()):
        return pl.repeat(True, len(cells.rows), eager=True)
    has_number = pl.DataFrame(list(values.values())).select(
        pl.any_horizontal(pl.all().is_not_null())
    )
    is_data = has_number.to_series()
    if is_data.all():
        return is_data
    bare = (~is_data).arg_true()
    text = pl.DataFrame([raw.gather(bare).cast(pl.String) for raw in cells.raw.values()])
    is_mark = numbers.is_missing(pl.all()) | numbers.is_hidden(pl.all())
    is_kept = text.select(pl.any_horizontal(is_mark)).to_series()
    if (age := block.fields["age"]).where == "column":
        area, rows = selection.area, cells.rows.gather(bare)
        own = area.whole_texts("age", replace(age, fill=False)).gather(rows - area.start)
        labels = Distinct(selection.rows.labels["age"].gather(bare))
        is_aged = own.is_not_null() & ~labels.where(_is_loose)
        is_below = bare > (is_data.arg_true().max() or 0)
        if (is_aged & is_below).any():
            is_wordy = pl.any_horizontal(pl.all().str.len_chars() > no_age.LONGEST_CELL).fill_null(
                False
            )
            is_aged &= ~(is_below & area.grid.rows(rows).select(is_wordy).to_series())
        is_kept |= is_aged
    return is_data.scatter(bare, is_kept)


def _is_loose(label: str) -> bool:
    return (age := ages.parse(label)) is not None and age.form == "loose"


def _with_empty_as_none(cells: Cells, counts: dict[int, pl.Series]) -> dict[int, pl.Series]:
    """Counts with 0 for their empty cells, if they go down to 1 but never write a 0."""
    lowest = min((low for c in counts.values() if (low := c.min()) is not None), default=None)
    empty = {i: cells.raw[i].is_null() for i in counts if cells.raw[i].has_nulls()}
    if lowest != 1 or not empty:
        return {}
    cells.area.grid.log.caution("No count is written as 0, so empty cells were summed as 0")
    return {i: counts[i].set(is_empty, 0) for i, is_empty in empty.items()}


def _keys(
    selection: Selection, block: Block, axis: Axis, any_number: bool, is_trial: bool
) -> dict[str, pl.Series]:
    """What the labels of one axis mean."""
    log = selection.area.grid.log
    keys: dict[str, pl.Series] = {}
    for name, labels in axis.labels.items():
        found = block.fields[name]
        place = partial(_place, selection, name, found)
        if name == "age":
            keys |= meanings.intervals(labels, log, any_number=any_number)
        elif name == "sex":
            keys[name] = meanings.sexes(labels, place)
        elif name == "quantity":
            keys[name] = meanings.quantities(labels, place, is_trial=is_trial)
        elif name in ("year", "cohort"):
            column = (
                letter(selection.area.column_of(name, found)) if axis is selection.rows else None
            )
            years = meanings.years(labels, place, log, column=column, allows_empty=block.tidy)
            keys |= {
                key: cells for key, cells in years.items() if key == name or key not in block.fields
            }
        else:
            keys[name] = labels
    return {name: cells.alias(name) for name, cells in keys.items()}


def _cut(
    selection: Selection,
    block: Block,
    values: dict[int, pl.Series],
    any_number: bool,
    is_trial: bool,
) -> Iterator[pl.DataFrame]:
    down, across, whole = (
        _keys(selection, block, axis, any_number, is_trial)
        for axis in (selection.rows, selection.columns, selection.whole)
    )
    rank = {name: i for i, name in enumerate(block.fields)}
    shared = {name: cells for name, cells in whole.items() if name != "quantity"}
    for labels, by_quantity in _column_groups(selection, across, whole).items():
        constants = shared | {
            name: pl.Series(name, [label], across[name].dtype) for name, label in labels
        }
        if "age" in across:
            parts = [
                _unpivoted(
                    down, across, q, [(i, values[selection.columns.positions[i]]) for i in columns]
                )
                for q, columns in by_quantity.items()
            ]
        else:
            parts = [
                down
                | {
                    q: values[_only(selection, q, columns)].alias(q)
                    for q, columns in by_quantity.items()
                }
            ]
        for part in parts:
            beside = next(reversed(part.values()))
            columns = part | {n: repeated(label, beside) for n, label in constants.items()}
            ordered = sorted(columns.values(), key=lambda cells: rank.get(cells.name, len(rank)))
            piece = pl.DataFrame(ordered)
            piece = piece.drop_nulls("age") if piece["age"].has_nulls() else piece
            for split in _by_quantity(piece) if "quantity" in down else [piece]:
                yield _scaled(split, block)


def _column_groups(
    selection: Selection, across: dict[str, pl.Series], whole: dict[str, pl.Series]
) -> dict[tuple[tuple[str, object], ...], dict[str, list[int]]]:
    """For each set of labels above the columns, the positions in the selection by quantity."""
    count = len(selection.columns.positions)
    names = [name for name in across if name not in ("quantity", *_OF_AGE)]
    labels = zip(*(across[name] for name in names), strict=True) if names else [()] * count
    if "quantity" in across:
        quantities = across["quantity"].to_list()
    else:
        quantities = [whole["quantity"][0] if "quantity" in whole else internal.VALUE] * count
    groups: dict[tuple[tuple[str, object], ...], dict[str, list[int]]]
    groups = defaultdict(lambda: defaultdict(list))
    for i, (own, quantity) in enumerate(zip(labels, quantities, strict=True)):
        groups[(*zip(names, own, strict=True),)][quantity].append(i)
    return groups


def _only(selection: Selection, quantity: str, positions: list[int]) -> int:
    """The one column of a table that holds a quantity."""
    first, *others = (selection.columns.positions[i] for i in positions)
    if not others:
        return int(first)
    column, what = letter(others[0]), "the values" if quantity == internal.VALUE else quantity
    ignoring = hint_usage("columns", {f"#{column}": "ignore"})
    raise LineError(
        f"{selection.area.grid.log.origin}: column {column} repeats {what}, and no heading gives "
        "a sex, year or group that tells the two apart.",
        "values",
        hint=f"Add one, or leave a column out, as in {ignoring}.",
        edit="Add a line such as group = { row = 1 }, or leave a column out of the values.",
    )


def _unpivoted(
    down: dict[str, pl.Series],
    across: dict[str, pl.Series],
    quantity: str,
    columns: list[tuple[int, pl.Series]],
) -> dict[str, pl.Series]:
    """A row for each number, table after table. Each column comes with its position `across`."""
    positions, values = zip(*columns, strict=True)
    height, width = len(values[0]), len(values)
    index = pl.int_range(height * width, dtype=pl.UInt32, eager=True)
    row, column = index // width, index % width
    return {
        **{name: cells.gather(row) for name, cells in down.items()},
        **{name: across[name].gather([*positions]).gather(column) for name in _OF_AGE},
        quantity: pl.concat(values, rechunk=True).gather(column * height + row).alias(quantity),
    }


def _by_quantity(piece: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Split a piece whose rows are of different quantities."""
    parts = piece.partition_by("quantity", as_dict=True, include_key=False)
    for (quantity,), part in parts.items():
        yield part.rename({internal.VALUE: str(quantity)})


def _scaled(piece: pl.DataFrame, block: Block) -> pl.DataFrame:
    for name in [name for name in piece.columns if name in QUANTITIES]:
        if (unit := _factor(block.unit, name)) != 1:
            piece = piece.with_columns(pl.col(name) * unit)
        if (per := _factor(block.per, name)) != 1:
            piece = piece.with_columns(pl.col(name) / per)
    return piece


def _factor(given: float | Mapping[str, float] | None, quantity: str) -> float:
    return given.get(quantity, 1) if isinstance(given, Mapping) else given or 1
