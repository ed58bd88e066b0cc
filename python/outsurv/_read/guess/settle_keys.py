"""Settle the drafts' keys from all their tables together, and write them into the blocks."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from outsurv._labels import words
from outsurv._read import internal
from outsurv._read.combine import counts_apart, sums
from outsurv._read.combine.joined import joined
from outsurv._read.combine.keys import Key, chosen_keys, with_texts
from outsurv._read.combine.one_frame import has_too_many_deaths
from outsurv._read.edits import with_factor
from outsurv._read.grid import Log, Table
from outsurv._read.guess import causes, initials
from outsurv._read.guess.trial import Draft
from outsurv._read.hints import Hints
from outsurv._read.layout.model import Block, Field
from outsurv._read.stack import CORE, Stack


def settle_keys(drafts: Sequence[Draft], others: Sequence[Table], hints: Hints, log: Log) -> None:
    """Keep and name the fields that are keys. `others` are tables that need no layout."""
    tables = [*(draft.table for draft in drafts if draft.table), *others]
    tidy = all(table.tidy for table in tables)
    stack = joined(tables, log)
    summed = [] if tidy else _sum_where_population_repeats(stack)
    matching = counts_apart.match_keys(stack, log, keeps_causes="cause" in hints.columns.values())
    keys = chosen_keys(stack, (), tidy=tidy)
    stack.frame = with_texts(stack.frame, keys)
    _name_unheaded_twins(keys, matching, stack)
    blocks = [block for draft in drafts for block in _as_tried(draft)]
    blocks = [_as_matched(block, matching, [*summed, *matching.summed]) for block in blocks]
    blocks = [_with_keys(block, keys) for block in blocks]
    if of_causes := causes.key_of_causes(stack, keys):
        blocks = [causes.with_causes(block, of_causes.name) for block in blocks]
    for key in keys:
        if key.is_needed and key is not of_causes:
            blocks = initials.with_sexes(blocks, stack, key, log)
    if hints.per and has_too_many_deaths(stack.merged([*stack.core, *(key.label for key in keys)])):
        hints.took_effect("per")
        blocks = [with_factor(block, "unit", {"exposure": hints.per}) for block in blocks]
    settled = iter(blocks)
    for draft in drafts:
        draft.blocks = list(islice(settled, len(draft.blocks)))


def _as_tried(draft: Draft) -> list[Block]:
    """A draft's blocks, less the candidates that its trial found to vary within a table."""
    held = draft.table.frame.columns if draft.table else []
    return [
        _without(b, [name for name in _candidates(b) if name not in held]) for b in draft.blocks
    ]


def without_candidates(block: Block) -> Block:
    """The block of a draft whose trial failed, with the keys that are likely to be needed."""
    is_one_column = isinstance(block.values, tuple) and len(block.values) == 1
    labels = [n for n in block.fields if n.startswith(internal.LABEL) and not is_one_column]
    keys = [Key(name, f"group{i if i > 1 else ''}", True) for i, name in enumerate(labels, 1)]
    keys += [Key(name, name, True) for name in _candidates(block) if not internal.is_internal(name)]
    return _with_keys(block, keys)


def _candidates(block: Block) -> list[str]:
    fixed = (*CORE, "quantity", *block.sum)
    return [name for name, found in block.fields.items() if found.key and name not in fixed]


def _without(block: Block, names: Sequence[str]) -> Block:
    """The block less these keys. One that selects rows stays for that."""
    for name in names:
        found = block.fields[name]
        block = block.with_field(name, None)
        if found.keep or found.drop:
            block = block.with_field(_plain(name, block), replace(found, key=False))
    return block


def _plain(name: str, block: Block) -> str:
    """A name for a field that gives the frame no column."""
    stem = name.removeprefix(internal.ANCILLARY)
    stem = "part" if internal.is_internal(stem) else stem
    while stem in block.fields:
        stem += "_"
    return stem


def _sum_where_population_repeats(stack: Stack) -> list[str]:
    """Sum the deaths over months or places of death, if each repeats the whole population."""
    names = [name for name in stack.labels if words.says(name, "of death", "months", "weeks")]
    if not names or stack.kinds != [frozenset(["deaths", "exposure"])]:
        return []
    cell = [*stack.core, *(name for name in stack.labels if name not in names)]
    if not sums.repeats_population(stack.frame, cell):
        return []
    # A month's code goes with it, and need not be summed over too.
    needed = [name for name in stack.needed_labels() if name in names]
    stack.frame = sums.summed(stack.frame, cell, names, Log(""))
    stack.labels = [name for name in stack.labels if name not in names]
    return needed


def _as_matched(block: Block, matching: counts_apart.Matching, summed: Sequence[str]) -> Block:
    """The block with the lines that do what was done about keys that only one side has."""
    fields = {matching.twins.get(name, name): found for name, found in block.fields.items()}
    block = replace(block, fields=fields)
    for name, label in matching.totals.items():
        if (found := fields.get(name)) and found.varies:
            text = next((t for t, word in found.labels.items() if word == label), label)
            only_total = replace(found, keep=(text,), labels={}, reason="its total")
            block = block.with_field(name, only_total)
        elif found and found.at != label:
            return replace(block, values=())  # Its numbers are a part of that total.
    for name in [name for name in summed if name in fields]:
        plain = _plain(name, block.with_field(name, None))
        block = block.with_field(name, None).with_field(plain, fields[name])
        block = replace(block, sum=(*block.sum, plain))
        block = block.with_reason("sum", "the population is not divided so")
    return block


def _name_unheaded_twins(
    keys: Sequence[Key], matching: counts_apart.Matching, stack: Stack
) -> None:
    """A key that deaths and population share under no heading is taken for the place."""
    for key in keys:
        is_free = "population" not in (*stack.core, *(other.name for other in keys))
        if is_free and key.label in matching.twins.values() and key.name.startswith("column "):
            key.name = "population"


def _with_keys(block: Block, keys: Sequence[Key]) -> Block:
    """The block with its candidates cut down to the `keys`, in their order and by their names."""
    old = {name: block.fields[name] for name in _candidates(block)}
    block = _without(block, [name for name in old if name not in {key.label for key in keys}])
    fields = {name: f for name, f in block.fields.items() if name not in old or not f.key}
    fields |= {key.name: found for key in keys if (found := _field_of(key, old.get(key.label)))}
    ordered = [key.name for key in keys if key.is_ordered and key.name in fields]
    return replace(block, fields=fields, ordered=(*block.ordered, *ordered))


def _field_of(key: Key, candidate: Field | None) -> Field | None:
    """A key's field in a block that has this `candidate` for it, or none."""
    if not candidate:
        return Field("text", key.otherwise) if key.otherwise else None
    found = candidate.relabelled(key.shortened)
    labels = {text: word or key.otherwise or "" for text, word in found.labels.items()}
    reason = found.reason or ("it tells tables apart" if key.is_needed else "")
    return replace(found, labels=labels, reason=reason)
