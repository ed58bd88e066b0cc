"""Assign a quantity to each column of numbers, or else to each row."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from outsurv._labels import words
from outsurv._read import internal, publishers
from outsurv._read.hints import hint_usage
from outsurv._read.layout import left_out
from outsurv._read.layout.column_roles import Block, Column
from outsurv._read.layout.curves import Curve
from outsurv._read.layout.titles import Context
from outsurv._read.quantities import COUNTS, QUANTITIES, USABLE, Evidence, Named, choose, named

#: What a column that falls from a round number may be, if its own heading says so.
_MAY_FALL_FROM_A_RADIX = ("lx", "Sx", "Lx", "px", "Px", "Nx", "Ex", "people", "exposure", "count")
_MORTALITY = ("qx", "mx", "rate")
_FOR_RATES = f"for rates, give {hint_usage('quantity', 'mx')}"


def reconsider(block: Block, values: list[Column]) -> list[Column]:
    """Overrule each heading that its numbers contradict, and return the columns still of use."""
    if block.tidy or block.hints.age:
        return values
    claimed = {column.name.quantity for column in values if column.name}
    for column in values:
        name = column.name
        if name and name.evidence == Evidence.HINT:
            continue
        curve = Curve(block, column)
        if curve.is_ages() and (not name or words.says(column.title, "age")):
            column.role = "ignore"
        elif name and (quantity := _next_reading(name, curve)):
            message = f"{column.title[:40]!r} cannot be {name.quantity}, and was read as {quantity}"
            if quantity == name.otherwise:
                block.grid.log.found(message)
                column.name = Named(quantity, Evidence.WORDING)
            elif quantity not in claimed:
                block.grid.log.caution(message)
                column.name = Named(quantity, Evidence.DOUBTFUL_SYMBOL)
    return [column for column in values if column.role == "value"]


def _next_reading(name: Named, curve: Curve) -> str | None:
    """What a column is if not what its heading claims: as its words say, or else as it looks."""
    if curve.is_survivors():
        if name.otherwise == "lx" or name.quantity not in _MAY_FALL_FROM_A_RADIX:
            return "lx"
    elif name.quantity not in _MORTALITY and curve.is_mortality():
        if name.otherwise in _MORTALITY:
            return name.otherwise
        return "qx" if curve.is_dying() else None
    elif name.quantity == "qx" and curve.is_surviving():
        return "px"
    elif name.quantity in ("px", "ex", "ax") and name.otherwise in COUNTS and curve.is_large():
        return name.otherwise
    return None


def assign_quantities(
    block: Block, values: list[Column], section: pl.Series, contexts: list[Context]
) -> tuple[pl.Series | None, list[tuple[Column, Named | None]]]:
    """The labels that name each row's quantity, if any do; and each column with its quantity."""
    if any(c.name and c.name.quantity != "other" for c in values):
        if not any(c.name and c.name.quantity in USABLE for c in values) and not block.tidy:
            _find_survivors(block, values)
        return None, _resolve_claims(block, values)
    plain = [(rank, c.index) for c in values if (rank := words.rank(c.title, "value")) is not None]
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
    if not name or name.evidence < Evidence.HINT:
        if trusted and name and name.quantity != "lx" and _overrule_title(block, values, name):
            return None, _resolve_claims(block, values)
        if by_table and _are_probabilities(block, values, name, contexts[0]):
            return None, [(column, Named("qx", Evidence.WORDING)) for column in values]
    if not trusted and _find_survivors(block, values):
        return None, _resolve_claims(block, values)
    if not name and _find_probabilities(block, values):
        return None, _resolve_claims(block, values)
    if name and name.quantity != "other":
        block.grid.log.found(f"the numbers are {name.quantity}, by a title, name or hint")
        if name.quantity in COUNTS:  # Not their percentages and rates.
            values = [column for column in values if not column.per] or values
        return None, [(column, replace(name, rest="")) for column in values]
    return None, []


def _overrule_title(block: Block, values: list[Column], name: Named) -> bool:
    """Name the columns by their numbers, if those cannot be what a title or a file's name says."""
    if _find_survivors(block, values):
        return True
    if name.quantity in (*_MORTALITY, "other"):
        return False
    are_small = all(max(Curve(block, column).values, default=0) <= 1 for column in values)
    return are_small and _find_probabilities(block, values)


def _are_probabilities(
    block: Block, values: list[Column], name: Named | None, context: Context
) -> bool:
    """Whether these are the unnamed numbers of what its title calls a mortality table."""
    if not context.probabilities or not values or (name and name.quantity in ("qx", "mx")):
        return False
    if not all(Curve(block, column).rises_to_one() for column in values):
        return False
    block.grid.log.caution(f"A mortality table's numbers were read as qx; {_FOR_RATES}")
    return True


