"""Find the key that holds the causes of death, whatever its heading."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from outsurv._labels import totals, words
from outsurv._read import mortality
from outsurv._read.combine.keys import Key
from outsurv._read.layout.model import Block
from outsurv._read.stack import Stack

#: With fewer labels, the causes are not told by their numbers alone.
_FEWEST_CAUSES = 3
#: `All causes` is looked for among so many labels.
_MOST_SEARCHED = 500


def key_of_causes(stack: Stack, keys: Sequence[Key]) -> Key | None:
    """The key that words say to be the causes, or whose parts share one population."""
    if "cause" in stack.labels or "lx" in stack.values:
        return None
    needed = [key for key in keys if key.is_needed]
    named = [key for key in needed if _speaks_of_causes(stack, key)]
    if not ({"deaths", "exposure"} <= set(stack.values) and len(stack.kinds) == 1):
        return _in_words(named[0], keys, stack) if named and "mx" in stack.values else None
    for key in [*named, *(key for key in needed if key not in named)]:
        cell = [*stack.core, *(other.label for other in needed if other is not key)]
        if (key in named or _are_parts(stack, key)) and _shares_population(stack.frame, cell):
            return _in_words(key, keys, stack)
    return None


def with_causes(block: Block, name: str) -> Block:
    """The block with a line for `cause` that repeats the key `name`."""
    if name not in block.fields:
        return block
    return block.with_field("cause", replace(block.fields[name], reason="the causes of death"))


def _texts(stack: Stack, key: Key) -> pl.Series:
    return stack.distinct(key.label).drop_nulls().cast(pl.String)


def _speaks_of_causes(stack: Stack, key: Key) -> bool:
    """Whether a key's name says so, or one of its labels is `All causes`."""
    return words.says(key.name, "cause") or any(
        words.says(label, "cause") and totals.is_total(label)
        for label in _texts(stack, key).head(_MOST_SEARCHED)
    )


def _shares_population(frame: pl.DataFrame, cell: list[str]) -> bool:
    """Whether the rows of each `cell` have one exposure, but for rounding and for zeros."""
    exposure = pl.col("exposure").filter(pl.col("exposure") > 0)
    spread = frame.group_by(cell).agg(differs=exposure.min() < exposure.max() * (1 - 1e-9))
    return spread.height < frame.height and not spread["differs"].any()


def _are_parts(stack: Stack, key: Key) -> bool:
    """Whether some of a key's labels have too few deaths in old age to be whole populations."""
    start, end, least, _ = mortality.PLAUSIBLE[-2]
    old = stack.frame.filter(pl.col("age").is_between(start, end, "left"))
    sums = old.group_by(key.label).agg(pl.col("deaths", "exposure").sum())
    rates = sums["deaths"] / sums["exposure"]
    return len(rates) >= _FEWEST_CAUSES and (rates < least).any() and rates.sum() >= least


def _in_words(key: Key, keys: Sequence[Key], stack: Stack) -> Key:
    """Of a key and those that go one to one with it, the one with most letters: no code."""
    count, tables = len(stack.distinct(key.label)), stack.tables()
    alike = [
        other
        for other in keys
        if len(stack.distinct(other.label)) == count == tables.n_unique([*{key.label, other.label}])
    ]
    return max(alike, key=lambda other: _texts(stack, other).str.count_matches(r"\p{L}").sum())
