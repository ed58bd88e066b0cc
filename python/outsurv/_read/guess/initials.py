"""Find the sex in one letter of a code, as in `AM92` beside `AF92`, or `H_NF` beside `M_NF`."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

import polars as pl

from outsurv._read import mortality

#: The initials of males and females, in English, French, Spanish, German, Dutch and Danish.
_PAIRS = [(pair[0], pair[1]) for pair in ("mf", "hf", "hm", "vm", "mw", "mv", "mk")]
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z\d]+(?![a-z])")


def sexes_within(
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
