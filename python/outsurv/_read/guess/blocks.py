"""Write what was found in a region as blocks of a layout."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

from outsurv._labels import words
from outsurv._labels.sexes import sex_label
from outsurv._read import age_reached, internal
from outsurv._read.apply import meanings
from outsurv._read.apply.area import filled
from outsurv._read.grid import letter
from outsurv._read.guess import label_fields, left_out, roles, spelling
from outsurv._read.guess.assign_quantities import Claims
from outsurv._read.guess.region import Column, Region, Section
from outsurv._read.layout.model import Block, Field
from outsurv._read.quantities import COUNTS, Named

#: What a header says of a column, by field. The names below are no fields, but divide blocks too.
Facts = dict[str, str | None]
_PREFIX, _UNIT = internal.scratch("prefix"), internal.scratch("unit")


@dataclass
class Corrections:
    """What the numbers have shown about the quantities that were claimed."""

    #: The quantity that each is after all, or None if it is left out.
    renamed: dict[str, str | None] = field(default_factory=dict)
    #: The denominator of each rate, by its final name.
    per: dict[str, float] = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)

    def of(self, name: Named | None) -> str | None:
        return self.renamed.get(name.quantity, name.quantity) if name else None


def stated_denominators(region: Region, claims: Claims) -> dict[str, int]:
    """The denominator that a heading, label or title states for each quantity, such as 1,000."""
    context = region.sections[0].context
    stated = [(name, column.per or context.per) for column, name in claims.columns]
    stated += [(name, words.per(" ".join(label))) for label, name in claims.by_label.items()]
    return {name.quantity: per for name, per in reversed(stated) if name and per}


def of_region(region: Region, claims: Claims, corrections: Corrections) -> Iterator[Block]:
    """The blocks that read a region's columns as `claims` and their `corrections` say."""
    reason = "; ".join(filter(None, [claims.reason, *corrections.reasons]))
    ages_at = dict.fromkeys(region.ages_of(column.index) for column, _ in claims.columns)
    for section, age in product(region.sections, ages_at):
        titled = label_fields.of_titles(region, section)
        shared = label_fields.with_labels_beside(titled, region, age, claims.indicators)
        facts = _facts_by_column(region, section, age, claims, corrections)
        groups = product(
            _divided(region, facts) if facts else (), _by_indicators(region, claims, corrections)
        )
        for (columns, above), (beside, unit) in groups:
            fields = {**above, **beside}
            quantity = replace(fields.pop("quantity"), reason=reason)
            first = {"quantity": quantity, "age": _age(region, age, facts[columns[0]])}
            block = spelling.plainly(region, section, columns, first | shared | fields)
            block = _with_settings(block, region, section)
            yield _with_scales(block, [facts[i] for i in columns], unit, corrections)


def _facts_by_column(
    region: Region, section: Section, age: int, claims: Claims, corrections: Corrections
) -> dict[int, Facts]:
    """What is said of each of the grid's columns that is read with the ages in column `age`."""
    facts: dict[int, Facts] = {}
    for column, claim in claims.columns:
        name = None if claims.indicators else claim or section.context.name
        is_read = claims.indicators or corrections.of(name) not in (None, "other")
        if is_read and region.ages_of(column.index) == age:
            own = _facts(region, section, column, name) | {"quantity": corrections.of(name)}
            if not column.sex and any(other.sex for other, _ in claims.columns):
                own["sex"] = "total"
            indices = region.across.columns[column.index] if region.across else [column.index]
            facts |= dict.fromkeys(indices, own)
    return facts


def _facts(region: Region, section: Section, column: Column, name: Named | None) -> Facts:
    context = section.context
    # A title's "thousands" is about the quantity that the title names.
    is_titled = name and context.name and context.name.quantity == name.quantity
    thousands = column.thousands or (is_titled and context.thousands)
    return {
        _PREFIX: region.across.prefixes.get(column.index) if region.across else None,
        "quantity": None,
        "sex": column.sex,
        label_fields.time_of(section): column.period and meanings.period(column.period),
        "cause": column.cause,
        **{f"{internal.LABEL}{height}": text for height, text in column.labels.items()},
        internal.QUANTITY_LABEL: (name.rest or None) if name else None,
        _UNIT: "1000" if thousands and (not name or name.quantity in COUNTS) else None,
    }


def _divided(
    region: Region, facts: dict[int, Facts]
) -> Iterator[tuple[list[int], dict[str, Field]]]:
    """The columns in groups whose `facts` can each be said in one line, and those lines."""
    fields = {}
    for name in dict.fromkeys(name for own in facts.values() for name in own):
        wanted = {i: own.get(name) for i, own in facts.items()}
        distinct = set(wanted.values())
        if distinct == {None} or (name == _UNIT and _goes_with_quantity(facts)):
            continue
        found = None if name in (_PREFIX, _UNIT) else _from_header(region, name, wanted)
        if found or len(distinct) == 1:
            fields[name] = found or Field("text", str(distinct.pop()), reason=roles.BY_HEADING)
            continue
        for text in dict.fromkeys(wanted.values()):
            yield from _divided(region, {i: own for i, own in facts.items() if wanted[i] == text})
        return
    yield list(facts), {name: fields[name] for name in fields if name not in (_PREFIX, _UNIT)}


