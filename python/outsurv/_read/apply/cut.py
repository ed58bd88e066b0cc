"""Cut a selection's numbers into pieces: one for each set of labels above the columns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

import polars as pl

from outsurv._read import internal
from outsurv._read.apply import meanings
from outsurv._read.apply.selection import Lines, Selection
from outsurv._read.chunks import repeated
from outsurv._read.grid import letter
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import Block, LineError
from outsurv._read.quantities import QUANTITIES

#: Columns by their names.
Columns = dict[str, pl.Series]
#: The labels above some columns, each with its field.
Heading = tuple[tuple[str, object], ...]
_OF_AGE = ("age", internal.HIGH)


def cut(
    selection: Selection, values: dict[int, pl.Series], *, is_trial: bool
) -> Iterator[pl.DataFrame]:
    """The pieces of a selection whose columns have these `values`."""
    down, across, whole = (
        _keys(selection, lines, is_trial)
        for lines in (selection.rows, selection.columns, selection.whole)
    )
    numbers = [values[column] for column in selection.columns.positions]
    groups = _column_groups(across, whole.pop("quantity", None), len(numbers))
    for heading, by_quantity in groups.items():
        labels = {name: pl.Series(name, [text], across[name].dtype) for name, text in heading}
        if "age" in across:
            parts = [_unpivoted(down, across, numbers, *group) for group in by_quantity.items()]
        else:
            at = {name: _only(selection, name, found) for name, found in by_quantity.items()}
            parts = [down | {name: numbers[i].alias(name) for name, i in at.items()}]
        for part in parts:
            piece = _piece(part, whole | labels, selection.block)
            for split in _by_quantity(piece) if "quantity" in down else [piece]:
                yield _scaled(split, selection.block)


def _keys(selection: Selection, lines: Lines, is_trial: bool) -> Columns:
    """What the labels of the rows, the columns or the whole block mean."""
    area, block = selection.area, selection.block
    keys: Columns = {}
    for name, labels in lines.labels.items():
        place, log = partial(selection.place, name), area.grid.log
        if name == "age":
            keys |= meanings.intervals(labels, log, any_number=selection.any_number)
        elif name == "sex":
            keys[name] = meanings.sexes(labels, place)
        elif name == "quantity":
            keys[name] = meanings.quantities(labels, place, is_trial=is_trial)
        elif name in ("year", "cohort"):
            is_beside = lines is selection.rows
            column = letter(area.column_of(name, block.fields[name])) if is_beside else None
            years = meanings.years(labels, place, log, column=column, allows_empty=block.tidy)
            keys |= {key: years[key] for key in years if key == name or key not in block.fields}
        else:
            keys[name] = labels
    return {name: cells.alias(name) for name, cells in keys.items()}


def _column_groups(
    across: Columns, of_all: pl.Series | None, count: int
) -> dict[Heading, dict[str, list[int]]]:
    """The positions of `count` columns, by heading and by quantity, unless that is `of_all`."""
    names = [name for name in across if name not in ("quantity", *_OF_AGE)]
    labels = zip(*(across[name] for name in names), strict=True) if names else [()] * count
    shared = internal.VALUE if of_all is None else of_all[0]
    quantities = across["quantity"].to_list() if "quantity" in across else [shared] * count
    groups: dict[Heading, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, (own, quantity) in enumerate(zip(labels, quantities, strict=True)):
        groups[tuple(zip(names, own, strict=True))][quantity].append(i)
    return groups


def _piece(columns: Columns, labels: Columns, block: Block) -> pl.DataFrame:
    """The `columns`, with `labels` for all their rows, in the order of the block's lines."""
    beside = next(reversed(columns.values()))
    every = [*columns.values(), *(repeated(label, beside) for label in labels.values())]
    rank = {name: i for i, name in enumerate(block.fields)}
    piece = pl.DataFrame(sorted(every, key=lambda cells: rank.get(cells.name, len(rank))))
    return piece.drop_nulls("age") if piece["age"].has_nulls() else piece


def _only(selection: Selection, quantity: str, positions: list[int]) -> int:
    """The position of the one column of a table that holds a quantity."""
    if len(positions) == 1:
        return positions[0]
    column = letter(selection.columns.positions[positions[1]])
    what = "the values" if quantity == internal.VALUE else quantity
    ignoring = hint_usage("columns", {f"#{column}": "ignore"})
    raise LineError(
        f"{selection.area.grid.log.origin}: column {column} repeats {what}, and no heading gives "
        "a sex, year or group that tells the two apart.",
        "values",
        hint=f"Add one, or leave a column out, as in {ignoring}.",
        edit="Add a line such as group = { row = 1 }, or leave a column out of the values.",
    )


def _unpivoted(
    down: Columns, across: Columns, numbers: list[pl.Series], quantity: str, positions: list[int]
) -> Columns:
    """A row for each of the `numbers` at some `positions` across, table after table."""
    values = [numbers[i] for i in positions]
    height, width = len(values[0]), len(values)
    index = pl.int_range(height * width, dtype=pl.UInt32, eager=True)
    row, column = index // width, index % width
    return {
        **{name: cells.gather(row) for name, cells in down.items()},
        **{name: across[name].gather(positions).gather(column) for name in _OF_AGE},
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
