"""A job on a lazy frame, whose rows come as a stream of parts and are never all in memory.

Keys take most of a frame's memory, so each table keeps one copy of its own. Where tables lie one
after another, those that meet within a part are compared at once, and their values are let go.

Only the end of the stream shows whether a table that a part has let go was whole. If one was not,
the query is run a second time, and then all values are kept.
"""

import pickle
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._core import Columns, Tables
from outsurv._errors import DataError
from outsurv._frames import tidy
from outsurv._frames.engine.items import ItemRows, Items, Unfiltered
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.tables import SIZE, TABLE, find_tables
from outsurv._frames.no_query import columns_of, rows_of, side_by_side
from outsurv._frames.roles import Roles
from outsurv._spec import Compare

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
    rows: ItemRows


@dataclass(frozen=True)
class Part:
    """What is kept of one part of the stream."""

    keys: pl.DataFrame
    """A row for each table. Its place here is its number."""
    values: pl.DataFrame
    table_of_row: Numbers
    sizes: Numbers
    is_let_go: NDArray[np.bool_]
    """Whether each table's rows are missing from `values`."""
    finished: Finished | None = None


def to_part(roles: Roles, job: Job, frame: pl.DataFrame, *, finishes: bool) -> Part:
    """If it `finishes`, compute the items that lie within the part, and drop their values."""
    names = [*roles.keys, *job.split]
    found, tables = find_tables(frame, names, one_thread=frame.height < _LONG_PART)
    keys = side_by_side([_copied(tables.get_column(name)) for name in names])
    sizes = tables.get_column(SIZE).to_numpy()
    values = columns_of(frame, [name for name in frame.columns if name not in names])
    is_enclosed = np.zeros(tables.height, bool)
    if finishes:
        is_enclosed[as_numbers(found.enclosed())] = True
    if is_enclosed.any():
        # Errors wait for the end, so that which table they name does not depend on the parts.
        with suppress(DataError):
            items = Items(tables, roles, job, checks_labels=False)
            finished, is_let_go = _finish(items, frame, found, is_enclosed)
            if is_let_go.any():
                (kept,) = np.nonzero(~is_let_go)
                rows = pl.DataFrame(found.rows(kept.tolist())).to_series()
                table_of_row = np.repeat(kept, sizes[kept])
                return Part(keys, rows_of(values, rows), table_of_row, sizes, is_let_go, finished)
    table_of_row = as_numbers(found.numbers()).astype(np.min_scalar_type(tables.height))
    return Part(keys, values, table_of_row, sizes, np.zeros_like(is_enclosed))


def _copied(keys: pl.Series) -> pl.Series:
    """Copy text, since strings picked from a column keep that whole column in memory."""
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
    # The part's edge may have cut a table to one age, which is no fault of the data.
    items.has_one_age = False
    rows = items.compute(frame, found, rows_of(items.listed, as_rows(ready)))
    return Finished(tables[ready], rows), is_let_go


def tables_of(items: Items) -> Numbers:
    """A row for each item, with the table of each side or `NO_TABLE`."""
    sides = [items.listed.get_column(side).to_numpy() for side in items.sides]
    tables = np.column_stack(sides)  # A null has become NaN.
    return np.where(np.isnan(tables), NO_TABLE, tables).astype(np.int64)


def as_rows(numbers: Numbers) -> pl.Series:
    """Row numbers as a Series. Indexing with a numpy array would run a query."""
    return pl.Series(numbers.astype(np.uint32))


def as_numbers(column: Columns) -> Numbers:
    return pl.DataFrame(column).to_series().to_numpy()


_TABLES, _VALUES, _REST = "__tables", "__values", "__rest"
_NO_KEY = pl.Series([None], dtype=pl.List(pl.Null))


