"""A grid of cells to a table: the one mechanism behind every layout but the HMD's own."""

from dataclasses import dataclass, replace

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import sexes as _sexes
from outsurv._read.combine import stacking
from outsurv._read.formats import hmd
from outsurv._read.grid import Grid, Log, NoTableError, Row, Table
from outsurv._read.hints import Hints
from outsurv._read.layout import column_roles, data_rows, headings, tidy_pieces
from outsurv._read.layout import titles as _context
from outsurv._read.layout.titles import Context
from outsurv._read.verify import identities


@dataclass
class _Headed:
    """Sections that share a header."""

    layers: list[Row]
    starts: list[int]
    contexts: list[Context]


def table(grid: Grid, hints: Hints) -> Table:
    grid, rows = data_rows.locate(grid, hints)
    numeric = column_roles.numeric_columns(rows.body, grid.cells.width, rows.ages)
    blocks, identity = _blocks(grid, rows, numeric, hints)
    pieces: list[pl.DataFrame] = []
    stated: dict[str, int] = {}
    faults = []
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        start = block.starts[0] if block is not blocks[0] else 0
        end = following.starts[0] if following else grid.cells.height
        body = rows.body.filter(pl.col("row").is_between(start, end, closed="left"))
        if len(blocks) > 1:
            numeric = column_roles.numeric_columns(body, grid.cells.width, rows.ages)
        columns = column_roles.classify(
            block.layers, body, grid.cells.width, numeric, rows.ages, hints
        )
        tidy = column_roles.is_tidy(block.layers, rows.ages)
        headings.read(block.layers, columns, rows.ages, hints)
        cells = column_roles.Block(grid, hints, body, rows.ages, columns, tidy, stated)
        try:
            pieces += tidy_pieces.cut(cells, block.starts, block.contexts)
        except NoTableError as fault:
            faults.append(fault)
    if not pieces:
        raise faults[0]
    for unread in faults:
        grid.log.caution(f"Left out a further table: {str(unread).rstrip('.')}")
    tidy = all(column_roles.is_tidy(block.layers, rows.ages) for block in blocks)
    frame = stacking.align(pieces, grid.log, tidy)
    frame = identities.confirm(frame, stated, hints, grid.log, tidy)
    if identity:
        return hmd.HmdTable(frame, grid.log, identity=identity, pristine=False)
    return Table(frame, grid.log, tidy)


def _blocks(
    grid: Grid, rows: data_rows.Rows, numeric: set[int], hints: Hints
) -> tuple[list[_Headed], hmd.Identity | None]:
    blocks: list[_Headed] = []
    identity = None
    for section in rows.sections:
        above = [row for _, row in section.above]
        layers, titles = headings.divide(above, numeric, rows.ages, not blocks)
        layers = headings.with_actuarial_sexes(layers, grid.log)
        if blocks:
            context = blocks[-1].contexts[-1].below(titles, section.continues)
            header = blocks[-1].layers
            if layers and layers != header[-len(layers) :]:
                # A lone new row, such as "Females" over each block, replaces a row at the top.
                partial = len(layers) < len(header) and not any(r[rows.ages[0]] for r in layers)
                blocks.append(
                    _Headed([*layers, *header[len(layers) :]] if partial else layers, [], [])
                )
        else:
            title = " ".join(filter(None, above[0])) if above else ""
            if identity := hmd.identify(grid.path, title):
                identity = hmd.hinted(identity, grid.path, hints)
                layers = layers[-1:]
            context = _context.opening(grid, titles, rows.below, hints)
            context = _context.of_hmd(context, identity) if identity else context
            blocks.append(_Headed(layers, [], []))
        blocks[-1].starts.append(section.start)
        blocks[-1].contexts.append(context)
    for block in blocks:
        block.contexts = [_context.hinted(context, grid, hints) for context in block.contexts]
    sexes = {context.sex for block in blocks for context in block.contexts}
    if len(sexes) == 1 and hints.sex is None:
        _context.check_sex(grid, sexes.pop())
    return blocks, identity


def typed_table(frame: pl.DataFrame, hints: Hints, log: Log) -> Table | None:
    """A Parquet or Arrow file that is tidy already, whose keys keep their types."""
    values = [name for name in frame.columns if name in VALUE_COLUMNS]
    if not values or "age" not in frame.columns or replace(hints) != Hints():
        return None
    if frame.is_empty() or not all(frame.schema[n].is_numeric() for n in ("age", *values)):
        return None
    if "sex" not in frame.columns or any(dtype.is_nested() for dtype in frame.dtypes):
        return None
    sexes = frame["sex"].cast(pl.String)
    if sexes.null_count() or not set(sexes.unique()) <= {
        "male",
        "female",
        "total",
        *_sexes.LETTERS,
    }:
        return None
    log.found(f"a tidy frame, with the columns {', '.join(frame.columns)}")
    frame = frame.with_columns(sexes, pl.col(values).cast(pl.Float64).fill_nan(None))
    strays = [
        name
        for name in frame.columns
        if name not in (*values, *stacking.CORE) and frame[name].n_unique() * 2 > frame.height
    ]
    for name in strays:
        log.caution(f"Left out the column {name!r}, which varies with age")
    frame = stacking.align([frame.drop(strays)], log, True)
    return Table(identities.confirm(frame, {}, hints, log, True), log, tidy=True)
