"""Settle the drafts' keys from all their tables together, and write them into the blocks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from outsurv._labels import totals, words
from outsurv._read import internal, mortality
from outsurv._read.combine import counts_apart, sums
from outsurv._read.combine.joined import joined
from outsurv._read.combine.keys import Key, chosen_keys, with_texts
from outsurv._read.combine.one_frame import has_too_many_deaths
from outsurv._read.distinct import Distinct
from outsurv._read.edits import with_factor
from outsurv._read.grid import Log, Table
from outsurv._read.guess import initials
from outsurv._read.guess.propose import Draft
from outsurv._read.hints import Hints
from outsurv._read.layout.model import Block, Field
from outsurv._read.stack import CORE, SOURCE_LABELS, Stack

#: With more labels than this, a key is not looked through for the initials of the sexes.
_MOST_CODES = 500
#: With fewer labels, the causes of death are not told by their numbers alone.
_FEWEST_CAUSES = 3


def settle_keys(drafts: Sequence[Draft], others: Sequence[Table], hints: Hints, log: Log) -> None:
    """Keep and name the fields that are keys. `others` are tables that need no layout."""
    tables = [draft.table for draft in drafts if draft.table]
    tidy = all(table.tidy for table in (*tables, *others))
    for draft in drafts:
        assert draft.table
        held = draft.table.frame.columns
        draft.blocks = [
            _without(b, [n for n in _candidates(b) if n not in held]) for b in draft.blocks
        ]

    def edit(change: Callable[[Block], Block]) -> None:
        for draft in drafts:
            draft.blocks = list(map(change, draft.blocks))

    stack = joined([*tables, *others], log)
    summed = [] if tidy else _sum_where_population_repeats(stack)
    keeps_causes = "cause" in hints.columns.values()
    matching = counts_apart.match_keys(stack, log, keeps_causes=keeps_causes)
    edit(lambda block: _as_matched(block, matching, [*summed, *matching.summed]))
    keys = chosen_keys(stack, (), tidy=tidy)
    stack.frame = with_texts(stack.frame, keys)
    _name_unheaded_twins(keys, matching, stack)
    causes = _key_of_causes(stack, keys)
    edit(lambda block: _with_keys(block, keys))
    if causes:
        edit(lambda block: _with_causes(block, causes.name))
    for key in [key for key in keys if key.is_needed and key is not causes]:
        if found := _sexes_within(stack, key, log):
            edit(lambda block: _with_sexes(block, key.name, found))  # noqa: B023
    if hints.per and has_too_many_deaths(stack.merged([*stack.core, *(key.label for key in keys)])):
        hints.took_effect("per")
        edit(lambda block: with_factor(block, "unit", {"exposure": hints.per or 1}))


def without_candidates(block: Block) -> Block:
    """The block of a draft whose trial failed, with the keys that are likely to be needed."""
    labels = [name for name in block.fields if name.startswith(internal.LABEL)]
    keys = [Key(name, f"group{i if i > 1 else ''}", True) for i, name in enumerate(labels, 1)]
    keys += [Key(name, name, True) for name in _candidates(block) if not internal.is_internal(name)]
    return _with_keys(block, keys)


def _candidates(block: Block) -> list[str]:
    fixed = (*CORE, "quantity", *block.sum)
    return [name for name, found in block.fields.items() if found.key and name not in fixed]


def _without(block: Block, names: Sequence[str]) -> Block:
    """The block less these keys. One that selects rows stays for that."""
    block = replace(block, ordered=tuple(name for name in block.ordered if name not in names))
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
    return next(
        n for i in range(len(block.fields) + 1) if (n := stem + "_" * i) not in block.fields
    )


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
            block = block.with_field(
                name, replace(found, keep=(text,), labels={}, reason="its total")
            )
        elif found and found.at != label:
            return replace(block, values=())  # Its numbers are a part of that total.
    for name in [name for name in summed if name in fields]:
        plain = _plain(name, block.with_field(name, None))
        block = block.with_field(name, None).with_field(plain, fields[name])
        block = replace(block, sum=(*block.sum, plain)).with_reason(
            "sum", "the population has no such key"
        )
    return block


def _name_unheaded_twins(
    keys: Sequence[Key], matching: counts_apart.Matching, stack: Stack
) -> None:
    """A key that deaths and population share under no heading is taken for the place."""
    if "population" not in (*stack.core, *(key.name for key in keys)):
        twins = (
            k for k in keys if k.label in matching.twins.values() and k.name.startswith("column ")
        )
        if key := next(twins, None):
            key.name = "population"


def _with_keys(block: Block, keys: Sequence[Key]) -> Block:
    """The block with its candidates cut down to the `keys`, in their order and by their names."""
    old = {name: block.fields[name] for name in _candidates(block)}
    block = _without(block, [name for name in old if name not in {key.label for key in keys}])
    block = replace(
        block, fields={n: f for n, f in block.fields.items() if n not in old or not f.key}
    )
    for key in keys:
        found = old.get(key.label)
        if found:
            found = found.relabelled(key.shortened)
            if key.otherwise:
                found = replace(
                    found, labels={t: word or key.otherwise for t, word in found.labels.items()}
                )
        elif key.otherwise:
            found = Field("text", key.otherwise)
        if found:
            reason = found.reason or ("it tells tables apart" if key.is_needed else "")
            block = block.with_field(key.name, replace(found, reason=reason))
            block = replace(block, ordered=(*block.ordered, key.name)) if key.is_ordered else block
    return block


def _key_of_causes(stack: Stack, keys: Sequence[Key]) -> Key | None:
    """The key that holds the causes of death, by its name or since its parts share a population."""
    needed = [key for key in keys if key.is_needed]
    if "cause" in stack.labels or "lx" in stack.values:
        return None
    has_counts = {"deaths", "exposure"} <= set(stack.values) and len(stack.kinds) == 1
    named = [key for key in needed if _speaks_of_causes(stack, key)]
    for key in [*named, *(key for key in needed if key not in named)]:
        cell = [*stack.core, *(other.label for other in needed if other is not key)]
        is_named = key in named
        if is_named and "mx" in stack.values and not has_counts:
            return _best_named(key, keys, stack)
        if (
            has_counts
            and _shares_population(stack.frame, cell)
            and (is_named or _are_parts(stack, key))
        ):
            return _best_named(key, keys, stack)
    return None


def _speaks_of_causes(stack: Stack, key: Key) -> bool:
    """Whether a key's name says so, or one of its labels is `All causes`."""
    labels = stack.distinct(key.label).drop_nulls().cast(pl.String).head(_MOST_CODES)
    return words.says(key.name, "cause") or any(
        words.says(label, "cause") and totals.is_total(label) for label in labels
    )


