"""Write what was found in a region as blocks of a layout, in as few lines as will do."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from outsurv._labels import words
from outsurv._labels.sexes import sex_label
from outsurv._read import age_reached, internal
from outsurv._read.apply import meanings
from outsurv._read.apply.area import filled
from outsurv._read.grid import Row, letter
from outsurv._read.guess import label_fields, left_out, roles
from outsurv._read.guess.assign_quantities import Claims
from outsurv._read.guess.region import Column, Region, Section
from outsurv._read.layout import ranges
from outsurv._read.layout.model import Block, Field
from outsurv._read.quantities import COUNTS, Named

#: What a header says of a column, by field. The names below are no fields, but divide blocks too.
Facts = dict[str, str | None]
_PREFIX, _UNIT = internal.scratch("prefix"), internal.scratch("unit")
#: More columns than this are given as a range, and not by their headings.
_MOST_HEADINGS = 12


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


def blocks_of(region: Region, claims: Claims, corrections: Corrections) -> Iterator[Block]:
    """The blocks that read a region's columns as `claims` and their `corrections` say."""
    by_age = defaultdict(list)
    for column, name in claims.columns:
        by_age[region.ages_of(column.index)].append((column, name))
    sexed = any(column.sex for column, _ in claims.columns)
    for section in region.sections:
        for age, columns in by_age.items():
            shared = label_fields.of_titles(region, section)
            shared = label_fields.with_labels_beside(shared, region, age, claims.indicators)
            facts: dict[int, Facts] = {}
            for column, name in columns:
                own = _facts(region, section, column, name, claims, corrections, sexed)
                for i in region.across.columns[column.index] if region.across else [column.index]:
                    facts |= {i: own} if own else {}
            for indices, above in _divided(region, facts) if facts else ():
                for of_rows, unit in _by_indicators(region, claims, corrections):
                    fields = {
                        "age": _age(region, age, facts[indices[0]]),
                        **shared,
                        **above,
                        **of_rows,
                    }
                    own_facts = [facts[i] for i in indices]
                    block = _block(region, section, indices, fields, claims, corrections)
                    yield _with_scales(block, own_facts, unit, corrections)


