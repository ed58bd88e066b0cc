"""Assign a quantity to each column of numbers, or else to each row."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from outsurv._labels import words
from outsurv._read.guess import by_numbers, left_out, roles
from outsurv._read.guess.curves import Curve
from outsurv._read.guess.region import Column, Region
from outsurv._read.quantities import COUNTS, USABLE, Evidence, Named, choose
from outsurv._shorten import quoted

#: What a column that falls from a round number may be, if its own heading says so.
_MAY_FALL_FROM_A_RADIX = ("lx", "Sx", "Lx", "px", "Px", "Nx", "Ex", "people", "exposure", "count")
_MORTALITY = ("qx", "mx", "rate")


@dataclass
class Claims:
    """What a region's numbers are taken for."""

    #: The columns to read. A name is None where the rows or the titles give it.
    columns: list[tuple[Column, Named | None]]
    reason: str
    #: The columns whose labels name each row's quantity, and what those labels name.
    indicators: list[Column] = field(default_factory=list)
    by_label: dict[tuple[str, ...], Named] = field(default_factory=dict)
    #: Set if nothing names the numbers. They are tried as counts, which another file may explain.
    is_open: bool = False


def reconsider(region: Region) -> None:
    """Overrule each heading that its numbers contradict."""
    if region.tidy or region.hints.age:
        return
    claimed = {column.name.quantity for column in region.values if column.name}
    for column in region.values:
        name = column.name
        if not name or name.evidence == Evidence.HINT:
            continue
        if quantity := _next_reading(name, region.curve(column.index)):
            if quantity == name.otherwise:
                column.name = Named(quantity, Evidence.WORDING)
            elif quantity not in claimed:
                region.grid.log.caution(
                    f"{quoted(column.title, 40)} cannot be {name.quantity}, "
                    f"and was read as {quantity.replace('people', 'a population')}"
                )
                column.name = Named(quantity, Evidence.DOUBTFUL_SYMBOL)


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
    elif name.quantity == "px" and name.evidence == Evidence.DOUBTFUL_SYMBOL and curve.is_large():
        return "people"
    return None


def claims_of(region: Region) -> Claims:
    """What the numbers are: by a hint, or by their headings, rows, titles or values."""
    values, name = region.values, region.sections[0].context.name
    quantities = {c.name.quantity for c in values if c.name} - {"other"}
    if quantities and not _hint_overrules(region, quantities):
        if not quantities & set(USABLE) and not region.tidy:
            by_numbers.find_survivors(region, values)
        by_numbers.complete_counts(region, values)
        return Claims(_resolve_claims(region, values), roles.BY_HEADING)
    if quantities:
        return Claims(
            [(c, name) for c in values if c.name and c.name.quantity != "other"], roles.BY_HINT
        )
    values = _plain_values(values)
    if values and (indicators := roles.indicators(region)):
        return _by_indicators(region, values, indicators)
    if values and len({section.context.name for section in region.sections}) > 1:
        return Claims([(column, None) for column in values], "by the title")
    return _by_title_or_numbers(region, values)


def _hint_overrules(region: Region, quantities: set[str]) -> bool:
    """Whether `quantity` is meant for a table whose headings name one, and not for other files."""
    context, hint = region.sections[0].context, region.hints.quantity
    if len(quantities) > 1 or not context.is_named_by_hint or context.hmd:
        return False
    return isinstance(hint, Mapping) or (quantities == {"rate"} and hint in _MORTALITY)


def _plain_values(values: list[Column]) -> list[Column]:
    """The unnamed columns that hold the table: those of a sex or a year, or the best `Value`."""
    plain = [(rank, c.index) for c in values if (rank := words.rank(c.title, "value")) is not None]
    if any(column.sex or column.period for column in values):
        values = [column for column in values if column.sex or column.period]
    elif plain:
        values = [column for column in values if column.index == min(plain)[1]]
    return [column for column in values if not column.name]


