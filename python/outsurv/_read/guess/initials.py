"""Find the sex in one letter of a code, as in `AM92` beside `AF92`, or `H_NF` beside `M_NF`."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import polars as pl

from outsurv._read import internal, mortality
from outsurv._read.combine.keys import Key
from outsurv._read.grid import Log
from outsurv._read.layout.model import Block
from outsurv._read.stack import SOURCE_LABELS, Stack
from outsurv._shorten import quoted

#: The initials of males and females, in English, French, Spanish, German, Dutch and Danish.
_PAIRS = [(pair[0], pair[1]) for pair in ("mf", "hf", "hm", "vm", "mw", "mv", "mk")]
#: A key with more labels than this is not looked through for initials.
_MOST_CODES = 500
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z\d]+(?![a-z])")


def with_sexes(blocks: list[Block], stack: Stack, key: Key, log: Log) -> list[Block]:
    """The blocks with the initial of the sex taken out of a key, if one keeps the sexes apart."""
    labels = stack.distinct(key.label).drop_nulls().cast(pl.String).sort().to_list()
    has_sexes = "sex" in stack.core and bool(stack.frame["sex"].count())
    is_heading_or_name = key.label.startswith((internal.LABEL, *SOURCE_LABELS))
    if len(labels) > _MOST_CODES or (has_sexes and not is_heading_or_name):
        return blocks
    found = _sexes_within(stack.frame, key.label, labels)
    # With no sex known, if some tables have no twin, all keep their names as groups.
    if not found or (not has_sexes and len(found) < len(labels)):
        return blocks
    if not has_sexes:
        male, female = (min(t for t in found if found[t][0] == sex) for sex in ("male", "female"))
        log.caution(
            f"{quoted(male)} was read as male and {quoted(female)} as female, by their "
            "initials and their mortality"
        )
    return [_split(block, key.name, found, is_needed=len(labels) > 2) for block in blocks]


def _split(block: Block, name: str, found: dict[str, tuple[str, str]], *, is_needed: bool) -> Block:
    """The block with the key `name` cut into the sex and the rest, if that `is_needed`."""
    if not (field := block.fields.get(name)):
        return block
    if "sex" not in block.fields and (field.varies or field.at in found):
        sexes = field.relabelled({label: sex for label, (sex, _) in found.items()})
        block = block.with_field("sex", replace(sexes, reason="by an initial, and by the numbers"))
    rests = field.relabelled({label: rest for label, (_, rest) in found.items()})
    return block.with_field(name, rests if is_needed else None)


def _sexes_within(
    frame: pl.DataFrame, key: str, labels: Collection[str]
) -> dict[str, tuple[str, str]]:
    """The sex and the rest of those `labels` that pair up by an initial.

    Where the frame has the sexes, the initials must agree with them. Where it has none, those
    called male must die sooner.
    """
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for label in labels:
        for initial, rest in _initials(label):
            alike[rest][initial] = label
    found: dict[str, tuple[str, str]] = {}
    for male, female in _PAIRS:
        pairs = {
            r: (by[male], by[female]) for r, by in alike.items() if {male, female} <= by.keys()
        }
        sides = [
            frame.filter(pl.col(key).is_in(side)) for side in zip(*pairs.values(), strict=True)
        ]
        if len(pairs) * 2 > len(found) and _are_the_sexes(*sides):
            found = {pair[0]: ("male", rest) for rest, pair in pairs.items()}
            found |= {pair[1]: ("female", rest) for rest, pair in pairs.items()}
    return found


def _initials(label: str) -> Iterator[tuple[str, str]]:
    """Each letter that stands alone or in a code with digits, and the label without it."""
    for word in _WORD.finditer(label):
        if len(word[0]) == 1 or re.search(r"\d", word[0]):
            for at in range(*word.span()):
                rest = re.sub(r"([_\W])[_\W]+", r"\1", label[:at] + label[at + 1 :])
                yield label[at].lower(), rest.strip(" _-.")


def _are_the_sexes(males: pl.DataFrame, females: pl.DataFrame) -> bool:
    if "sex" in males.columns and males["sex"].count() + females["sex"].count():
        return set(males["sex"]) == {"male"} and set(females["sex"]) == {"female"}
    return bool(mortality.dies_sooner(males, females))
