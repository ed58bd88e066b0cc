"""φ on a map."""

import json
from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from outsurv._errors import DataError
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.places import identify
from outsurv._shorten import some
from outsurv.plot import _places, _series, _theme, _time

PLACE_KEYS = ("population", "country", "code", "iso3", "iso")
_FEW_YEARS = 4
_MOST_PANELS = 12


def world(result: AnyFrame, *, year: int | Sequence[int] | None = None) -> _theme.Figure:
    """Draw φ on a map, with a panel for each year on one colour scale. It needs no network.

    Places are matched by HMD code, ISO code, UN code or English name, in the column `population`
    or `code`. Those that cannot be drawn, such as regions, are named under the title, and all of
    them in the chart's `usermeta["not_drawn"]`.

    Args:
        result: the result of a comparison, with one φ for each place and year.
        year: up to twelve years to draw; of a span, its first year. By default they are all if
            there are up to four, or else the latest that is no projection and has nine tenths of
            the fullest year's places.

    >>> import outsurv
    >>> import polars as pl
    >>> made_up = pl.DataFrame({"population": ["FRATNP", "GBR_SCO"], "phi": [0.36, 0.4]})
    >>> outsurv.plot.world(made_up).usermeta
    {'not_drawn': ['Scotland']}
    """
    rows = _series.result_rows(result, "phi", source="period, cohort or compare")
    years = [] if year is None else np.ravel(year).tolist()
    time = _time.key(rows)
    if not years and time and rows[time].n_unique() <= _FEW_YEARS:
        years = _time.years(rows.drop_nulls("phi")[time]).drop_nulls().unique().to_list()
    places, not_drawn, context = map_rows(rows, years)
    places = _with_projections_named(places, rows)
    parts = places.partition_by("time", maintain_order=True)
    width = 720 if len(parts) == 1 else 440
    maps = [atlas(part, places["phi"], width) for part in parts]
    if len(parts) > 1:
        maps = [
            one.properties(title=_theme.title(part["time"][0]))
            for one, part in zip(maps, parts, strict=True)
        ]
    else:
        context = ", ".join(filter(None, (context, places["time"][0])))
    heading = _theme.title(
        _series.question(rows),
        f"{context}. Grey: no data.".lstrip(". "),
        f"Not drawn: {some(not_drawn, 8, '; ')}." if not_drawn else "",
        width=720,
    )
    return _theme.panels(maps).properties(title=heading, usermeta={"not_drawn": not_drawn})


