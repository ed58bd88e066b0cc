"""Names and outlines of places, by HMD code, ISO code, UN code or name."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import chain
from typing import Any

import polars as pl

from outsurv._frames.tidy import FIRST_UN_REGION

# HMD codes that are not ISO codes: the name, and the country if the population covers it.
_HMD = {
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
# As in "France hors Mayotte".
_EXCEPTED = re.compile(r"\b(excluding|except|without|hors|ohne)\b.*")
_UN_REGIONS = {
    900: "World",
    903: "Africa",
    904: "Latin America and the Caribbean",
    905: "Northern America",
    908: "Europe",
    909: "Oceania",
    935: "Asia",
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


def named_in(titles: Iterable[str]) -> str | None:
    """The one country whose English name is in the titles, if there is just one.

    New Mexico is not Mexico, and Georgia may be the state.
    """
    text = _EXCEPTED.sub("", "\n".join(titles).replace("&", "and"))
    names = {row["name"] for row in _table()} | {name for name, _ in _HMD.values()}
    longest_first = sorted(names - {"Georgia"}, key=len, reverse=True)
    any_name = "|".join(map(re.escape, longest_first))
    found = set(re.findall(rf"\b((?:New|North|South|East|West)\w* )??({any_name})\b", text))
    if len(found) != 1:
        return None
    qualifier, name = found.pop()
    return None if qualifier else str(name)


def is_region(rows: pl.DataFrame) -> pl.Series:
    """Which rows are the UN's regions and other sums of countries, if countries outnumber them."""
    if not has_un_codes(rows):
        return pl.repeat(False, rows.height, eager=True)
    codes = _numeric_codes(rows)
    region = (codes >= FIRST_UN_REGION).fill_null(False)
    return region & (codes.filter(~region).n_unique() >= codes.filter(region).n_unique())


def has_un_codes(rows: pl.DataFrame) -> bool:
    """Whether `code` holds the UN's numbers for places.

    Other sources number their places too, so most codes below the regions' must be the UN's for
    the countries named. Without countries, a region must have its own name.
    """
    if "code" not in rows.columns:
        return False
    codes = _numeric_codes(rows)
    names = rows["population"].cast(pl.String) if "population" in rows.columns else codes
    places = pl.DataFrame({"code": codes, "name": names}).unique().rows()
    lower = [(code, name) for code, name in places if code is None or code < FIRST_UN_REGION]
    if not lower:
        return any(_UN_REGIONS.get(code, "").casefold() == str(n).casefold() for code, n in places)
    iso = {text: place.iso for text, place in identify(chain(*lower)).items()}
    agreeing = sum(iso.get(str(code), "") == iso.get(str(name)) for code, name in lower)
    return 2 * agreeing > len(lower)


def _numeric_codes(rows: pl.DataFrame) -> pl.Series:
    return rows["code"].cast(pl.String).cast(pl.Int64, strict=False)


@cache
def outlines() -> dict[str, Any]:
    """Each country's GeoJSON polygons, by ISO code."""
    text = files(__package__).joinpath("outlines.json").read_text(encoding="utf-8")
    return dict(json.loads(text))


@cache
def dots() -> dict[str, tuple[float, float]]:
    """Longitude and latitude of the countries that are too small for an outline."""
    rows = (row for row in _table() if row["longitude"])
    return {row["iso3"]: (float(row["longitude"]), float(row["latitude"])) for row in rows}


def _table() -> list[dict[str, str]]:
    text = files("outsurv._frames").joinpath("places.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


@cache
def _index() -> tuple[dict[str, Place], dict[str, str]]:
    codes = {code: Place(*place) for code, place in _HMD.items()}
    codes["UK"], codes["EL"] = Place("United Kingdom", "GBR"), Place("Greece", "GRC")  # Eurostat
    names = {}
    for row in _table():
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
