"""Shorten titles and the names of files to the words that tell their tables apart."""

import re
from collections.abc import Collection
from itertools import takewhile

from outsurv._labels import words

#: A label of more words than this is a sentence, and serves only if nothing else does.
_MOST_WORDS = 9
#: A word, with the signs that belong to it, as in `non-Hispanic`, `95-100%` and `T.5`.
_WORD = re.compile(r"[^\s,;:()\[\]]+")
#: The label of a table whose title names no group.
_NO_GROUP = "all"


def without_shared_words(labels: Collection[str]) -> dict[str, str]:
    """Each label less the words that all start or end with, if that leaves them all distinct."""
    split = [label.split() for label in labels]
    head = _shared(split)
    tail = _shared([w[head:][::-1] for w in split])
    short = [" ".join(w[head : len(w) - tail]).strip(" ,;:-–") for w in split]
    usable = all(short) and len(set(short)) == len(labels)
    return dict(zip(labels, short if usable else labels, strict=True))


def groups(titles: Collection[str]) -> dict[str, str]:
    """The group that each title names, less words such as `Life table for the` at either end.

    Titles of one group may be worded differently, and then get the same label.
    """
    spans = [list(_WORD.finditer(title)) for title in titles]
    texts = [[word[0] for word in span] for span in spans]
    head = _shared(texts)
    tail = _shared([text[head:][::-1] for text in texts])
    labels = {}
    for title, span in zip(titles, spans, strict=True):
        kept = _without_filler(span[head : len(span) - tail])
        label = title[kept[0].start() : kept[-1].end()] if kept else _NO_GROUP
        labels[title] = label + ")" * max(label.count("(") - label.count(")"), 0)
    return labels


def are_sentences(titles: Collection[str]) -> bool:
    """Whether some of the `titles` differ from the rest by a whole sentence."""
    return any(len(label.split()) > _MOST_WORDS for label in groups(titles).values())


def _without_filler(span: list[re.Match[str]]) -> list[re.Match[str]]:
    def is_filler(word: re.Match[str]) -> bool:
        # A capital at the start of a name belongs to it, as in `La Rioja`.
        is_linking = word[0].islower() and words.is_only(word[0], "linking")
        return is_linking or not words.fold(word[0]) or words.is_only(word[0], "filler")

    while span and is_filler(span[0]):
        span = span[1:]
    while span and is_filler(span[-1]):
        span = span[:-1]
    return span


def _shared(lists: list[list[str]]) -> int:
    """How many leading items all `lists` have in common."""
    return len(list(takewhile(lambda items: len(set(items)) == 1, zip(*lists, strict=False))))
