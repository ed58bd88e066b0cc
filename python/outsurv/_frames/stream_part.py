"""What is kept of each part of a stream of rows, until the stream ends.

Keys take most of a frame's memory, so each table keeps one copy of its own. Where tables lie one
after another, those that meet within a part are compared at once, and their values are let go.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._core import Columns, Tables
from outsurv._errors import DataError
from outsurv._frames.items import Items, Rows
from outsurv._frames.job import Job
from outsurv._frames.keys import SIZE, find_tables
from outsurv._frames.no_query import columns_of, rows_of, side_by_side
from outsurv._frames.roles import Roles

Numbers = NDArray[np.integer]
NO_TABLE = -1
#: A stream's parts are shorter, and polars keeps every core busy with one. The in-memory engine
#: hands over all rows as one part.
_LONG_PART = 1 << 18


@dataclass(frozen=True)
class Finished:
    """Items whose rows are known."""

    tables: Numbers
    """A row for each item, with the table of each side."""
    rows: Rows


@dataclass(frozen=True)
class Part:
    keys: pl.DataFrame
    """A row for each table. Its place here is its number."""
    sizes: Numbers
    is_let_go: NDArray[np.bool_]
    """Whether each table's rows are missing from `values`."""
    values: pl.DataFrame
    table_of_row: Numbers
    finished: Finished | None = None


def to_part(roles: Roles, job: Job, frame: pl.DataFrame, *, finishes: bool) -> Part:
    """Unless it `finishes` items, the part keeps all its values."""
    names = [*roles.keys, *job.split]
    found, tables = find_tables(frame, names, one_thread=frame.height < _LONG_PART)
    keys = side_by_side([_copied(tables.get_column(name)) for name in names])
    sizes = tables.get_column(SIZE).to_numpy()
    values = columns_of(frame, [name for name in frame.columns if name not in names])
    is_enclosed = np.zeros(tables.height, bool)
    if finishes:
        is_enclosed[as_numbers(found.enclosed())] = True
    if is_enclosed.any():
        # Which wrong table is named must not depend on the parts, so that waits for the end.
        with suppress(DataError):
            items = Items(tables, roles, job, whole=False)
            finished, is_let_go = _finish(items, frame, found, is_enclosed)
            if is_let_go.any():
                (kept,) = np.nonzero(~is_let_go)
                rows = pl.DataFrame(found.rows(kept.tolist())).to_series()
                table_of_row = np.repeat(kept, sizes[kept])
                return Part(keys, sizes, is_let_go, rows_of(values, rows), table_of_row, finished)
    table_of_row = as_numbers(found.numbers()).astype(np.min_scalar_type(tables.height))
    return Part(keys, sizes, np.zeros_like(is_enclosed), values, table_of_row)


def _copied(keys: pl.Series) -> pl.Series:
    """Long text picked from a column keeps all the column in memory, until it is written anew."""
    return keys + "" if keys.dtype == pl.String else keys


def _finish(
    items: Items, frame: pl.DataFrame, found: Tables, is_enclosed: NDArray[np.bool_]
) -> tuple[Finished | None, NDArray[np.bool_]]:
    """The items whose tables are all enclosed; and whether each table is now of no further use."""
    tables = tables_of(items)
    is_ready = ((tables != NO_TABLE) & is_enclosed[tables]).all(axis=1)
    is_let_go, waiting = is_enclosed.copy(), tables[~is_ready]
    is_let_go[waiting[waiting != NO_TABLE]] = False
    (ready,) = np.nonzero(is_ready)
    if not len(ready):
        return None, is_let_go
    # A table that the part's edge has cut to one age calls for no advice.
    items.has_one_age = False
    rows = items.compute(frame, found, rows_of(items.listed, as_rows(ready)))
    return Finished(tables[ready], rows), is_let_go


def tables_of(items: Items) -> Numbers:
    """A row for each item, with the table of each side or `NO_TABLE`."""
    sides = [items.listed.get_column(side).to_numpy() for side in items.sides]
    tables = np.column_stack(sides)  # A null has become NaN.
    return np.where(np.isnan(tables), NO_TABLE, tables).astype(np.int64)


def as_rows(numbers: Numbers) -> pl.Series:
    """As polars takes them. Given an array, it would run a query."""
    return pl.Series(numbers.astype(np.uint32))


def as_numbers(column: Columns) -> Numbers:
    return pl.DataFrame(column).to_series().to_numpy()
