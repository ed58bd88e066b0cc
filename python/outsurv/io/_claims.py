"""Which quantity each column of numbers is said to hold, or else each row."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from outsurv.io import _values, _words
from outsurv.io._columns import Block, Column
from outsurv.io._context import Context
from outsurv.io._quantities import QUANTITIES, USABLE, Evidence, Named, choose, named


def settle(
    block: Block, values: list[Column], section: pl.Series, contexts: list[Context]
) -> tuple[pl.Series | None, list[tuple[Column, Named | None]]]:
    """The labels that name each row's quantity, if any do, and each column's own."""
    if any(c.name and c.name.quantity != "other" for c in values):
        if not any(c.name and c.name.quantity in USABLE for c in values) and not block.tidy:
            _values.find_survivors(block.grid, block.body, values)
        return None, _settled(block, values)
    plain = [(rank, c.index) for c in values if (rank := _words.rank(c.title, "value")) is not None]
    if plain and not any(column.sex or column.period for column in values):
        values = [column for column in values if column.index == min(plain)[1]]
    elif any(column.sex or column.period for column in values):
        values = [c for c in values if c.sex or c.period]
    values = [column for column in values if not column.name]
    labels = _indicator(block)
    names = [context.name for context in contexts]
    if labels is None and len(set(names)) > 1:
        labels = pl.Series([name and name.quantity for name in names], dtype=pl.String).gather(
            section
        )
    if labels is not None and values:
        return labels, [(column, None) for column in values]
    name = (
        Named("count", Evidence.HINT) if block.hints.age and not block.hints.quantity else names[0]
    )
    by_table = len(values) == 1 or any(column.sex or column.period for column in values)
    trusted = name and (by_table or name.evidence == Evidence.HINT)
    if not trusted and _values.find_survivors(block.grid, block.body, values):
        return None, _settled(block, values)
    if name and name.quantity != "other":
        block.grid.log.found(f"the numbers are {name.quantity}, by a title, name or hint")
        return None, [(column, replace(name, rest="")) for column in values]
    return None, []


def _named(block: Block, label: str) -> Named | None:
    role = block.hints.role(label)
    if role and role in QUANTITIES:
        return Named(role, Evidence.HINT)
    return None if role else named(label)


def _indicator(block: Block) -> pl.Series | None:
    def known(column: Column) -> int:
        labels = block.body[str(column.index)].drop_nulls().unique()
        return (
            sum(map(bool, (_named(block, label) for label in labels))) if len(labels) < 300 else 0
        )

    candidates = [
        c for c in block.columns if c.role == "key" and (not c.numeric or block.hints.columns)
    ]
    best = max(candidates, key=known, default=None)
    if best is None or not known(best):
        return None
    best.role = "indicator"
    return block.body[str(best.index)]


def _settled(block: Block, values: list[Column]) -> list[tuple[Column, Named | None]]:
    tables = defaultdict(list)
    for column in values:
        if column.name:
            side = sum(age < column.index for age in block.ages)
            tables[column.sex, column.period, side].append((column, column.name))
        elif block.tidy:
            block.grid.log.caution(f"Left out the column {column.title!r}, which varies with age")
    settled: list[tuple[Column, Named | None]] = []
    for claims in tables.values():
        names = choose([(name, str(column.labels)) for column, name in claims])
        settled += zip((column for column, _ in claims), names, strict=True)
    return sorted(settled, key=lambda claim: claim[0].index)


def by_indicator(block: Block, piece: pl.DataFrame, labels: pl.Series) -> Iterator[pl.DataFrame]:
    distinct = labels.drop_nulls().unique(maintain_order=True)
    claims = {label: name for label in distinct if (name := _named(block, label))}
    for label, name in zip(claims, choose([(n, "") for n in claims.values()]), strict=True):
        if name is None:
            continue
        block.grid.log.found(f"rows {label!r}: {name.quantity}")
        if per := _words.per(label):
            block.stated.setdefault(name.quantity, per)
        part = piece.filter(labels == label).rename({"_value": name.quantity})
        if _words.says(label, "thousands"):
            part = part.with_columns(pl.col(name.quantity) * 1000)
        yield part.with_columns(_label0=pl.lit(label)) if name.rest else part