def _with_projections_named(places: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    time = _time.key(rows)
    if time is None:
        return places
    projected = _time.projected(rows, pl.repeat("", rows.height, eager=True), None)
    names = _panel_names(rows[time]).filter(projected).unique()
    return places.with_columns(pl.col("time").replace({n: f"{n}, projected" for n in names}))


def map_rows(
    rows: pl.DataFrame, years: list[int], observed_until: int | None = None
) -> tuple[pl.DataFrame, list[str], str]:
    """The places to draw, the names of those that cannot be drawn, and their common caption."""
    place_keys = [key for key in PLACE_KEYS if key in rows.columns]
    if not place_keys:
        raise DataError("A map needs a column population or code that names countries.")
    time = _time.key(rows)
    named = _series.words(rows[place_keys[0]].alias("population"))
    is_region = dict(zip(named, _places.is_region(rows), strict=True))
    rows = _in_years(rows.drop_nulls("phi"), time, years, observed_until)
    iso = [
        rows[key]
        .cast(pl.String)
        .replace_strict(
            {text: place.iso for text, place in identify(rows[key].unique()).items()},
            default=None,
            return_dtype=pl.String,
        )
        for key in place_keys
    ]
    places = rows.select(
        iso=pl.coalesce(iso),
        name=_series.words(rows[place_keys[0]].alias("population")),
        time=_panel_names(rows[time]) if time else pl.lit(""),
        phi=100 * pl.col("phi"),
    )
    drawable = places["iso"].is_in([*_places.outlines(), *_places.dots()]).fill_null(False)
    if not drawable.any():
        raise DataError(f"No place can be drawn among: {some(_series.labels(places['name']), 8)}.")
    others = [key for key in _series.label_columns(rows) if key not in (*place_keys, time)]
    if not places.filter(drawable).select("name", "time").is_unique().all():
        varying = [key for key in others if rows[key].n_unique() > 1]
        if varying != ["territory"]:
            raise ValueError(
                "A map shows one φ for each place and year. "
                f"Filter the result to one {' and '.join(varying) or 'row for each'}."
            )
    # Of two populations of one country, the shorter name is the whole: France, not its civilians.
    drawn = (
        places.filter(drawable).reverse().sort(pl.col("name").str.len_chars(), maintain_order=True)
    )
    drawn = drawn.unique(["iso", "time"], keep="first", maintain_order=True).sort("time", "iso")
    not_drawn = sorted({*named} - {*drawn["name"]}, key=lambda name: (is_region[name], name))
    shared = [key for key in others if rows[key].n_unique() == 1]
    return drawn, not_drawn, _series.name_series(rows, shared)[1]


def atlas(places: pl.DataFrame, percent: pl.Series, width: int) -> alt.LayerChart:
    """One map, coloured on the scale of all of `percent`."""
    features = [
        {
            "type": "Feature",
            "id": iso,
            "geometry": {"type": "MultiPolygon", "coordinates": polygons},
        }
        for iso, polygons in _places.outlines().items()
    ]
    dots = [
        row | dict(zip(("longitude", "latitude"), _places.dots()[row["iso"]], strict=True))
        for row in places.to_dicts()
        if row["iso"] in _places.dots()
    ]
    colour, _ = _theme.phi_colour(percent, orient="bottom", gradientLength=220)
    encoding: dict[str, Any] = {
        "color": colour,
        "tooltip": [
            alt.Tooltip("name:N", title="Place"),
            alt.Tooltip("phi:Q", title="φ (%)", format=".1f"),
        ],
    }
    # As text, the outlines escape the validation of each of their 20,000 numbers.
    land = alt.Chart(
        {"values": json.dumps(features, separators=(",", ":")), "format": {"type": "json"}}
    )
    values = alt.LookupData(data={"values": places.to_dicts()}, key="iso", fields=["name", "phi"])
    return _theme.layers(
        land.mark_geoshape(fill="#BBBBBB", stroke="white", strokeWidth=0.3),
        land.mark_geoshape(stroke="#555555", strokeWidth=0.25)
        .transform_lookup("id", from_=values)
        .transform_filter("isValid(datum.phi)")
        .encode(**encoding),
        _theme.chart(dots)
        .mark_circle(size=width / 26, opacity=1, stroke="#555555", strokeWidth=0.5)
        .encode(longitude="longitude:Q", latitude="latitude:Q", **encoding),
        width=width,
        height=int(width * 0.45),
    ).project("equalEarth")


def _panel_names(time: pl.Series) -> pl.Series:
    """Each row's year or span. Spans that begin together and end apart share a panel."""
    first = _time.years(time)
    named = pl.DataFrame(
        {"own": _series.words(time), "first": _series.words(first.alias(time.name))}
    )
    is_shared = pl.col("own").n_unique().over("first") == 1
    return named.select(pl.when(is_shared).then("own").otherwise("first")).to_series()


def _in_years(
    rows: pl.DataFrame, time: str | None, years: list[int], observed_until: int | None
) -> pl.DataFrame:
    if time is None:
        if years:
            raise DataError("There is no column year or cohort to choose a year from.")
        return rows
    dated = _time.years(rows[time]).alias("year")
    if not years:
        places = dated.drop_nulls().value_counts(name="n")
        well_covered = places.filter(pl.col("n") >= 0.9 * pl.col("n").max())
        covered = rows.filter(dated.is_in(well_covered["year"].to_list()))
        years = [_time.present(covered, time, observed_until)]
    if len(years) > _MOST_PANELS:
        raise ValueError(f"A map has at most {_MOST_PANELS} panels, not {len(years)}.")
    known = sorted(dated.drop_nulls().unique())
    for year in years:
        if year not in known:
            raise ValueError(
                f"No place has a φ in {year!r}. The years are: {some(known[::-1], 8)}."
            )
    return rows.filter(dated.cast(pl.Float64).is_in([float(year) for year in years]))
