"""Cut the rows under one header into tidy pieces: one for each sex, year, group and indicator."""

from collections import defaultdict
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._read import internal
from outsurv._read.grid import UnclearTableError, letter
from outsurv._read.hints import hint_usage
from outsurv._read.layout import cell_values, column_sexes, left_out, row_keys
from outsurv._read.layout.assign_quantities import assign_quantities, by_indicator, reconsider
from outsurv._read.layout.column_roles import Block, Column
from outsurv._read.layout.titles import Context
from outsurv._read.quantities import COUNTS, Named


def cut(block: Block, starts: list[int], contexts: list[Context]) -> list[pl.DataFrame]:
    """The pieces of a block whose sections have these first rows and these contexts."""
    values = [column for column in block.columns if column.role == "value"]
    left_out.warn_of_unknown_ages(block, values)
    row_keys.fill_merged(block)
    values = reconsider(block, values)
    column_sexes.carry(block)
    section = (pl.Series(starts).search_sorted(block.body["row"], side="right") - 1).clip(0)
    indicator, claims = assign_quantities(block, values, section, contexts)
    chosen = [(column, name) for column, name in claims if name or indicator is not None]
    if not chosen:
        raise _unclear_error(block, values)
    left_out.warn_of_columns(block, values, chosen)
    numbers = cell_values.read_numbers(block.grid, block.body, [c for c, _ in chosen], block.hints)
    block.body = block.body.drop(str(c.index) for c in values if c.role == "value")
    shared = row_keys.of_contexts(block, section, contexts)
    time = "cohort" if contexts[0].cohort else "year"
    groups: dict[tuple[Any, ...], dict[str, pl.Series]] = defaultdict(dict)
    sexed = any(column.sex for column, _ in chosen)
    for column, name in chosen:
        age = block.ages_of(column)
        sex = column.sex or ("total" if sexed else None)
        labels = {f"{internal.LABEL}{height}": text for height, text in column.labels.items()}
        labels |= {internal.QUANTITY_LABEL: name.rest} if name and name.rest else {}
        group = groups[age, sex, column.period, tuple(labels.items())]
        quantity = name.quantity if name else internal.VALUE
        if quantity in group:
            raise _repeated_error(block, column, quantity)
        # A title's "thousands" is about the quantity that the title names.
        titled = contexts[0].name and contexts[0].name.quantity == quantity
        thousands = column.thousands or (titled and contexts[0].thousands)
        counted = quantity in (*COUNTS, internal.VALUE)
        group[quantity] = numbers[column.index] * (1000 if thousands and counted else 1)
        if per := column.per or contexts[0].per:
            block.denominators.setdefault(quantity, per)
    _log_findings(block, chosen, contexts[0])
    by_age = {age: row_keys.of_rows(block, age, shared, time) for age in {key[0] for key in groups}}
    pieces = []
    for (age, sex, period, extra), group in groups.items():
        if len(block.ages_at) > 1:
            left_out.warn_of_unread_ages(block, age, pl.DataFrame(group))
        given = {name: pl.lit(text) for name, text in extra}
        given |= {"sex": pl.lit(sex)} if sex else {}
        if period:
            given |= {
                time: pl.lit(row_keys.year(period), pl.Int64),
                internal.PERIOD: pl.lit(row_keys.period(period)),
            }
        piece = by_age[age].with_columns(**given, **group)
        parts = [piece] if indicator is None else by_indicator(block, piece, indicator)
        pieces += [part.drop_nulls("age") if part["age"].has_nulls() else part for part in parts]
    return pieces


def _log_findings(
    block: Block, chosen: list[tuple[Column, Named | None]], context: Context
) -> None:
    log, read = block.grid.log, {column.index: name for column, name in chosen}
    rows = block.body["row"]
    if not (block.grid.turned or block.grid.source_of) and len(rows):
        ages = ", ".join(map(letter, block.ages_at))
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


def _unclear_error(block: Block, values: list[Column]) -> UnclearTableError:
    first = f"#{letter(values[0].index)}" if values else "Heading"
    headings = ", ".join(repr(column.title[:30]) for column in values[:6]) or "none"
    return UnclearTableError(
        f"{block.grid.log.origin} has ages, but nothing says what its numbers are (columns of "
        f"numbers: {headings}). Name a column, as in "
        f"{hint_usage('columns', {first: 'lx'})}, or all of them, as in "
        f"{hint_usage('quantity', 'qx')}."
    )


def _repeated_error(block: Block, column: Column, quantity: str) -> DataError:
    place = f"#{letter(column.index)}"
    what = "value" if quantity == internal.VALUE else quantity
    return DataError(
        f"{block.grid.log.origin}: column {letter(column.index)} repeats {what}, "
        "and no heading gives a sex, year or group that tells the two apart. Add one, or leave "
        f"a column out, as in {hint_usage('columns', {place: 'ignore'})}."
    )