def _by_indicators(region: Region, values: list[Column], indicators: list[Column]) -> Claims:
    cells = region.data.select(str(column.index) for column in indicators)
    labels = cells.drop_nulls().unique(maintain_order=True).rows()
    claims = {label: n for label in labels if (n := roles.quantity_of(region, " ".join(label)))}
    chosen = dict(zip(claims, choose([(name, "") for name in claims.values()]), strict=True))
    by_label = {label: name for label, name in chosen.items() if name}
    left_out.warn_of_indicators(region, labels, claims, by_label)
    columns: list[tuple[Column, Named | None]] = [(column, None) for column in values]
    return Claims(columns, roles.BY_LABELS, indicators, by_label, is_open=not by_label)


def _by_title_or_numbers(region: Region, values: list[Column]) -> Claims:
    """A title or a file's name is only a claim, which the numbers must bear out."""
    hints, context = region.hints, region.sections[0].context
    name = Named("count", Evidence.HINT) if hints.age and not hints.quantity else context.name
    is_hinted = name is not None and name.evidence == Evidence.HINT and name.quantity != "other"
    by_table = len(values) == 1 or any(column.sex or column.period for column in values)
    claimed = name.quantity if name and (by_table or is_hinted) else None
    if not is_hinted and _named_by_numbers(region, values, name, claimed, by_table):
        return Claims(_resolve_claims(region, values), "by the numbers alone")
    if not name or name.quantity == "other":
        return Claims([(c, Named("people", Evidence.WORDING)) for c in values], "", is_open=True)
    if name.quantity in COUNTS:  # Not their percentages and rates.
        values = [column for column in values if not column.per] or values
    reason = roles.BY_HINT if is_hinted and not context.hmd else "by a title or name"
    return Claims([(column, replace(name, rest="")) for column in values], reason)


def _named_by_numbers(
    region: Region, values: list[Column], name: Named | None, claimed: str | None, by_table: bool
) -> bool:
    """Name the columns by their numbers, if those cannot be what is `claimed`, or nothing is."""
    if claimed != "lx" and by_numbers.find_survivors(region, values):
        return True
    if name and name.quantity in (*_MORTALITY, "other") and (claimed or name.quantity != "rate"):
        return name.quantity == "rate" and by_numbers.find_mortality_table(region, values)
    are_small = all(max(region.curve(c.index).values, default=0) <= 1 for c in values)
    may_be_rates = not name or (claimed is not None and claimed != "lx")
    return (
        (
            bool(name)
            and may_be_rates
            and are_small
            and by_numbers.find_probabilities(region, values)
        )
        or (by_table and by_numbers.find_mortality_table(region, values))
        or (not name and by_numbers.find_probabilities(region, values))
        or (may_be_rates and by_numbers.find_rates(region, values))
        or (not name and by_numbers.complete_counts(region, values))
    )


def _resolve_claims(region: Region, values: list[Column]) -> list[tuple[Column, Named | None]]:
    """Where several columns of one table claim the same quantity, choose between them."""
    tables = defaultdict(list)
    for column in values:
        if column.name and not column.cause:
            side = sum(age < column.index for age in region.ages_at)
            tables[column.sex, column.period, side].append((column, column.name))
    resolved: list[tuple[Column, Named | None]] = [(c, c.name) for c in values if c.cause]
    for claims in tables.values():
        names = choose([(name, str(column.labels)) for column, name in claims])
        people = [
            (c, n)
            for (c, claim), n in zip(claims, names, strict=True)
            if claim.quantity == "people"
        ]
        taken = [column.title for column, name in people if name]
        if len(people) > len(taken) == 1:
            region.grid.log.caution(f"Of several populations, {quoted(taken[0], 40)} was taken")
        resolved += zip((column for column, _ in claims), names, strict=True)
    return sorted(((c, name) for c, name in resolved if name), key=lambda claim: claim[0].index)