def _facts(
    region: Region,
    section: Section,
    column: Column,
    name: Named | None,
    claims: Claims,
    corrections: Corrections,
    sexed: bool,
) -> Facts | None:
    """What is said of one column; None if it is not read."""
    context = section.context
    if not claims.indicators:
        name = name or context.name
        if not corrections.of(name) or (name and name.quantity == "other"):
            return None
    # A title's "thousands" is about the quantity that the title names.
    is_titled = name and context.name and context.name.quantity == name.quantity
    thousands = column.thousands or (is_titled and context.thousands)
    return {
        _PREFIX: region.across.prefixes.get(column.index) if region.across else None,
        "quantity": corrections.of(name),
        "sex": column.sex or ("total" if sexed else None),
        label_fields.time_of(section): column.period and meanings.period(column.period),
        "cause": column.cause,
        **{f"{internal.LABEL}{height}": text for height, text in column.labels.items()},
        internal.QUANTITY_LABEL: (name.rest or None) if name and not claims.indicators else None,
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
    yield (
        list(facts),
        {name: found for name, found in fields.items() if name not in (_PREFIX, _UNIT)},
    )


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
        if region.across and at == region.across.row:
            continue
        meant = {(text, wanted[i] or "") for i, text in enumerate(filled(row)) if i in wanted}
        if len(meant) == len(dict(meant)) and None not in dict(meant):
            texts = dict.fromkeys(
                text for i, text in enumerate(filled(row)) if i in wanted and text
            )
            labels = {text: dict(meant)[text] for text in texts if read(text) != dict(meant)[text]}
            fills = not all(row[i] for i in wanted)
            found.append(Field("row", at + 1, fill=fills, labels=labels))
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
    if not region.across:
        is_headed = any(
            row[column] and words.says(row[column] or "", "age") for row in region.layers
        )
        found = label_fields.beside(
            region, column, roles.BY_HEADING if is_headed else roles.BY_LABELS
        )
        return replace(found, drop=left_out.unread_ages(region, column))
    pattern = f"{prefix}{{}}" if (prefix := facts[_PREFIX]) else None
    return Field("row", region.across.row + 1, fill=True, pattern=pattern, reason=roles.BY_LABELS)


def _block(
    region: Region,
    section: Section,
    columns: list[int],
    fields: dict[str, Field],
    claims: Claims,
    corrections: Corrections,
) -> Block:
    reason = "; ".join(filter(None, [claims.reason, *corrections.reasons]))
    fields = {"quantity": replace(fields["quantity"], reason=reason)} | {
        name: found for name, found in fields.items() if name != "quantity"
    }
    at = region.across.row if region.across else next(reversed(region.layer_rows), None)
    header = () if at is None else region.grid.row(at)
    is_listed = _can_be_listed(
        region, section, [header[i] for i in columns if header], header, fields
    )
    fields = {
        name: _by_heading(_with_fill_if_needed(region, section, found, not is_listed), header)
        for name, found in fields.items()
    }
    values = ranges.range_text(columns, section.start, section.stop, region.grid.width)
    uses_headings = is_listed or any(
        f.where == "column" and not str(f.at).startswith("#") for f in fields.values()
    )
    usual = 0 if is_listed else section.start - 1
    block = Block(
        values=tuple(str(header[i]) for i in columns) if is_listed else values,
        header=at + 1 if at is not None and uses_headings and at != usual else None,
        fields=fields,
        age_reached=_is_by_age_reached(region),
        ordered=("group",) if region.across and "group" in fields else (),
        tidy=region.tidy,
    )
    return _with_remarks(block, region, section)


def _can_be_listed(
    region: Region,
    section: Section,
    headings: list[str | None],
    header: Row,
    fields: dict[str, Field],
) -> bool:
    """Whether the values can be given by their headings, which hold if the columns are moved."""
    if region.across or len(region.sections) > 1 or section.stop is not None or not headings:
        return False
    return (
        section.start == region.layer_rows[-1] + 1
        and len(headings) <= _MOST_HEADINGS
        and all(_is_own_heading(text, header) and not words.span(text or "") for text in headings)
        and not any(found.where == "row" and found.fill for found in fields.values())
    )


def _is_own_heading(text: str | None, header: Row) -> bool:
    return text is not None and header.count(text) == 1 and not text.startswith("#")


def _by_heading(found: Field, header: Row) -> Field:
    index = ranges.lettered_column(str(found.at)) if found.where == "column" and header else None
    if index is None or not _is_own_heading(header[index], header):
        return found
    return replace(found, at=str(header[index]))


def _with_fill_if_needed(region: Region, section: Section, found: Field, default: bool) -> Field:
    """The field with no `fill`, unless the default would give other labels."""
    is_needed = found.fill is not None and found.fill != default
    if is_needed and not found.fill:
        index = ranges.lettered_column(str(found.at))
        stop = section.stop or region.body["row"][-1] + 1
        if region.across or region.grid.whole:  # The body is only some of the rows.
            stop = section.stop or region.grid.height
        is_needed = (
            index is not None and region.grid.column(index)[section.start : stop].has_nulls()
        )
    return found if is_needed else replace(found, fill=None)


def _is_by_age_reached(region: Region) -> bool:
    if region.hints.age:
        return False
    if region.sections[0].context.by_age_reached:
        return True
    if region.across:
        return False
    start = max(region.sections[0].start - 1, 0)
    return any(age_reached.starts_at_birth(region.grid.cells[start:, i]) for i in region.ages_at)


def _with_remarks(block: Block, region: Region, section: Section) -> Block:
    reasons = {}
    ignored = [c for c in region.columns if c.role == "ignore"]
    if ignored:
        reasons[""] = " ".join(
            f"Column {letter(c.index)} is not read: {c.reason}." for c in ignored
        )
    if block.age_reached:
        reasons["age_reached"] = "by a heading or note, or since birth comes before age 0"
    if block.tidy:
        reasons["tidy"] = "the file has outsurv's own headings, such as age"
    if counted := section.context.counted:
        reasons["counted"] = f'By its title, this could have counted = "{counted}".'
    return replace(block, reasons=reasons)


def _with_scales(
    block: Block, facts: list[Facts], unit: float | None, corrections: Corrections
) -> Block:
    found = block.fields["quantity"]
    held = {own["quantity"] for own in facts} - {None} or {
        found.labels.get(t, t) for t in found.keep or ()
    }
    in_thousands = {own["quantity"] for own in facts if own[_UNIT]}
    units = {str(q): 1000.0 for q in held if unit or q in in_thousands or None in in_thousands}
    per = {quantity: n for quantity, n in corrections.per.items() if quantity in held}
    reasons = {"unit": "by a heading or title"} if units else {}
    reasons |= {"per": "by a hint, a heading or the level of mortality"} if per else {}
    return replace(
        block,
        unit=_for_all(units, held),
        per=_for_all(per, held),
        reasons={**block.reasons, **reasons},
    )


def _for_all(
    factors: dict[str, float], held: set[str | None] | set[str]
) -> float | dict[str, float] | None:
    """One number if it holds for all the block's quantities."""
    if len(factors) == len(held) and len(set(factors.values())) == 1:
        return next(iter(factors.values()))
    return dict(sorted(factors.items())) or None
