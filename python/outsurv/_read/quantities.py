"""Which quantity a heading names, by its symbol (`nqx`, `l(x)`) or its wording."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import words

#: Names whose meaning only the numbers can tell. `verify.identities` renames or drops them.
AMBIGUOUS = ("rate", "people", "Ex", "Px", "Nx", "Sx")
QUANTITIES = (*VALUE_COLUMNS, *AMBIGUOUS)
#: What a comparison can start from, best first.
USABLE = ("lx", "Sx", "dx", "qx", "mx", "rate", "deaths")
#: Numbers of real people, which may be given in thousands.
COUNTS = ("deaths", "exposure", "people", "count")

_WORDED = ("lx", "qx", "px", "mx", "rate", "dx", "deaths", "Lx", "Tx", "ex", "ax")
_SYMBOL = re.compile(
    r"(?<![^\W\d_])(?:[nN]_?)?([mqpaldtesinkMQPALDTESINK])"
    r"(?:\s*\(\s*[xXy]\s*(?:[,;][^)]{0,8})?\)|[_.]?xn?(?![^\W\dA-Z_])|_?XN?(?![^\W\d_]))"
)
_CERTAIN = {
    **{"l": "lx", "L": "Lx", "q": "qx", "Q": "qx", "m": "mx", "M": "mx"},
    **{"d": "dx", "p": "px", "e": "ex", "a": "ax", "T": "Tx"},
}
#: Symbols that are understood without their x.
_LETTERS = ("q", "l", "L", "d", "e", "p")
# Capitals also stand for deaths, exposure, population and the actuary's commutation columns.
_DOUBTFUL = {
    **{"D": "deaths", "E": "Ex", "P": "Px", "N": "Nx", "K": "Nx", "A": "ax", "t": "Tx"},
    **{"S": "Sx", "s": "Sx", "I": "Sx"},
}


class Evidence(IntEnum):
    """Why a heading is thought to name a quantity, from the weakest reason to the strongest."""

    DOUBTFUL_SYMBOL = 1
    WORDING = 2
    SYMBOL_IN_TEXT = 3
    SYMBOL = 4
    HINT = 5


@dataclass(frozen=True)
class Named:
    """A quantity, why a text is thought to name it, and the rest of that text."""

    quantity: str
    evidence: Evidence
    rest: str = ""
    #: What the words beside a symbol name, if it is another quantity. The numbers decide.
    otherwise: str | None = None


#: A standard error, a part of a total and the like.
OTHER = Named("other", Evidence.HINT)


@lru_cache(maxsize=65_536)
def named(text: str) -> Named | None:
    """The quantity that `text` names."""
    if text in VALUE_COLUMNS:
        return Named(text, Evidence.SYMBOL)
    text = unicodedata.normalize("NFKC", text[:400])
    if text in _LETTERS:
        return Named(_CERTAIN[text], Evidence.DOUBTFUL_SYMBOL)
    if (bare := words.remainder(text)) in _LETTERS:  # With a sex or a year, as in `q men 2014`.
        return Named(_CERTAIN[bare], Evidence.DOUBTFUL_SYMBOL)
    symbol = _SYMBOL.search(text)
    worded = words.first(text, *_WORDED, "exposure", "people")
    if worded in ("exposure", "people"):  # "Population life table: survivors"
        worded = words.first(text, *_WORDED) or worded
    if worded == "lx":  # "Years lived by the survivors", in German word order.
        worded = words.first(text, "Tx", "Lx") or worded
    if worded == "deaths" and (words.per(text) or 0) >= 1000:
        worded = "rate"
    if (symbol or worded) and words.says(text, "other"):
        return OTHER
    if symbol:
        rest = words.remainder(text[: symbol.start()] + " " + text[symbol.end() :])
        if symbol[1] in _CERTAIN and symbol[0] not in ("TX", "MX"):
            evidence = Evidence.SYMBOL_IN_TEXT if len(rest) > 1 else Evidence.SYMBOL
            quantity = _CERTAIN[symbol[1]]
            return Named(quantity, evidence, rest, worded if worded != quantity else None)
        if not worded and (doubtful := (_CERTAIN | _DOUBTFUL).get(symbol[1])):
            return Named(doubtful, Evidence.DOUBTFUL_SYMBOL, rest)
    if worded:
        return Named(worded, Evidence.WORDING, words.without(words.remainder(text), worded))
    return None


def choose(claims: Sequence[tuple[Named, str]]) -> list[Named | None]:
    """Decide which of one sex and year's columns keep the quantity that their headings claim.

    Each claim comes with the labels above its column, and one that fails becomes None.

    A quantity that is claimed twice goes to the better evidence. Equal claims all stand if the
    whole table is repeated, as for several groups; otherwise the first does.
    """
    chosen = [name for name, _ in claims]
    for letter in ("lx", "Lx"):  # A heading all in one case writes the two alike.
        for claim, count in Counter(c for c in claims if c[0].quantity == letter).items():
            others = Counter(n.quantity for n, labels in claims if labels == claim[1])
            if count == 2 and others["lx"] + others["Lx"] == 2 and [*others.values()].count(2) == 1:
                one, two = (i for i, other in enumerate(claims) if other == claim)
                chosen[one] = replace(claim[0], quantity="lx")
                chosen[two] = replace(claim[0], quantity="Lx")
    chosen = _without_parts(chosen)
    best: dict[str, Evidence] = {}
    for name in chosen:
        best[name.quantity] = max(name.evidence, best.get(name.quantity, name.evidence))
    if "lx" in best and "dx" in best and best.get("deaths") == Evidence.DOUBTFUL_SYMBOL:
        best["deaths"] = Evidence.HINT  # D(x) beside d(x) is a commutation column.
    counts = Counter(n.quantity for n in chosen if n.evidence == best[n.quantity])
    tables = next((counts[q] for q in USABLE if q in counts), max(counts.values(), default=0))
    groups = {n.rest for n in chosen if n.quantity in USABLE and n.evidence == best[n.quantity]}
    seen: Counter[str] = Counter()
    kept: list[Named | None] = []
    for name in chosen:
        stands = name != OTHER and name.evidence == best[name.quantity]
        seen[name.quantity] += stands
        if not stands or seen[name.quantity] > tables:
            kept.append(None)
        elif tables > 1 and (counts[name.quantity] > 1 or name.rest in groups or "" not in groups):
            kept.append(name)
        else:  # The rest of its heading names no table, so the column belongs to the main one.
            kept.append(replace(name, rest=""))
    return kept


def _without_parts(names: list[Named]) -> list[Named]:
    """Prefer all deaths to those of one cause, and a mean population to one at a date."""
    worded = [name for name in names if name.evidence == Evidence.WORDING]
    deaths, people = ([n for n in worded if n.quantity == q] for q in ("deaths", "people"))
    for rivals, others in ((deaths, people), (people, deaths)):
        best = [n for n in rivals if words.says(n.rest, "mean")]
        best = best or [n for n in rivals if not words.without(n.rest, "total")]
        if len(others) == len(best) == 1:
            names = [name if name in best or name not in rivals else OTHER for name in names]
    return names
