"""Guess the legacy code page of a text.

A table is nearly all digits, which is too little text for a general detector to go on. So the
code page is the one that gives most known words, or else the most likely spellings.
"""

import re
import unicodedata
from functools import cache
from itertools import chain

from outsurv._labels import words

#: The letters with accents of the main languages of each Latin code page.
_ACCENTS = {
    "cp1252": ("àâçéèêëîïôùûüœ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åäöüéß", "æøåáðéíóúýþö"),
    "cp1250": ("ąćęłńóśźż", "áäčďéěíľĺňóôřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıi̇öşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_ACCENTS |= {"iso8859_2": _ACCENTS["cp1250"]}
_ACCENTS |= dict.fromkeys(("mac_roman", "cp850"), _ACCENTS["cp1252"])
_VOWELS = {
    **dict.fromkeys(("cp1251", "koi8_r", "cp866"), ("CYRILLIC", "аеёиоуыэюяіїєъ")),
    "cp1253": ("GREEK", "αεηιουωάέήίόύώ"),
}
#: The codes of the characters that each national standard ranks as most used.
_COMMON = {
    "cp949": ("euc_kr", 0xB0A1, 0xC8FE),
    "gb18030": ("gb2312", 0xB0A1, 0xD7F9),
    "cp932": ("shift_jis", 0x829F, 0x9872),
    "cp950": ("big5", 0xA440, 0xC67E),
    "euc_jp": ("euc_jp", 0xA4A1, 0xCFD3),
}
# Hebrew, Arabic and Thai are told by known words or by the general detector alone.
_OTHERS = ("cp1255", "cp1256", "cp874")
# Of equally good code pages the first is taken.
_CODE_PAGES = dict.fromkeys(
    ("cp1252", "cp1250", "cp1251", "cp1253", *_COMMON, *_ACCENTS, *_VOWELS, *_OTHERS)
)
_RARE_HANGUL = re.compile(
    "SSANG|-|YAE|WAE| WE$|JONGSEONG (TIKEUT|SIOS|CIEUC|CHIEUCH|KHIEUKH|THIEUTH|PHIEUPH|HIEUH)"
)
#: The share of well-spelt words below which the general detector is asked.
_LIKELY = 0.6


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def guess(sample: bytes) -> tuple[str, bool]:
    """The code page of a `sample` of a file's cells, and whether known words confirm it."""
    texts = {name: text for name in _CODE_PAGES if (text := _decoded(sample, name)) is not None}
    found = {name: _known_words(text) for name, text in texts.items()}
    spelling = {name: _spelling(text[:5_000], name) for name, text in texts.items()}
    best = max(texts, key=lambda name: (found[name], spelling[name]))
    if not found[best] and spelling[best] < _LIKELY:
        if not re.search(rb"[\x80-\xff]{3}", sample):
            return next(iter(texts)), False
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=list(texts)).best():
            return match.encoding, False
    return best, found[best] > 0


@cache
def _vocabulary() -> dict[str, str]:
    """A pattern for each known word that is not ASCII: a whole word, in a script with spaces."""
    patterns = {}
    for phrase in chain.from_iterable(words.phrases().values()):
        for part in re.findall(r"[^*]+\*?", phrase):
            word = part.strip("=* ").casefold()
            if word > "\u3000":
                patterns[word] = re.escape(word)
            elif len(word) > 2 and not word.isascii():
                end = "" if part.endswith("*") else r"(?![^\W\d_])"
                patterns[word] = rf"(?<![^\W\d_]){re.escape(word)}{end}"
    return patterns


def _known_words(text: str) -> int:
    text = text.casefold()
    return sum(
        word in text and bool(re.search(pattern, text)) for word, pattern in _vocabulary().items()
    )


def _spelling(text: str, code_page: str) -> float:
    """The share of the non-ASCII words in `text` that suit the code page's languages."""
    tokens = [w for w in re.findall(r"[^\s!-@\[-`{-~–—’«»°‰©（）、，：]+", text) if not w.isascii()]
    if not tokens:
        return 1.0
    if code_page in _OTHERS:
        return 0.0
    if code_page in _COMMON:
        scores = [_is_common(c, code_page) for word in tokens for c in word]
    elif code_page in _VOWELS:
        scores = [_is_word(word, *_VOWELS[code_page]) for word in tokens]
    else:
        scores = max(
            ([_is_latin_word(word, accents) for word in tokens] for accents in _ACCENTS[code_page]),
            key=sum,
        )
    return sum(scores) / len(scores)


def _is_cased(word: str) -> bool:
    return word.isalpha() and (word.islower() or word.istitle() or word.isupper())


def _is_latin_word(word: str, accents: str) -> bool:
    odd = [c for c in word.lower() if not c.isascii()]
    mixed = len(odd) < len(word) > 2 or (len(word) < 3 and word.islower())
    return mixed and _is_cased(word) and set(odd) <= set(accents)


def _is_word(word: str, script: str, vowels: str) -> bool:
    if not _is_cased(word) or not all(unicodedata.name(c, "").startswith(script) for c in word):
        return False
    if len(word) < 3:
        return not word.istitle()
    share = sum(c in vowels for c in word.lower()) / len(word)
    return 0.2 <= share <= 0.7 and not (word.isupper() and len(word) < 5)


def _is_common(character: str, code_page: str) -> bool:
    standard, first, last = _COMMON[code_page]
    if not first <= int.from_bytes(character.encode(standard, "ignore"), "big") <= last:
        return False
    # Chinese read as Korean gives any syllable, while names seldom have these rarer letters.
    letters = unicodedata.normalize("NFD", character) if code_page == "cp949" else ""
    return not any(_RARE_HANGUL.search(unicodedata.name(letter)) for letter in letters)
