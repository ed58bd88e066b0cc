"""Names and outlines of places, by HMD code, ISO code, UN code or name."""

import csv
import json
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


def is_region(rows: pl.DataFrame) -> pl.Series:
    """Which rows are the UN's regions and other sums of countries, where countries outnumber them.

    Other sources number their places from 900 too, so most lower codes must be the UN's for the
    countries named.
    """
    if "code" not in rows.columns:
        return pl.repeat(False, rows.height, eager=True)
    codes = rows["code"].cast(pl.String).cast(pl.Int64, strict=False)
    names = rows["population"].cast(pl.String) if "population" in rows.columns else codes
    region = (codes >= FIRST_UN_REGION).fill_null(False)
    lower = {*zip(codes.filter(~region), names.filter(~region), strict=True)}
    iso = {text: place.iso for text, place in identify(chain(*lower)).items()}
    agreeing = sum(iso.get(str(code), "") == iso.get(str(name)) for code, name in lower)
    return region & (2 * agreeing > len(lower) >= codes.filter(region).n_unique())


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
