"""Names of places, by HMD code, ISO code, UN code or name."""

import csv
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from outsurv._frames.tidy import FIRST_UN_REGION

# HMD codes that are not ISO codes: the name, and the country if the population covers it.
HMD_CODES = {
    "DEUTNP": ("Germany", "DEU"),
    "DEUTE": ("East Germany", None),
    "DEUTW": ("West Germany", None),
    "FRATNP": ("France", "FRA"),
    "FRACNP": ("France (civilians)", "FRA"),
    "GBRNP": ("United Kingdom", "GBR"),
    "GBRTENW": ("England and Wales", None),
    "GBRCENW": ("England and Wales (civilians)", None),
    "GBRNIR": ("Northern Ireland", None),
    "GBRSCO": ("Scotland", None),
    "NZLNP": ("New Zealand", "NZL"),
    "NZLMA": ("New Zealand (Māori)", None),
    "NZLNM": ("New Zealand (non-Māori)", None),
}


@dataclass(frozen=True)
class Place:
    name: str
    iso: str | None


def identify(labels: Iterable[object]) -> dict[str, Place]:
    """The place that each label stands for, by the label's text; unknown labels are left out.

    A label that is a name keeps its spelling. Two letters or a number count as a code only if
    most such labels are codes: CA among the US states is not Canada.
    """
    codes, names = _index()
    texts = {str(label) for label in labels if label is not None}
    found = {text: Place(text, names[_plain(text)]) for text in texts if _plain(text) in names}
    pairs = {text for text in texts if len(text) == 2 and text.isalpha()}
    numbers = {text for text in texts if text.isdecimal() and float(text) < FIRST_UN_REGION}
    for family, share in ((pairs, 0.8), (numbers, 0.8), (texts - pairs - numbers, 0.0)):
        known = {text: codes[key] for text in family if (key := _code(text)) in codes}
        if len(known) >= share * len(family):
            found |= known
    return found


def is_place(text: str) -> bool:
    """Whether `text` could be the name or the code of a place."""
    codes, names = _index()
    plain = _plain(text)
    is_hmd_name = any(_plain(name) == plain for name, _ in HMD_CODES.values())
    return is_hmd_name or plain in names or _code(text.upper()) in codes


def same_place(text: str, labels: Sequence[Any]) -> list[Any]:
    """The labels that stand for the place of which `text` is a name or a code.

    A part of a country is another place: France is FRATNP, and not its civilians, FRACNP.
    """
    if not is_place(text):
        return []
    codes, names = _index()

    def usual_name(name: str) -> str:
        iso = names.get(_plain(name))
        return _plain(codes[iso].name if iso else name)

    coded = codes.get(_code(text.upper()))
    wanted = usual_name(coded.name if coded else text)
    same = {label for label, place in identify(labels).items() if usual_name(place.name) == wanted}
    return [label for label in labels if str(label) in same]


def countries() -> list[dict[str, str]]:
    """The rows of places.csv."""
    text = files(__package__).joinpath("places.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


@cache
def _index() -> tuple[dict[str, Place], dict[str, str]]:
    codes = {code: Place(*place) for code, place in HMD_CODES.items()}
    codes["UK"], codes["EL"] = Place("United Kingdom", "GBR"), Place("Greece", "GRC")  # Eurostat
    names = {}
    for row in countries():
        for column in ("iso3", "iso2", "un"):
            codes[row[column]] = Place(row["name"], row["iso3"])
        for name in filter(None, (row["name"], *row["aliases"].split("|"))):
            names[_plain(name)] = row["iso3"]
    return codes, names


def _code(text: str) -> str:
    return text.replace("_", "").lstrip("0")


def _plain(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