@dataclass
class Stream:
    """A job in two steps of a query: `parts` for each part of the rows, then `result` for all."""

    rows: pl.LazyFrame
    roles: Roles
    job: Job
    unfiltered: Unfiltered | None

    @property
    def _keys(self) -> list[str]:
        return [*self.roles.keys, *self.job.split]

    def parts(self, pushed: list[str]) -> pl.LazyFrame:
        """A query with a row for each `Part`. Filters on the `pushed` keys can go before it."""
        # Other jobs' results are as large as their input, or need each table more than once.
        finishes = isinstance(self.job.task, Compare) and not any(s.each for s in self.job.sides)
        return self._in_parts(self.rows, pushed, finishes=finishes)

    def result(self, parts: pl.DataFrame) -> pl.DataFrame:
        gathered = self._gathered(parts)
        rows = gathered.rows()
        if rows is None:
            gathered = self._read_again(gathered.tables)
            rows = gathered.rows()
        assert rows is not None, "The second reading lets nothing go."
        return gathered.items.result(rows)

    def _in_parts(self, rows: pl.LazyFrame, pushed: list[str], *, finishes: bool) -> pl.LazyFrame:
        as_row = partial(_as_row, self.roles, self.job, pushed, finishes)
        schema = as_row(self._no_rows).schema
        return tidy.as_step(rows, as_row, schema, filter_first=bool(pushed), in_parts=True)

    @property
    def _no_rows(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.rows.collect_schema())

    def _gathered(self, rows: pl.DataFrame) -> "_Gathered":
        parts = [
            Part(keys.struct.unnest(), values.struct.unnest(), *pickle.loads(rest))
            for keys, values, rest in zip(rows[_TABLES], rows[_VALUES], rows[_REST], strict=True)
        ] or [to_part(self.roles, self.job, self._no_rows, finishes=False)]
        return _Gathered(parts, self.roles, self.job, self.unfiltered)

    def _read_again(self, tables: pl.DataFrame) -> "_Gathered":
        # The join stands in for any filter that polars had moved ahead of the first reading.
        wanted = tables.select(self._keys).lazy()
        rows = self.rows.join(wanted, self._keys, "semi", nulls_equal=True)
        again = self._gathered(self._in_parts(rows, [], finishes=False).collect(engine="streaming"))
        if again.tables[SIZE].sum() != tables[SIZE].sum():
            raise DataError(
                "Some tables lie in pieces far apart, so the lazy query was run a second time, and "
                "it then gave other rows. Collect it first, or sort it by its keys."
            )
        return again


def _as_row(
    roles: Roles, job: Job, pushed: list[str], finishes: bool, frame: pl.DataFrame
) -> pl.DataFrame:
    """A `Part` as one row of plain columns, which polars can spill to disk as it cannot objects.

    The `pushed` keys are there in name only, since a filter passes a step only on its own columns.
    """
    part = to_part(roles, job, frame, finishes=finishes)
    rest = pickle.dumps((part.table_of_row, part.sizes, part.is_let_go, part.finished))
    return side_by_side(
        [
            *map(_NO_KEY.alias, pushed),
            part.keys.to_struct(_TABLES).implode(),
            part.values.to_struct(_VALUES).implode(),
            pl.Series(_REST, [rest], pl.Binary),
        ]
    )


