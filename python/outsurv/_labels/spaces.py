"""Labels that look the same, and differ only in their spaces or in invisible characters."""

import re
import unicodedata
from collections.abc import Iterable

# These two are written so that both Python and polars can take them as patterns.
#: No-break, thin and other typographic spaces.
ODD_SPACE = "[\u00a0\u1680\u2000-\u200a\u202f\u205f]"
#: Soft hyphens, zero-width spaces, word joiners, and marks of direction or of byte order.
INVISIBLE = "\u00ad\n?|[\u180e\u200b\u200e\u200f\u2060-\u2064\ufeff]"
#: Joiners and variation selectors belong to the spelling of some scripts, so a lone label keeps
#: them, as it does its control characters.
_UNSEEN_IN_COMPARISON = re.compile(f"{INVISIBLE}|[\u034f\ufe00-\ufe0f]")


def plain(label: str) -> str:
    """`label` with ordinary spaces, and nothing invisible."""
    return re.sub(ODD_SPACE, " ", re.sub(INVISIBLE, "", label)).strip()


def _as_seen(label: str) -> str:
    text = _UNSEEN_IN_COMPARISON.sub("", label)
    text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFC", text).split())


def respellings(labels: Iterable[str]) -> dict[str, str]:
    """One plain spelling for each of the distinct `labels` that looks just like another."""
    labels = list(labels)
    ordinary = {label for label in labels if _is_plain(label)}
    alike: dict[str, list[str]] = {}
    for label in labels:
        if label not in ordinary:
            alike.setdefault(_as_seen(label), []).append(label)
    return {
        label: seen
        for seen, spellings in alike.items()
        if len(spellings) > 1 or seen in ordinary
        for label in spellings
    }


def _is_plain(label: str) -> bool:
    return label.isascii() and label == " ".join(label.split())
