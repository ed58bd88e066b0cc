"""The tables that a grid's blocks give."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from outsurv._read import age_reached
from outsurv._read.apply.align import aligned
from outsurv._read.apply.pieces import Applied
from outsurv._read.grid import Log, Table
from outsurv._read.layout.model import Block, LineError
from outsurv._read.quantities import QUANTITIES

#: These can be added up over any key. The causes of death add up as rates too.
_SUMMABLE, _SUMMABLE_OVER_CAUSES = ("deaths", "exposure", "count"), ("mx", "dx")


def tables_of(applied: Sequence[Applied], log: Log) -> list[Table]:
    """One table for the blocks that have the same keys and settings."""
    groups: dict[object, list[Applied]] = defaultdict(list)
    for result in applied:
        if result.pieces:
            block = result.block
            keys = frozenset(name for name, found in block.fields.items() if found.key)
            settings = block.sum, block.counted, block.age_reached, block.tidy
            groups[keys, settings, _is_population_alone(result)].append(result)
    return [_table(group, log) for group in groups.values()]


def _is_population_alone(result: Applied) -> bool:
    """Such a block is joined to its deaths as a file is, since its age groups may differ."""
    held = {name for piece in result.pieces for name in piece.columns if name in QUANTITIES}
    return held == {"exposure"} and not result.block.sum


def _table(group: list[Applied], log: Log) -> Table:
    block = group[0].block
    pieces = [piece for result in group for piece in result.pieces]
    table = aligned(pieces, log, tidy=block.tidy, stated=True)
    _check_settings(block, table.frame)
    return replace(
        table,
        frame=age_reached.with_timing(table.frame, log) if block.age_reached else table.frame,
        sum=block.sum,
        counted=block.counted,
        ordered=tuple(name for result in group for name in result.block.ordered),
    )


def _check_settings(block: Block, frame: pl.DataFrame) -> None:
    """Refuse a setting that does not go with the block's quantities."""
    held = [name for name in frame.columns if name in QUANTITIES]
    summable = (*_SUMMABLE, *(_SUMMABLE_OVER_CAUSES if block.sum == ("cause",) else ()))
    if block.sum and (others := [name for name in held if name not in summable]):
        fault = f"Only counts can be summed, and the table has {others[0]}."
        raise LineError(fault, "sum", block=block)
    if block.counted and not {"exposure", "count"} & set(held):
        fault = "counted is about a population, and the table has none."
        raise LineError(fault, "counted", block=block)
