"""The rows under one header to tidy pieces: one for each sex, year, group and indicator."""

from collections import defaultdict
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._read.grid import UnclearTableError, letter
from outsurv._read.hints import how
from outsurv._read.layout import assign_quantities, cell_values, row_keys
from outsurv._read.layout.column_roles import Block, Column
from outsurv._read.layout.titles import Context
from outsurv._read.quantities import COUNTS, Named


def cut(block: Block, starts: list[int], contexts: list[Context]) -> list[pl.DataFrame]:
    row_keys.fill_merged(block)
    section = (pl.Series(starts).search_sorted(block.body["row"], side="right") - 1).clip(0)
    values = [column for column in block.columns if column.role == "value"]
    indicator, claims = assign_quantities.settle(block, values, section, contexts)
    chosen = [(column, name) for column, name in claims if name or indicator is not None]
    if not chosen:
        raise _unclear(block, values)
    numbers = cell_values.read(block.grid, block.body, [c for c, _ in chosen], block.hints)
    shared = row_keys.of_contexts(block, section, contexts)
    time = "cohort" if contexts[0].cohort else "year"
    groups: dict[tuple[Any, ...], dict[str, pl.Series]] = defaultdict(dict)
    sexed = any(column.sex for column, _ in chosen)
    for column, name in chosen:
        age = max((i for i in block.ages if i < column.index), default=block.ages[0])
        sex = column.sex or ("total" if sexed else None)
        labels = {f"_label{height}": text for height, text in column.labels.items()}
        labels |= {"_label0": name.rest} if name and name.rest else {}
        group = groups[age, sex, column.period, tuple(labels.items())]
        quantity = name.quantity if name else "_value"
        if quantity in group:
            raise _repeated(block, column, quantity)
        # A title's "thousands" is about the quantity that the title names.
        titled = contexts[0].name and contexts[0].name.quantity == quantity
        thousands = column.thousands or (titled and contexts[0].thousands)
        counted = quantity in (*COUNTS, "_value")
        group[quantity] = numbers[column.index] * (1000 if thousands and counted else 1)
        if per := column.per or contexts[0].per:
            block.stated.setdefault(quantity, per)
    _describe(block, chosen, contexts[0])
    by_age = {age: row_keys.of_rows(block, age, shared, time) for age in {key[0] for key in groups}}
    pieces = []
    for (age, sex, period, extra), group in groups.items():
        given = {name: pl.lit(text) for name, text in extra}
        given |= {"sex": pl.lit(sex)} if sex else {}
        if period:
            given |= {
                time: pl.lit(row_keys.year(period), pl.Int64),
                "_period": pl.lit(row_keys.period(period)),
            }
        piece = by_age[age].with_columns(**given, **group)
        for part in (
            [piece]
            if indicator is None
            else assign_quantities.by_indicator(block, piece, indicator)
        ):
            pieces.append(part.filter(pl.col("age").is_not_null()))
    return pieces


def _describe(block: Block, chosen: list[tuple[Column, Named | None]], context: Context) -> None:
    log, read = block.grid.log, {column.index: name for column, name in chosen}
    rows = block.body["row"]
    if not block.grid.turned and len(rows):
        ages = ", ".join(map(letter, block.ages))
        log.found(f"rows {rows[0] + 1}-{rows[-1] + 1}: data, with ages in column {ages}")
    for column in block.columns:
        name = read.get(column.index)
        what = [
            name.quantity if name else "values",
            column.sex,
            column.period and row_keys.period(column.period),
            *column.labels.values(),
        ]
        said = ", ".join(filter(None, what)) if column.index in read else column.role
        said = {
            "value": "not used",
            "ignore": "not used",
            "ancillary": "label",
            "key": "label",
        }.get(said, said)
        log.found(f"column {letter(column.index)} {column.title[:60]!r}: {said}")
    for facet, found in (
        ("sex", context.sex),
        ("years", context.period and row_keys.period(context.period)),
    ):
        if found:
            log.found(f"{facet} by a title, name or hint, where no column gives it: {found}")


def _unclear(block: Block, values: list[Column]) -> UnclearTableError:
    headings = ", ".join(repr(column.title[:30]) for column in values[:6]) or "none"
    return UnclearTableError(
        f"{block.grid.log.origin} has ages, but nothing says what its numbers are (columns of "
        f"numbers: {headings}). Name a column, as in "
        f"{how('columns', {'Heading': 'lx'})}, or all of them, as in "
        f"{how('quantity', 'qx')}."
    )


def _repeated(block: Block, column: Column, quantity: str) -> DataError:
    place = f"#{letter(column.index)}"
    return DataError(
        f"{block.grid.log.origin}: column {letter(column.index)} repeats {quantity.strip('_')}, "
        "and no heading gives a sex, year or group that tells the two apart. Add one, or leave "
        f"a column out, as in {how('columns', {place: 'ignore'})}."
    )