def _goes_with_quantity(facts: dict[int, Facts]) -> bool:
    pairs = {(own["quantity"], own[_UNIT]) for own in facts.values()}
    return len(pairs) == len(dict(pairs))


def _from_header(region: Region, name: str, wanted: Mapping[int, str | None]) -> Field | None:
    """The row of the header that gives each column its `wanted` label, with the fewest `labels`."""
    if None in wanted.values() and not name.startswith(internal.LABEL):
        return None
    read = {"sex": sex_label, "year": meanings.period, "cohort": meanings.period}.get(name, str)
    found = []
    for at in reversed(region.layer_rows):
        row = region.grid.row(at)
        texts = filled(row)
        pairs = dict.fromkeys((texts[i] or "", label or "") for i, label in wanted.items())
        meant = dict(pairs.keys())
        is_ages = region.across and at == region.across.row
        if len(meant) == len(pairs) and "" not in meant and not is_ages:
            labels = {text: label for text, label in meant.items() if read(text) != label}
            found.append(Field("row", at + 1, fill=not all(row[i] for i in wanted), labels=labels))
    best = min(found, key=lambda field: len(field.labels), default=None)
    # One text is plainer than a row that needs other words.
    return None if best and best.labels and len(set(wanted.values())) == 1 else best


def _by_indicators(
    region: Region, claims: Claims, corrections: Corrections
) -> Iterator[tuple[dict[str, Field], float | None]]:
    """The fields that take the quantity from each row's labels, and the unit of those rows."""
    if not claims.indicators:
        yield {}, None
        return
    first, *second = (label_fields.beside(region, column.index) for column in claims.indicators)
    groups: dict[tuple[tuple[str, ...], bool], dict[tuple[str, ...], Named]] = defaultdict(dict)
    for label, name in claims.by_label.items():
        if corrections.of(name):
            is_in_thousands = name.quantity in COUNTS and words.in_thousands(" ".join(label))
            groups[label[1:], is_in_thousands][label] = name
    for (metric, is_in_thousands), names in groups.items():
        quantities = {label[0]: str(corrections.of(name)) for label, name in names.items()}
        labels = {text: quantity for text, quantity in quantities.items() if text != quantity}
        fields = {"quantity": replace(first, keep=tuple(quantities), labels=labels)}
        if any(name.rest for name in names.values()):
            rests = {label[0]: " ".join(label) if n.rest else "" for label, n in names.items()}
            fields[internal.QUANTITY_LABEL] = replace(first, labels=rests)
        for found in second:
            fields["metric"] = replace(found, keep=metric, key=False)
        yield fields, 1000 if is_in_thousands else None


def _age(region: Region, column: int, facts: Facts) -> Field:
    if region.across:
        pattern = f"{prefix}{{}}" if (prefix := facts[_PREFIX]) else None
        return Field("row", region.across.row + 1, pattern=pattern, reason=roles.BY_LABELS)
    is_headed = any(words.says(row[column] or "", "age") for row in region.layers)
    found = label_fields.beside(region, column, roles.BY_HEADING if is_headed else roles.BY_LABELS)
    return replace(found, drop=left_out.unread_ages(region, column))


def _is_by_age_reached(region: Region) -> bool:
    if region.hints.age:
        return False
    if region.sections[0].context.by_age_reached:
        return True
    if region.across:
        return False
    start = max(region.sections[0].start - 1, 0)
    return any(age_reached.starts_at_birth(region.grid.cells[start:, i]) for i in region.ages_at)


def _with_settings(block: Block, region: Region, section: Section) -> Block:
    """The block with the settings that hold for its whole region, and with comments."""
    ignored = [column for column in region.columns if column.role == "ignore"]
    reasons = {"": " ".join(f"Column {letter(c.index)} is not read: {c.reason}." for c in ignored)}
    if is_reached := _is_by_age_reached(region):
        reasons["age_reached"] = "by a heading or note, or since birth comes before age 0"
    if region.tidy:
        reasons["tidy"] = "the file has outsurv's own headings, such as age"
    if counted := section.context.counted:
        reasons["counted"] = f'By its title, this could have counted = "{counted}".'
    ordered = ("group",) if region.across and "group" in block.fields else ()
    return replace(
        block, age_reached=is_reached, tidy=region.tidy, ordered=ordered, reasons=reasons
    )


def _with_scales(
    block: Block, facts: list[Facts], unit: float | None, corrections: Corrections
) -> Block:
    found = block.fields["quantity"]
    of_rows = {found.labels.get(text, text) for text in found.keep or ()}
    held = of_rows or {str(own["quantity"]) for own in facts}
    scaled = {name for own in facts if own[_UNIT] or unit for name in of_rows or [own["quantity"]]}
    units = {name: 1000.0 for name in held if name in scaled}
    per = {quantity: n for quantity, n in corrections.per.items() if quantity in held}
    reasons = {"unit": "by a heading or title"} if units else {}
    reasons |= {"per": "by a hint, a heading or the level of mortality"} if per else {}
    return replace(
        block,
        unit=_for_all(units, held),
        per=_for_all(per, held),
        reasons={**block.reasons, **reasons},
    )


def _for_all(factors: dict[str, float], held: set[str]) -> float | dict[str, float] | None:
    """One number if it holds for all the block's quantities."""
    if len(factors) == len(held) and len(set(factors.values())) == 1:
        return next(iter(factors.values()))
    return dict(sorted(factors.items())) or None
