"""Hints as edits of a grid's blocks, whether those were guessed or come from a layout's file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read.apply import meanings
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
    names = [_time_of(block) if hint == "year" else hint for block in blocks]
    given = [(b, name) for b, name in zip(blocks, names, strict=True) if name in b.fields]
    texts = {text for block, name in given for text in _texts(grid, block, name)}
    is_one = len(texts) == 1 and all(b.fields[name].where != "column" for b, name in given)
    edited = []
    for block, name in zip(blocks, names, strict=True):
        if is_one or name not in block.fields:
            hints.took_effect(hint, pattern)
            block = block.with_field(name, Field("text", str(label), reason=_REASON))
            if label == "ignore":
                continue
        edited.append(block)
    return edited


def _time_of(block: Block) -> str:
    return "cohort" if "cohort" in block.fields and "year" not in block.fields else "year"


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
    is_dated = "year" in block.fields
    if hints.counted and is_dated and _quantities(block, grid) & {"exposure", "people", "count"}:
        hints.took_effect("counted")
        block = replace(block, counted=hints.counted).with_reason("counted", _REASON)
    return block if hints.cohort is None else _with_time(block, hints.cohort)


def _with_time(block: Block, is_cohort: bool) -> Block:
    """The block with its years as years of birth, or the reverse."""
    old, new = ("year", "cohort") if is_cohort else ("cohort", "year")
    if old not in block.fields or new in block.fields:
        return block
    if not is_cohort and block.fields[old].varies:
        return block  # Its heading says that they are years of birth: of a mixture, it is left out.
    return replace(block, fields={new if n == old else n: f for n, f in block.fields.items()})


def _quantities(block: Block, grid: Grid) -> set[str]:
    """The quantities that a block's lines give."""
    found, texts = block.fields["quantity"], _texts(grid, block, "quantity")
    labels = {as_spelt(text, texts): word for text, word in found.labels.items()}
    kept = texts if found.keep is None else [as_spelt(entry, texts) or "" for entry in found.keep]
    named = (meanings.quantity(labels.get(text, text), is_trial=True) for text in kept)
    return {name for name in named if name}


def _with_per(block: Block, grid: Grid, hints: Hints) -> Block:
    """`per` is the denominator of the rates, or else the unit of the population."""
    held = _quantities(block, grid) if hints.per else set()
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
    found = block.fields["quantity"]
    if found.where == "text":
        if found.at not in factors:
            return block
        return replace(block, **{setting: factors[str(found.at)]}).with_reason(setting, _REASON)  # type: ignore[arg-type]
    old = getattr(block, setting)
    kept = old if isinstance(old, Mapping) else dict.fromkeys(VALUE_COLUMNS, old) if old else {}
    return replace(block, **{setting: {**kept, **factors}}).with_reason(setting, _REASON)  # type: ignore[arg-type]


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
    found = block.fields["quantity"]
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