def _named(block: Block, label: str) -> Named | None:
    role = block.hints.role(label)
    if role and role in QUANTITIES:
        return Named(role, Evidence.HINT)
    return None if role else named(label)


def _indicator(block: Block) -> pl.Series | None:
    """The column whose labels name the most quantities, joined to any that says only "rate"."""
    known: dict[int, set[str]] = {}
    for column in block.columns:
        if column.role != "key" or (column.numeric and not block.hints.columns):
            continue
        if len(labels := block.body[str(column.index)].drop_nulls().unique()) < 300:
            names = {label.lower() for label in labels if _named(block, label)}
            if not names <= publishers.EUROSTAT_FLAGS or any(
                block.hints.role(name) for name in names
            ):
                known[column.index] = names
    metrics = [i for i, names in known.items() if names == {"rate"}]
    measures = sorted(known.keys() - metrics, key=lambda i: (-len(known[i]), i))
    if not (chosen := [*measures[:1], *metrics[:1]]):
        return None
    for column in block.columns:
        if column.index in chosen:
            column.role = "indicator"
    return block.body.select(pl.concat_str(map(str, chosen), separator=" ")).to_series()


def _resolve_claims(block: Block, values: list[Column]) -> list[tuple[Column, Named | None]]:
    """Where several columns of one table claim the same quantity, choose between them."""
    tables = defaultdict(list)
    for column in values:
        if column.name:
            side = sum(age < column.index for age in block.ages_at)
            tables[column.sex, column.period, side].append((column, column.name))
    resolved: list[tuple[Column, Named | None]] = []
    for claims in tables.values():
        names = choose([(name, str(column.labels)) for column, name in claims])
        people = [
            (c, n)
            for (c, claim), n in zip(claims, names, strict=True)
            if claim.quantity == "people"
        ]
        taken = [column.title[:40] for column, name in people if name]
        if len(people) > len(taken) == 1:
            block.grid.log.caution(f"Of several populations, {taken[0]!r} was taken")
        resolved += zip((column for column, _ in claims), names, strict=True)
    return sorted(resolved, key=lambda claim: claim[0].index)


def by_indicator(block: Block, piece: pl.DataFrame, labels: pl.Series) -> Iterator[pl.DataFrame]:
    """Split a piece whose rows are of different quantities, which their `labels` name."""
    distinct = labels.drop_nulls().unique(maintain_order=True)
    claims = {label: name for label in distinct if (name := _named(block, label))}
    chosen = dict(zip(claims, choose([(n, "") for n in claims.values()]), strict=True))
    left_out.warn_of_indicators(block, distinct.to_list(), claims, chosen)
    for label, name in chosen.items():
        if name is None:
            continue
        block.grid.log.found(f"rows {label!r}: {name.quantity}")
        if per := words.per(label):
            block.denominators.setdefault(name.quantity, per)
        part = piece.filter(labels == label).rename({internal.VALUE: name.quantity})
        if name.quantity in COUNTS and words.in_thousands(label):
            part = part.with_columns(pl.col(name.quantity) * 1000)
        if name.rest:
            part = part.with_columns(pl.lit(label).alias(internal.QUANTITY_LABEL))
        yield part


def _find_survivors(block: Block, columns: list[Column]) -> bool:
    """Name as lx the unnamed columns that start at 1,000 or 100,000 or so and then fall."""
    found = [c for c in columns if c.name is None and Curve(block, c).is_survivors()]
    for column in found:
        column.name = Named("lx", Evidence.DOUBTFUL_SYMBOL)
    if found:
        titles = left_out.listed([column.title for column in found])
        verbs = "falls from a round number, and was"
        if len(found) > 1:
            verbs = "fall from a round number, and were"
        block.grid.log.caution(f"{titles} {verbs} read as survivors")
    return bool(found)


def _find_probabilities(block: Block, columns: list[Column]) -> bool:
    """Name as qx the unnamed columns that rise with age as human mortality does."""
    found = [
        column
        for column in columns
        if not column.per
        and not words.says(column.title, "other")
        and Curve(block, column).is_dying()
    ]
    for column in found:
        column.name = Named("qx", Evidence.DOUBTFUL_SYMBOL)
    if found:
        titles = left_out.listed([column.title for column in found])
        block.grid.log.caution(
            f"Nothing names the numbers of {titles}. They rise as mortality does, and were read "
            f"as qx; {_FOR_RATES}"
        )
    return bool(found)
