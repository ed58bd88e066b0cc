"""`apply`: a grid's blocks as pieces of tidy tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import polars as pl

from outsurv._read.apply.area import Area
from outsurv._read.apply.cell_values import proven_marks
from outsurv._read.apply.cut import cut
from outsurv._read.apply.selection import Seen, select
from outsurv._read.apply.values import cells_of, numbers_of
from outsurv._read.grid import Grid
from outsurv._read.layout.model import Block, LineError, NoMatchError

#: Blocks may overlap, but those of a grid may not hold more than this many times its cells.
_MOST_OVERLAP = 8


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
    selected, allowance = [], _MOST_OVERLAP * grid.width * grid.height
    for result in results:
        with _blaming(result):
            block = result.block
            area = Area.of(grid, block)
            allowance -= len(area.columns) * (area.stop - area.start)
            if allowance < 0:
                fault = f"The tables read {grid.log.origin} over {_MOST_OVERLAP} times."
                raise LineError(fault, "values")
            selection = select(area, block, result.seen, any_number=any_number)
            if not selection.is_empty:
                selected.append((result, selection, cells_of(selection, is_trial=is_trial)))
    # One block's numbers may show what those of another leave open.
    proven = proven_marks([cells for result, _, cells in selected if not result.block.decimal])
    for result, selection, cells in selected:
        with _blaming(result):
            values = numbers_of(selection, cells, proven)
            if not selection.is_empty:
                result.pieces = list(cut(selection, values, is_trial=is_trial))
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
