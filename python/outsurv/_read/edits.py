"""Hints as edits of a grid's blocks, whether those were guessed or come from a layout's file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read.apply.area import Area, as_spelt
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Grid, letter
from outsurv._read.hints import Hints
from outsurv._read.layout.model import Block, Field, LineError
from outsurv._read.layout.ranges import range_text

_REASON = "by a hint"


def hinted(blocks: list[Block], grid: Grid, hints: Hints) -> list[Block]:
    """The blocks, edited by the hints that the guess does not take as evidence."""
    for name in ("sex", "year", "population"):
        blocks = _with_label(blocks, grid, hints, name)
    return [_with_settings(_with_meanings(block, grid, hints), grid, hints) for block in blocks]


def hinted_as_stated(blocks: list[Block], grid: Grid, hints: Hints) -> list[Block]:
    """A layout's blocks, edited by all hints: also by those that would have steered the guess."""
    blocks = _with_label(blocks, grid, hints, "quantity")
    blocks = [_with_per(_with_roles(block, grid, hints), grid, hints) for block in blocks]
    return hinted([block for block in blocks if block.values], grid, hints)


def _texts(grid: Grid, block: Block, name: str) -> list[str]:
    """The distinct texts of a field, before its `labels`."""
    try:
        return Distinct(Area.of(grid, block).texts(name, block.fields[name])).labels
    except LineError:  # `apply` reports it.
        return []


def _with_label(blocks: list[Block], grid: Grid, hints: Hints, hint: str) -> list[Block]:
    """Give the blocks one sex, year, place or quantity, unless the grid itself has several."""
    pattern, label = hints.for_table(hint, grid.names)
    if label is None:
        return blocks
    names = [
        hint if hint != "year" or "cohort" not in b.fields or "year" in b.fields else "cohort"
        for b in blocks
    ]
    old = [block.fields.get(name) for block, name in zip(blocks, names, strict=True)]
    texts = {
        t for b, n in zip(blocks, names, strict=True) if n in b.fields for t in _texts(grid, b, n)
    }
    is_one = len(texts) == 1 and not any(found and found.where == "column" for found in old)
    edited = []
    for block, name, found in zip(blocks, names, old, strict=True):
        if (
            found is None
            and not (
                hint == "quantity" and isinstance(block.values, tuple) and len(block.values) > 1
            )
        ) or is_one:
            hints.took_effect(hint, pattern)
            block = block.with_field(name, Field("text", str(label), reason=_REASON))
            block = replace(block, values=()) if label == "ignore" else block
        edited.append(block)
    return [block for block in edited if block.values]


def _with_meanings(block: Block, grid: Grid, hints: Hints) -> Block:
    """Put in what the hints say that labels of the ages and of the sexes mean."""

    def age_of(text: str) -> str | None:
        hints.used.update({text} & hints.age_labels.keys())
        return str(hints.age_labels[text]) if text in hints.age_labels else None

    if hints.age_labels:
        block = _relabelled(block, grid, "age", age_of)
    if isinstance(hints.sex, Mapping) and "sex" in block.fields and block.fields["sex"].varies:
        block = _relabelled(block, grid, "sex", hints.sex_of)
    return block


def _relabelled(block: Block, grid: Grid, name: str, meaning: Callable[[str], str | None]) -> Block:
    meant = {text: word for text in _texts(grid, block, name) if (word := meaning(text))}
    found = block.fields[name]
    drop = (*found.drop, *(text for text, word in meant.items() if word == "ignore"))
    labels = {text: word for text, word in {**found.labels, **meant}.items() if word != "ignore"}
    return block.with_field(name, replace(found, drop=tuple(dict.fromkeys(drop)), labels=labels))


def _with_settings(block: Block, grid: Grid, hints: Hints) -> Block:
    for name, applies in (
        ("separator", grid.separator is not None),
        ("encoding", grid.stored_as_text is None),  # A workbook states its own.
        ("decimal", True),
    ):
        if getattr(hints, name) and applies:
            hints.took_effect(name)
            block = replace(block, **{name: getattr(hints, name)}).with_reason(name, _REASON)
    if hints.age_reached is not None:
        hints.took_effect("age_reached")
        block = replace(block, age_reached=hints.age_reached)
        block = block.with_reason("age_reached", _REASON if hints.age_reached else "")
    if (
        hints.counted
        and "year" in block.fields
        and quantities(block, grid) & {"exposure", "people", "count"}
    ):
        hints.took_effect("counted")
        block = replace(block, counted=hints.counted).with_reason("counted", _REASON)
    old, new = ("year", "cohort") if hints.cohort else ("cohort", "year")
    found = block.fields.get(old)
    # A column that is headed as years of birth is not overruled: of a mixture, it is left out.
    if (
        hints.cohort is not None
        and found
        and new not in block.fields
        and (hints.cohort or not found.varies)
    ):
        block = replace(block, fields={new if n == old else n: f for n, f in block.fields.items()})
    return block


