"""What figures need to know of places: outlines, the UN's regions, and names in titles."""

import json
import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from itertools import chain
from typing import Any

import polars as pl

from outsurv._frames.places import HMD_CODES, countries, identify
from outsurv._frames.tidy import FIRST_UN_REGION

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


def named_in(titles: Iterable[str]) -> str | None:
    """The one country whose English name is in the titles, if there is just one.

    New Mexico is not Mexico, and Georgia may be the state.
    """
    text = _EXCEPTED.sub("", "\n".join(titles).replace("&", "and"))
    names = {row["name"] for row in countries()} | {name for name, _ in HMD_CODES.values()}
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
    rows = (row for row in countries() if row["longitude"])
    return {row["iso3"]: (float(row["longitude"]), float(row["latitude"])) for row in rows}
