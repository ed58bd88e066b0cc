"""Cut a grid of cells into tidy pieces, whatever its layout."""

from dataclasses import dataclass

import polars as pl

from outsurv._read import age_reached
from outsurv._read.formats import hmd
from outsurv._read.grid import Grid, HmdIdentity, NoTableError, Pieces, Row
from outsurv._read.hints import Hints
from outsurv._read.layout import (
    column_roles,
    column_sexes,
    data_rows,
    headings,
    tidy_pieces,
    titles,
)
from outsurv._read.layout.titles import Context

#: Text further below a table is no footnote to it.
_MOST_NOTES = 50


@dataclass
class _SectionGroup:
    """Sections that share a header."""

    layers: list[Row]
    starts: list[int]
    contexts: list[Context]


def cut_into_pieces(grid: Grid, hints: Hints) -> Pieces:
    """Find the data rows and their headers, and give a piece for each sex, year and group.

    Text takes much memory, so the grid is emptied, and each part is let go once it has been read.
    """
    given = grid
    grid, rows = data_rows.locate(given, hints)
    height = grid.cells.height
    given.cells = grid.cells = grid.cells.clear()
    numeric = column_roles.numeric_columns(rows.body, grid.cells.width, rows.ages_at)
    blocks, identity = _blocks(grid, rows, numeric, hints)
    pieces: list[pl.DataFrame] = []
    denominators: dict[str, int] = {}
    faults = []
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        start = block.starts[0] if block is not blocks[0] else 0
        end = following.starts[0] if following else height
        body = rows.body.filter(pl.col("row").is_between(start, end, closed="left"))
        if not following:
            rows.body = rows.body.clear()
        if len(blocks) > 1:
            numeric = column_roles.numeric_columns(body, grid.cells.width, rows.ages_at)
        columns = column_roles.classify(
            block.layers, body, grid.cells.width, numeric, rows.ages_at, hints
        )
        for column in columns if grid.source_of else ():
            if column.role == "value" and column.index < rows.ages_at[0]:
                column.role = "key"  # It stood before the first age, among the labels.
        tidy = column_roles.is_tidy(block.layers, rows.ages_at)
        headings.describe_columns(block.layers, columns, rows.ages_at, hints)
        cells = column_roles.Block(grid, hints, body, rows.ages_at, columns, tidy, denominators)
        del body
        try:
            pieces += tidy_pieces.cut(cells, block.starts, block.contexts)
        except NoTableError as fault:
            faults.append(fault)
    if not pieces:
        raise faults[0]
    for unread in faults:
        grid.log.caution(f"Left out a further table: {str(unread).rstrip('.')}")
    tidy = all(column_roles.is_tidy(block.layers, rows.ages_at) for block in blocks)
    reached = grid.by_age_reached or age_reached.is_stated(_texts(grid, rows))
    return Pieces(pieces, grid.log, tidy, denominators, identity, reached)


def _texts(grid: Grid, rows: data_rows.Rows) -> list[str]:
    """The titles and headings of a grid's first table, and the notes under its last."""
    lines = [*(row for _, row in rows.sections[0].above), *rows.below[:_MOST_NOTES]]
    return [*grid.titles, *(cell for row in lines for cell in row if cell and len(cell) > 10)]


def _blocks(
    grid: Grid, rows: data_rows.Rows, numeric: set[int], hints: Hints
) -> tuple[list[_SectionGroup], HmdIdentity | None]:
    """The sections grouped by header, and what the file holds if it is the HMD's."""
    blocks: list[_SectionGroup] = []
    identity = None
    for section in rows.sections:
        above = [row for _, row in section.above]
        layers, lines = headings.divide(above, numeric, rows.ages_at, not blocks)
        if blocks:
            context = blocks[-1].contexts[-1].below(lines, section.continues)
            header = blocks[-1].layers
            if layers and layers != header[-len(layers) :]:
                # A lone new row, such as "Females" over each block, replaces a row at the top.
                partial = len(layers) < len(header) and not any(r[rows.ages_at[0]] for r in layers)
                blocks.append(
                    _SectionGroup([*layers, *header[len(layers) :]] if partial else layers, [], [])
                )
        else:
            title = " ".join(filter(None, above[0])) if above else ""
            if identity := hmd.identify(grid.path, title):
                identity = hmd.hinted(identity, grid.path, hints)
                layers = layers[-1:]
            context = titles.opening(grid, lines, rows.below, hints)
            context = titles.of_hmd(context, identity) if identity else context
            blocks.append(_SectionGroup(layers, [], []))
        blocks[-1].starts.append(section.start)
        blocks[-1].contexts.append(context)
    titled = {c.sex for block in blocks for c in block.contexts if c.sex in ("male", "female")}
    headers = column_sexes.spelt_out([block.layers for block in blocks], titled, grid.log)
    for block, layers in zip(blocks, headers, strict=True):
        block.layers = layers
        block.contexts = [titles.hinted(context, grid, hints) for context in block.contexts]
    sexes = {context.sex for block in blocks for context in block.contexts}
    if len(sexes) == 1 and hints.sex is None:
        titles.check_sex(grid, sexes.pop())
    return blocks, identity