def _shares_population(frame: pl.DataFrame, cell: list[str]) -> bool:
    """Whether the rows of each `cell` have one exposure, but for rounding and for zeros."""
    exposure = pl.col("exposure").filter(pl.col("exposure") > 0)
    spread = frame.group_by(cell).agg(differs=exposure.min() < exposure.max() * (1 - 1e-9))
    return spread.height < frame.height and not spread["differs"].any()


def _are_parts(stack: Stack, key: Key) -> bool:
    """Whether some of a key's labels have too few deaths to be whole populations."""
    start, end, least, _ = mortality.PLAUSIBLE[-2]
    old = stack.frame.filter(pl.col("age").is_between(start, end, "left"))
    rates = old.group_by(key.label).agg(rate=pl.col("deaths").sum() / pl.col("exposure").sum())[
        "rate"
    ]
    return len(rates) >= _FEWEST_CAUSES and (rates < least).any() and rates.sum() >= least


def _best_named(key: Key, keys: Sequence[Key], stack: Stack) -> Key:
    """Of a key and those that go one to one with it, the one in the most words: not the codes."""
    count = len(stack.distinct(key.label))
    alike = [
        other
        for other in keys
        if other is key
        or len(stack.distinct(other.label))
        == count
        == stack.frame.n_unique([key.label, other.label])
    ]
    return max(
        alike,
        key=lambda k: stack.distinct(k.label).cast(pl.String).str.count_matches(r"\p{L}").sum(),
    )


def _with_causes(block: Block, name: str) -> Block:
    found = block.fields.get(name)
    return (
        block.with_field("cause", replace(found, reason="the causes of death")) if found else block
    )


def _sexes_within(stack: Stack, key: Key, log: Log) -> dict[str, tuple[str, str]]:
    """The sex and the rest of a key's labels, if these keep the sexes apart by an initial."""
    labels = Distinct(stack.frame[key.label].cast(pl.String)).labels
    is_heading_or_name = key.label.startswith((internal.LABEL, *SOURCE_LABELS))
    has_sexes = "sex" in stack.core and stack.frame["sex"].count()
    if len(labels) > _MOST_CODES or (has_sexes and not is_heading_or_name):
        return {}
    found = initials.sexes_within(stack.frame, key.label, labels)
    if not found or has_sexes:
        return found
    if len(found) < len(labels):  # If some tables have no twin, all keep their names as groups.
        return {}
    male, female = (
        next(t for t, (sex, _) in found.items() if sex == s) for s in ("male", "female")
    )
    log.caution(
        f"{male!r} was read as male and {female!r} as female, by their initials and their mortality"
    )
    return found


def _with_sexes(block: Block, name: str, found: dict[str, tuple[str, str]]) -> Block:
    if not (field := block.fields.get(name)):
        return block
    if "sex" not in block.fields and (field.varies or field.at in found):
        sexes = field.relabelled({label: sex for label, (sex, _) in found.items()})
        block = block.with_field("sex", replace(sexes, reason="by an initial, and by the numbers"))
    rests = {label: rest for label, (_, rest) in found.items()}
    if (len(set(rests.values())) == 1 and field.at in rests) or len(found) == 2:
        return replace(
            block.with_field(name, None), ordered=tuple(n for n in block.ordered if n != name)
        )
    return block.with_field(name, field.relabelled(rests))
