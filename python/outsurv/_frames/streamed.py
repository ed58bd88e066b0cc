"""A lazy frame's rows, gathered without their keys, which take most of the memory.

Each batch of the stream becomes one row of lists: its values, its distinct keys, and the number
of each row's keys among those.
"""

from functools import partial

import polars as pl

from outsurv._frames.eager import KEY_ROW
from outsurv._frames.keys import find_tables


def packed(rows: pl.LazyFrame, keys: list[str]) -> pl.LazyFrame:
    """A filter on keys that is moved ahead of the next step passes this one too."""
    schema = rows.collect_schema() | {KEY_ROW: pl.UInt32()}
    return rows.map_batches(
        partial(_pack, keys),
        schema={name: pl.List(dtype) for name, dtype in schema.items()},
        predicate_pushdown=True,
        projection_pushdown=False,
        slice_pushdown=False,
        streamable=True,
    )


def _pack(keys: list[str], batch: pl.DataFrame) -> pl.DataFrame:
    distinct, numbers = _numbered(batch, keys)
    columns = [(distinct if name in keys else batch)[name] for name in batch.columns]
    return pl.DataFrame([column.implode() for column in (*columns, numbers)])


def _numbered(rows: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct `keys`, and each row's among them."""
    found, tables = find_tables(rows, keys)
    return tables.select(keys), pl.DataFrame(found.numbers()).to_series().alias(KEY_ROW)


def unpacked(batches: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The values with their `KEY_ROW`, which are not copied, and the keys that it points to."""

    def joined(name: str) -> pl.Series:
        lists = batches[name]
        pieces: list[pl.Series] = [lists.head(0).explode().head(0), *lists]
        return pl.concat(pieces, rechunk=False).alias(name)

    distinct, shared = _numbered(pl.DataFrame([joined(key) for key in keys]), keys)
    numbers, first = [shared.head(0)], 0
    for own, count in zip(batches[KEY_ROW], batches[keys[0]].list.len(), strict=True):
        numbers.append(shared.slice(first, count).gather(own))
        first += count
    values = [joined(name) for name in batches.columns if name not in (*keys, KEY_ROW)]
    return pl.DataFrame([*values, pl.concat(numbers, rechunk=False)]), distinct