class _Gathered:
    """All the parts of a stream, with one numbering of their tables."""

    def __init__(
        self, parts: list[Part], roles: Roles, job: Job, unfiltered: Unfiltered | None
    ) -> None:
        self._parts = parts
        found, tables = find_tables(pl.concat(part.keys for part in parts), parts[0].keys.columns)
        numbers = as_numbers(found.numbers())
        self._numbers = np.split(numbers, np.cumsum([part.keys.height for part in parts[:-1]]))
        """For each part, the number that each of its tables has among all."""
        self._is_let_go = np.zeros(tables.height, bool)
        self._is_let_go[numbers[np.concatenate([part.is_let_go for part in parts])]] = True
        self._is_in_pieces = tables[SIZE].to_numpy() > 1
        sizes = np.zeros(tables.height, np.int64)
        np.add.at(sizes, numbers, np.concatenate([part.sizes for part in parts]))
        self.tables = tables.with_columns(pl.Series(SIZE, sizes))
        self.items = Items(self.tables, roles, job, unfiltered)

    def rows(self) -> ItemRows | None:
        """The rows of all the items; None if that takes values which a part has let go."""
        tables = tables_of(self.items)
        if not self._is_let_go.any():
            return self._computed(np.arange(len(tables)), tables)
        if self.items.has_one_age or _holds_for_any(self._is_let_go & self._is_in_pieces, tables):
            return None
        finished = [
            (numbers[part.finished.tables], part.finished.rows)
            for part, numbers in zip(self._parts, self._numbers, strict=True)
            if part.finished
        ]
        done_tables = np.concatenate([tables[:0], *(own for own, _ in finished)])
        done = _places(done_tables, tables, self.tables.height)
        if done is None:
            return None
        waiting = np.delete(np.arange(len(tables)), done)
        needed = tables[waiting]
        if _holds_for_any(self._is_let_go, needed):
            return None
        pieces = [(len(own), rows) for own, rows in finished]
        pieces.append((len(waiting), self._computed(waiting, needed)))
        return _in_order(pieces, np.concatenate([done, waiting]))

    def _computed(self, chosen: Numbers, tables: Numbers) -> ItemRows:
        """The rows of the `chosen` items, which have these `tables`, from the values kept."""
        pieces = [
            part.values.hstack([pl.Series(TABLE, numbers[part.table_of_row])])
            for part, numbers in zip(self._parts, self._numbers, strict=True)
        ]
        frame = pl.concat(pieces, rechunk=False)
        found = Tables([frame[TABLE]], frame.height, one_thread=False)
        # One place more, for `NO_TABLE`.
        number_in_frame = np.full(self.tables.height + 1, np.nan)
        firsts = pl.DataFrame(found.heads())["first"]
        number_in_frame[frame[TABLE][firsts].to_numpy()] = np.arange(len(firsts))
        sides = zip(self.items.sides, number_in_frame[tables].T, strict=True)
        listed = self.items.listed[as_rows(chosen)].with_columns(pl.Series(*side) for side in sides)
        if self.items.has_one_age:
            frame = self.tables.drop(TABLE, SIZE)[frame[TABLE]].hstack(frame)
        return self.items.compute(frame, found, listed)


def _holds_for_any(is_so: NDArray[np.bool_], tables: Numbers) -> bool:
    return bool(is_so[tables[tables != NO_TABLE]].any())


def _places(wanted: Numbers, among: Numbers, tables: int) -> Numbers | None:
    """The item `among` all that equals each one `wanted`; None if one is not found.

    Items are told by their first side, which is one of so many `tables`.
    """
    item_of_table = np.full(tables + 1, -1)  # One place more, for `NO_TABLE`.
    item_of_table[among[:, 0]] = np.arange(len(among))
    places = item_of_table[wanted[:, 0]]
    return places if (places >= 0).all() and (among[places] == wanted).all() else None


def _in_order(pieces: list[tuple[int, ItemRows]], items: Numbers) -> ItemRows:
    """The rows of all `pieces`, by their items. Each piece has so many of `items`, in turn."""
    own_items = np.split(items, np.cumsum([count for count, _ in pieces[:-1]]))
    owners = np.concatenate(
        [
            own if rows.owners is None else own[rows.owners.to_numpy()]
            for own, (_, rows) in zip(own_items, pieces, strict=True)
        ]
    )
    order = np.argsort(owners, kind="stable")
    values = pl.concat(rows.values for _, rows in pieces)[as_rows(order)]
    noisy = any(rows.noisy for _, rows in pieces)
    choices = {choice for _, rows in pieces for choice in rows.choices}
    return ItemRows(values, pl.Series(owners[order]), noisy, choices)
