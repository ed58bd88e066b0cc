"""A layout's patterns, for labels and for the names of files and sheets.

They are matched piece by piece, since a regular expression with many `*` can take for ever.
"""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase

from outsurv._shorten import quoted, some

#: The most characters that a pattern for labels may have.
LONGEST = 200
#: Looking for a likely spelling is slow among more names than this, or longer ones.
_MOST_COMPARED, _LONGEST_COMPARED = 3_000, 200


def is_valid(pattern: str) -> bool:
    return pattern.count("{}") <= 1 and len(pattern) <= LONGEST


def captured(pattern: str, text: str) -> str | None:
    """The shortest part of `text` that can stand at `{}`; all of it if the pattern has no `{}`."""
    before, braces, after = pattern.partition("{}")
    if not braces:
        return text if len(text) in _ends(pattern, text) else None
    stops = sorted(len(text) - end for end in _ends(after[::-1], text[::-1]))
    parts = (
        text[start : stops[i]]
        for start in sorted(_ends(before, text), reverse=True)
        if (i := bisect_right(stops, start)) < len(stops)
    )
    return min(parts, key=len, default=None)


def _ends(pattern: str, text: str) -> Iterator[int]:
    """The lengths of all the beginnings of `text` that match a pattern in which `*` is any text."""
    first, *others = pattern.split("*")
    if not text.startswith(first):
        return
    position = len(first)
    if not others:
        yield position
        return
    for piece in others[:-1]:
        if (position := text.find(piece, position)) < 0:
            return
        position += len(piece)
    while (position := text.find(others[-1], position)) >= 0:
        yield position + len(others[-1])
        position += 1


def parts_of(path: str) -> list[str]:
    return re.split(r"[/\\]", path)


class Names:
    """Names of sheets, or paths of files, among which a pattern with `*` and `?` chooses.

    Of a path, as many last parts are compared as the pattern has.
    """

    def __init__(self, names: Sequence[str], *, are_paths: bool = False) -> None:
        self._split = parts_of if are_paths else lambda name: [name]
        self._names = list(dict.fromkeys(names))
        self._by_tail: dict[int, dict[tuple[str, ...], list[str]]] = {}

    def __len__(self) -> int:
        return len(self._names)

    def matching(self, pattern: str) -> list[str]:
        """Case and outer spaces count only if some names match with them."""
        wanted = tuple(self._split(pattern))
        tails = self._tails(len(wanted))
        if wanted in tails:
            return tails[wanted]
        for plain in (str, _loosely):
            globs = [plain(part).replace("[", "[[]") for part in wanted]
            fitting = (tail for tail in tails if all(map(fnmatchcase, map(plain, tail), globs)))
            if found := [name for tail in fitting for name in tails[tail]]:
                return found
        return []

    def _tails(self, depth: int) -> dict[tuple[str, ...], list[str]]:
        if depth not in self._by_tail:
            tails = defaultdict(list)
            for name in self._names:
                if len(parts := self._split(name)) >= depth:
                    tails[(*parts[-depth:],)].append(name)
            self._by_tail[depth] = dict(tails)
        return self._by_tail[depth]


def _loosely(name: str) -> str:
    return name.strip().casefold()


def closest(text: str, choices: Sequence[str]) -> str | None:
    """The one of the `choices` of which `text` may be a misspelling."""
    short = [choice for choice in choices[:_MOST_COMPARED] if len(choice) < _LONGEST_COMPARED]
    lowered = {choice.casefold(): choice for choice in short}
    close = get_close_matches(text[:_LONGEST_COMPARED].casefold(), lowered, n=1)
    return lowered[close[0]] if close else None


def likely(text: str, choices: Sequence[str]) -> str:
    """A sentence with the likely spelling of `text`, or else with some of the `choices`."""
    if meant := closest(text, choices):
        return f"Did you mean {quoted(meant)}?"
    return f"There are: {some(choices, 8, show=quoted)}." if choices else ""
