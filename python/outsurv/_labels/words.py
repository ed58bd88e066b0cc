"""Find what a heading, title or label means, by the phrases of `vocabulary.tsv`."""

import re
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_HYPHENATION = re.compile(r"(?<=\w)[-\u00ad]\s*(?=[a-zà-ž])")
_YEAR = r"(?<![\d.,])(?:1[6-9]|2[01])\d\d(?!\d|[.,]0*[1-9])"
_SPAN = re.compile(rf"({_YEAR})(?:\s*(?:[-–—/_:]|to|à|a|bis|tot)\s*(\d{{4}}|\d\d)(?!\d))?")
#: A year or a span of years and nothing else, in a pattern that polars can take too.
YEARS_ALONE = r"^(1[6-9]|2[01])\d\d( ?[-–/:] ?\d{2,4})?$"
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_NUMBERING = re.compile(r"^\W*(?:tab[a-z]*|cuadro|quadro|sheet)[\W_]*[a-z]?\d[\d.]*[a-z]?\b", re.I)
_PER = re.compile(
    r"\b(?:per|pour|por|pro|je|pr|par|x|na|на) (1 ?0[0 ]*0|mil\w*|thousand|cent\w*)\b"
)
#: Text is cut to this length, since a longer cell is a note and would only slow the search.
_LONGEST = 400
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@lru_cache(maxsize=65_536)
def fold(text: str) -> str:
    """Lower-case words between single spaces, without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", _CAMEL.sub(" ", text[:_LONGEST]))
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare).casefold()))


@cache
def phrases() -> dict[str, list[str]]:
    """Each meaning's phrases, as the vocabulary writes them."""
    table: dict[str, list[str]] = {}
    for line in Path(__file__).with_name("vocabulary.tsv").read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            meaning, _language, listed = line.split("\t")
            table.setdefault(meaning, []).extend(listed.split("|"))
    return table


def _is_unspaced(phrase: str) -> bool:
    """Whether its script is written without spaces, so that it may match amid other letters."""
    return any("\u3040" <= c <= "\u9fff" or "\uac00" <= c <= "\ud7af" for c in phrase)


def _regex(phrase: str) -> str:
    body = r"\w* ?".join(re.escape(fold(part)) for part in phrase.split("*")).removesuffix(" ?")
    if phrase.startswith("="):
        return f"^{body}.*$" if phrase.endswith("*") else f"^{body}$"
    return body if _is_unspaced(phrase) else rf"(?<![^\W\d]){body}(?![^\W\d])"


@cache
def _pattern(meaning: str) -> re.Pattern[str]:
    listed = phrases()[meaning]
    spellings = dict.fromkeys([*listed, *(phrase.translate(_UMLAUTS) for phrase in listed)])
    return re.compile("|".join(map(_regex, sorted(spellings, key=len, reverse=True))))


@lru_cache(maxsize=65_536)
def says(text: str, *meanings: str) -> bool:
    """Whether `text` holds a phrase with one of the `meanings`."""
    return any(_pattern(meaning).search(fold(text)) for meaning in meanings)


def is_only(text: str, *meanings: str) -> bool:
    """Whether `text` is made of such phrases and nothing else."""
    return says(text, *meanings) and not without(text, *meanings)


def without(text: str, *meanings: str) -> str:
    """The folded `text` less the phrases with those `meanings`."""
    rest = fold(text)
    for meaning in meanings:
        rest = _pattern(meaning).sub(" ", rest)
    return " ".join(rest.split())


def first(text: str, *meanings: str) -> str | None:
    """The meaning of the earliest phrase in `text`, and of the longest among those."""
    forms = {fold(text), fold(_HYPHENATION.sub("", text))}
    found = [
        (match.start(), -match.end(), meaning)
        for meaning in meanings
        for form in forms
        if (match := _pattern(meaning).search(form))
    ]
    return min(found)[2] if found else None


def rank(text: str, meaning: str) -> int | None:
    """The position in the vocabulary of the first phrase with that `meaning` that `text` holds."""
    if not says(text, meaning):
        return None
    return next(i for i, p in enumerate(phrases()[meaning]) if re.search(_regex(p), fold(text)))


@lru_cache(maxsize=65_536)
def sex(text: str) -> str | None:
    """`male` or `female`; `total` if `text` says both sexes; `mixed` if it names the two."""
    if says(text, "both") and not says(without(text, "both"), "male", "female"):
        return "total"
    rest = without(text, "neutral")
    named = [name for name in ("male", "female") if says(rest, name)]
    if len(named) == 2:
        return "mixed"
    return named[0] if named else None


def span(text: str) -> tuple[int, int] | None:
    """The first and last year of the first year or span in `text`: `2017`, `2022/24`."""
    match = _SPAN.search(text)
    if not match:
        return None
    start = int(match[1])
    return start, max(start, int(match[1][: 4 - len(match[2] or "")] + (match[2] or "")))


def undated(title: str) -> str:
    """A title less its dates and its remarks on sources and revisions, whose years mislead."""
    words = _DATE.sub(" ", title[:_LONGEST]).split()
    if not says(title, "aside") and "©" not in title:
        return " ".join(words)
    for i in range(len(words)):
        if "©" in words[i] or _pattern("aside").match(fold(" ".join(words[i : i + 3]))):
            return " ".join(words[:i])
    return " ".join(words)


def per(text: str) -> int | None:
    """The denominator that `text` states: 1,000 for `per mille`."""
    if match := _PER.search(fold(text)):
        word = match[1].replace(" ", "")
        if word.startswith("milli"):
            return 1_000_000
        if word.isdigit():
            return int(word)
        return 100 if word.startswith("cent") else 1_000
    if "‰" in text or re.search(r"\b(promille|permille|1000 ?[qm] ?x)", fold(text)):
        return 1_000
    return 100 if re.search(r"(?<![\d\s])\s*%|^%|\bpercent\b", text, re.I) else None


def in_thousands(text: str) -> bool:
    """Whether `text` says that counts are in thousands."""
    return says(text, "thousands") or bool(re.search(r"(?<!\d)['’(]000s?\b", text))


@lru_cache(maxsize=65_536)
def remainder(text: str) -> str:
    """What `text` says besides its sex, year and table number, in its own spelling."""
    text = _SPAN.sub(" ", _NUMBERING.sub(" ", text[:_LONGEST]))
    words = re.split(r"([^\W_]+)", re.sub(r"男女計|[男女]性?|남자|여자", " ", text))
    if says(text, "both") or not says(text, "neutral"):
        sexes = ("both", "male", "female")
        for i in range(1, len(words), 2):
            for length in (5, 3, 1):
                if words[i] and is_only("".join(words[i : i + length]), *sexes):
                    words[i : i + length] = [""] * len(words[i : i + length])
    text = re.sub(r"\(\s*\)|\[\s*\]", " ", "".join(words))
    return " ".join(text.split()).strip(" ,;:._-–")
