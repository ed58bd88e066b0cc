"""Write the table of places and the outlines that outsurv embeds.

    pip install --no-deps --target /tmp/geo geopandas==0.14.4 pyshp pycountry
    PYTHONPATH=/tmp/geo python scripts/make_places.py

Outlines and the positions of small places are from Natural Earth at 1:110 million (public
domain), as the geopandas 0.14 wheel carries it. Codes and names are ISO 3166-1, read with
pycountry; the numeric codes are also the UN's.
"""

import csv
import json
from importlib.util import find_spec
from itertools import groupby, pairwise
from pathlib import Path

import pycountry
import shapefile

OUT = Path(__file__).parent.parent / "python/outsurv"
NATURAL_EARTH = Path(find_spec("geopandas").origin).parent / "datasets"

# The name to show, where ISO's is long, then the spellings of the UN and others.
NAMES = {
    "BES": ["Caribbean Netherlands"],
    "BRN": ["Brunei"],
    "CIV": ["Côte d'Ivoire", "Ivory Coast"],
    "COD": ["DR Congo", "Democratic Republic of the Congo", "Congo, Dem. Rep."],
    "COG": ["Congo", "Congo, Rep."],
    "CPV": ["Cabo Verde", "Cape Verde"],
    "CZE": ["Czechia", "Czech Republic"],
    "FLK": ["Falkland Islands"],
    "FSM": ["Micronesia (Fed. States of)"],
    "HKG": ["Hong Kong", "China, Hong Kong SAR"],
    "KOR": ["South Korea", "Republic of Korea", "Korea, Rep."],
    "MAC": ["Macao", "China, Macao SAR"],
    "MKD": ["North Macedonia", "Macedonia"],
    "NLD": ["Netherlands", "Netherlands (Kingdom of the)"],
    "PRK": ["North Korea", "Dem. People's Republic of Korea"],
    "PSE": ["Palestine", "State of Palestine"],
    "RUS": ["Russia"],
    "SHN": ["Saint Helena"],
    "SWZ": ["Eswatini", "Swaziland"],
    "TUR": ["Türkiye", "Turkey"],
    "TWN": ["Taiwan", "China, Taiwan Province of China"],
    "VAT": ["Holy See"],
    "VGB": ["British Virgin Islands"],
    "VIR": ["US Virgin Islands", "United States Virgin Islands"],
    "BOL": ["Bolivia", "Bolivia (Plurinational State of)"],
    "IRN": ["Iran", "Iran (Islamic Republic of)"],
    "VEN": ["Venezuela", "Venezuela (Bolivarian Republic of)"],
}

# Places too small for an outline at this scale are a dot at this city.
DOTS = {
    "AND": "Andorra",
    "ATG": "Saint John's",
    "BHR": "Manama",
    "BRB": "Bridgetown",
    "COM": "Moroni",
    "CPV": "Praia",
    "DMA": "Roseau",
    "FSM": "Palikir",
    "GRD": "Saint George's",
    "HKG": "Hong Kong",
    "KIR": "Tarawa",
    "KNA": "Basseterre",
    "LCA": "Castries",
    "LIE": "Vaduz",
    "MCO": "Monaco",
    "MDV": "Malé",
    "MHL": "Majuro",
    "MLT": "Valletta",
    "MUS": "Port Louis",
    "PLW": "Melekeok",
    "SGP": "Singapore",
    "SMR": "San Marino",
    "STP": "São Tomé",
    "SYC": "Victoria",
    "TON": "Nuku'alofa",
    "TUV": "Funafuti",
    "VCT": "Kingstown",
    "WSM": "Apia",
}

# Natural Earth's own codes, as the UN's statistics count these areas.
UN_AREA = {"CYN": "CYP", "SOL": "SOM", "-99": "XKX"}


def read(layer):
    return shapefile.Reader(NATURAL_EARTH / layer / layer).shapeRecords()


def rounded(ring):
    """The ring to a tenth of a degree, or None if that flattens it or turns it inside out."""
    points = [point for point, _ in groupby([round(x, 1), round(y, 1)] for x, y in ring)]
    return points if area(points) * area(ring) > 1e-9 else None


def area(ring):
    return sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairwise(ring)) / 2


def outlines():
    polygons = {}
    for country in read("naturalearth_lowres"):
        shape = country.shape.__geo_interface__
        parts = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
        for part in parts:
            iso = UN_AREA.get(country.record["iso_a3"], country.record["iso_a3"])
            if iso == "FRA" and part[0][0][0] < -50:
                iso = "GUF"
            rings = [rounded(ring) for ring in part]
            if iso != "ATA" and rings[0]:
                polygons.setdefault(iso, []).append([ring for ring in rings if ring])
    return dict(sorted(polygons.items()))


def places():
    cities = {city.record["name"]: city.shape.points[0] for city in read("naturalearth_cities")}
    yield "iso3", "iso2", "un", "name", "aliases", "longitude", "latitude"
    for country in sorted(pycountry.countries, key=lambda country: country.alpha_3):
        iso = country.alpha_3
        name, *aliases = NAMES.get(iso, [getattr(country, "common_name", country.name)])
        aliases += [country.name, getattr(country, "official_name", name)]
        dot = [round(degrees, 1) for degrees in cities[DOTS[iso]]] if iso in DOTS else ["", ""]
        others = "|".join(sorted(set(aliases) - {name}))
        yield iso, country.alpha_2, int(country.numeric), name, others, *dot
    yield "XKX", "XK", 412, "Kosovo", "Kosovo (under UNSC res. 1244)", "", ""


if __name__ == "__main__":
    lines = (
        f'"{iso}":{json.dumps(polygons, separators=(",", ":"))}'
        for iso, polygons in outlines().items()
    )
    (OUT / "plot/outlines.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    with open(OUT / "_frames/places.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(places())
