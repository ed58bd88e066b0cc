"""Put the tables of all sheets and files on one stack."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from outsurv._errors import DataError
from outsurv._read import internal
from outsurv._read.combine import counted, counts_apart, sums
from outsurv._read.grid import Log, Table
from outsurv._read.quantities import QUANTITIES
from outsurv._read.sex_column import spell_out_sexes
from outsurv._read.stack import Stack


def joined(tables: Sequence[Table], log: Log) -> Stack:
    """All the rows, summed as their layout says, with the sexes spelt out."""
    stack = Stack(_frames(tables, log))
    stack.frame = spell_out_sexes(stack.frame, log)
    if not all(table.tidy for table in tables):
        for name in ("population", "code", "year"):
            _share_lone_label(stack, name)
    stack.frame = counts_apart.without_ages_given_elsewhere(stack, log)
    return stack


def _frames(tables: Sequence[Table], log: Log) -> list[pl.DataFrame]:
    """Each table's rows, with the number of its file and the end of each interval."""
    files: dict[str, int] = {}
    groups: dict[object, list[tuple[Table, pl.DataFrame]]] = defaultdict(list)
    for position, table in enumerate(tables):
        number = files.setdefault(table.log.origin.partition(", sheet ")[0], len(files))
        ends = pl.lit(table.ends, pl.Float64).alias(internal.END)
        frame = table.frame.with_columns(ends, pl.lit(number).alias(internal.SOURCE))
        # The parts of a sum, or the two counts of a year, may lie on different sheets.
        alike = table.sum, table.counted, frozenset(frame.columns)
        groups[alike if table.sum or table.counted else position].append((table, frame))
    return [
        _settled(group[0][0], pl.concat([frame for _, frame in group], how="diagonal_relaxed"), log)
        for group in groups.values()
    ]


def _settled(table: Table, rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    others = (*QUANTITIES, internal.END, internal.SOURCE)
    cell = [name for name in rows.columns if name not in others]
    if table.counted:
        rows = counted.as_exposure(rows, cell, table.counted, log)
        if rows.is_empty():
            raise DataError(
                f"{table.log.origin}: counted takes the population of two years in a row, and "
                "there are none."
            )
    if not table.sum:
        return rows
    of_years = (internal.PERIOD, "territory") if {"year", "cohort"} & set(table.sum) else ()
    cell = [name for name in cell if name not in (*table.sum, *of_years)]
    return sums.summed(rows, cell, table.sum, log)


def _share_lone_label(stack: Stack, name: str) -> None:
    """Give all tables the one label that some have. One of a pair of files may not repeat it."""
    if name not in stack.core or not (cells := stack.frame[name]).has_nulls():
        return
    others = [key for key in stack.core if key != name]
    if cells.n_unique() == 2 and stack.clashes(others) == stack.clashes(stack.core):
        stack.frame = stack.frame.with_columns(cells.fill_null(cells.drop_nulls()[0]))