def quantities(block: Block, grid: Grid) -> set[str]:
    """The quantities that a block's lines give."""
    if "quantity" not in block.fields:
        return set(block.values)
    found, texts = block.fields["quantity"], _texts(grid, block, "quantity")
    labels = {as_spelt(text, texts): word for text, word in found.labels.items()}
    kept = texts if found.keep is None else [as_spelt(entry, texts) or "" for entry in found.keep]
    return {labels.get(text, text) for text in kept}


def _with_per(block: Block, grid: Grid, hints: Hints) -> Block:
    """`per` is the denominator of the rates, or else the unit of the population."""
    held = quantities(block, grid) if hints.per else set()
    if hints.per and (rates := held & {"qx", "mx"}):
        hints.took_effect("per")
        return with_factor(block, "per", dict.fromkeys(sorted(rates), hints.per))
    if hints.per and "exposure" in held:
        hints.took_effect("per")
        return with_factor(block, "unit", {"exposure": hints.per})
    return block


def with_factor(
    block: Block, setting: Literal["per", "unit"], factors: Mapping[str, float]
) -> Block:
    """The block with a `per` or `unit` for some quantities, as a hint gives it."""
    found = block.fields.get("quantity")
    if found and found.where == "text":
        if found.at not in factors:
            return block
        return replace(block, **{setting: factors[str(found.at)]}).with_reason(setting, _REASON)  # type: ignore[arg-type]
    old = getattr(block, setting)
    kept = old if isinstance(old, Mapping) else dict.fromkeys(VALUE_COLUMNS, old) if old else {}
    return replace(block, **{setting: {**kept, **factors}}).with_reason(setting, _REASON)  # type: ignore[arg-type]


def with_quantity_renamed(block: Block, old: str, new: str | None, reason: str) -> Block:
    """The block with another name for a quantity, or without it."""
    found = block.fields["quantity"]
    texts = tuple(text for text, word in found.labels.items() if word == old)
    if found.at != old and not texts and (not found.varies or old not in VALUE_COLUMNS):
        return block
    if new is None:
        if found.where == "text":
            return replace(block, values=())
        labels = {text: word for text, word in found.labels.items() if word != old}
        return block.with_field(
            "quantity", replace(found, labels=labels, drop=(*found.drop, *texts))
        )
    renamed = (
        replace(found, labels={t: new if word == old else word for t, word in found.labels.items()})
        if texts
        else found.relabelled({old: new})
    )
    unit = (
        {new if q == old else q: n for q, n in block.unit.items()}
        if isinstance(block.unit, Mapping)
        else block.unit
    )
    return replace(
        block.with_field("quantity", replace(renamed, reason=reason or found.reason)), unit=unit
    )


def _with_roles(block: Block, grid: Grid, hints: Hints) -> Block:
    """Give a stated block's columns the roles that `columns` names."""
    try:
        area = Area.of(grid, block)
        sources = {n: area.column_of(n, f) for n, f in block.fields.items() if f.where == "column"}
    except LineError:
        return block
    headings = grid.row(area.header) if area.header is not None else (None,) * grid.width
    for i, heading in enumerate(headings if hints.columns else ()):
        role = hints.role(heading or "", f"#{letter(i)}")
        if not role or (role == "age" and sources.get("age") == i):
            continue
        if role in VALUE_COLUMNS:
            block = _with_value_column(block, area, i, role)
            continue
        for name in [name for name, source in sources.items() if source == i and name != "age"]:
            block = block.with_field(name, None)
        if i in area.columns:
            block = _with_columns(block, area, [column for column in area.columns if column != i])
            area = Area.of(grid, block) if block.values else area
        if role != "ignore":
            name = (heading or f"column {letter(i)}") if role == "key" else role
            block = block.with_field(name, Field("column", f"#{letter(i)}", reason=_REASON))
    return block


def _with_columns(block: Block, area: Area, columns: list[int]) -> Block:
    if isinstance(block.values, tuple) or not columns:
        return replace(block, values=tuple(f"#{letter(i)}" for i in columns))
    stop = area.stop if area.stop < area.grid.height else None
    return replace(block, values=range_text(columns, area.start, stop, area.grid.width))


def _with_value_column(block: Block, area: Area, column: int, quantity: str) -> Block:
    """Read a column as a `quantity`, where the block takes its quantities from a row or has one."""
    found = block.fields.get("quantity", Field("row", (area.header or 0) + 1))
    heading = area.grid.row(int(found.at) - 1)[column] if found.where == "row" else None
    if heading:
        found = replace(found, labels={**found.labels, heading: quantity}, reason=_REASON)
    elif area.columns == [column] or found.at == quantity:
        found = Field("text", quantity, reason=_REASON)
    else:
        raise LineError(
            f"The layout does not take its quantities from the headings of {area.grid.log.origin}, "
            f"so column {letter(column)} cannot be {quantity}. Give it a table of its own.",
            "quantity",
        )
    return _with_columns(block, area, sorted({*area.columns, column})).with_field("quantity", found)
