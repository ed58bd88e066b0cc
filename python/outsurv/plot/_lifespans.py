"""Two distributions of lifespans, and φ as a picture of them."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import altair as alt
import polars as pl

from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides
from outsurv._options import Options, given, warn_of_no_effect, without_intervals
from outsurv._signature import takes
from outsurv.plot import _series, _theme
from outsurv.plot._pairs import Pairs
from outsurv.plot._text import spelled_out
from outsurv.plot._theme import SIDE_A, SIDE_B

if TYPE_CHECKING:
    from typing_extensions import Unpack


@takes(Options)
def distributions(
    frame: AnyFrame,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[Options]",
) -> _theme.Figure:
    """Draw both distributions of age at death, with their overlap shaded and φ stated.

    Up to six pairs of tables get a panel each; from a frame with more, the latest year is drawn.

    Args:
        frame: a tidy frame of life tables, rates or counts.
        group: the column that tells the two groups apart.
        a: the label of group A, whose chance of outliving B is φ.
        b: the label of group B.

    >>> import outsurv
    >>> figure = outsurv.plot.distributions(outsurv.demo_data(), from_age=50)
    >>> figure.title.subtitle[0][:3]
    'φ ='
    """
    return _figure(
        _pairs(frame, Sides(group, a, b), options), overlap_marks, "Shaded: the overlap."
    )


@takes(Options)
def area(
    frame: AnyFrame,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[Options]",
) -> _theme.Figure:
    """Draw φ as an area: B's deaths, each weighted by the share of A that is still alive.

    The shaded part of B's distribution is φ = Σ d_B(x) l_A(x), with l_A in the middle of each
    interval, which splits ties equally. Panels are as in `distributions`.

    Args:
        frame: a tidy frame of life tables, rates or counts.
        group: the column that tells the two groups apart.
        a: the label of group A, whose chance of outliving B is φ.
        b: the label of group B.

    >>> import outsurv
    >>> figure = outsurv.plot.area(outsurv.demo_data())
    """
    if options.get("ties", "equal") != "equal":
        raise ValueError("The area is φ with equal ties. For another rule, draw distributions.")
    return _figure(
        _pairs(frame, Sides(group, a, b), options),
        _area_marks,
        "φ is the shaded share of the area under the orange curve.",
    )


def _pairs(frame: AnyFrame, sides: Sides, options: Options) -> Pairs:
    """The pairs, compared without the measures and intervals that the figure does not show."""
    used = without_intervals(options)
    used.pop("measures", None)
    unused = given(options, *(name for name in options if name not in used))
    warn_of_no_effect(unused, "on this figure")
    return Pairs(frame, sides, {**used, "measures": ()})


def overlap_marks(base: alt.Chart, pairs: Pairs, shape: Any) -> list[Any]:
    height = _theme.y("share", pairs.density, zero=True, format="~f")
    base = base.encode(x=_theme.x("age", pairs.axis, grid=False), y=height)
    overlap = base.transform_calculate(share="min(datum.a, datum.b)")
    sides = _keyed(base, dict(zip(pairs.names, (SIDE_A, SIDE_B), strict=False)))
    return [
        overlap.mark_area(color=_theme.PALE, opacity=0.5, interpolate=shape),
        *(
            sides[name]
            .transform_calculate(share=f"datum.{side}")
            .mark_line(strokeWidth=2, strokeJoin="round", interpolate=shape)
            for side, name in zip("ab", pairs.names, strict=True)
        ),
    ]


def _area_marks(base: alt.Chart, pairs: Pairs, shape: Any) -> list[Any]:
    base = base.encode(x=_theme.x("age", pairs.axis, grid=False))
    a, b = pairs.names
    above, density = ("Survivors", "Deaths") if pairs.lifespans else ("Share above", "Density")
    colours = {f"{above}, {a}": SIDE_A, f"{density}, {b}": SIDE_B, "Their product": "#F0B98F"}
    alive, dying, product = _keyed(base, colours).values()
    left = alt.LayerChart(
        layer=[
            product.transform_calculate(share="datum.b * datum.alive / 100").mark_area(
                interpolate=shape
            ),
            dying.transform_calculate(share="datum.b").mark_line(strokeWidth=2, interpolate=shape),
        ]
    ).encode(y=_theme.y("share", pairs.density, zero=True, format="~f"))
    right = alive.mark_line(strokeWidth=2, interpolate=shape).encode(
        y=_theme.y(
            "alive", f"{above} (%)", zero=True, grid=False, orient="right", titleColor=SIDE_A
        ).scale(domain=[0, 100])
    )
    return [alt.LayerChart(layer=[left, right]).resolve_scale(y="independent")]


def _keyed(base: alt.Chart, colours: dict[str, str]) -> dict[str, Any]:
    """For each name, `base` in that name's colour, all under one legend."""
    scale = alt.Scale(domain=spelled_out(list(colours)), range=list(colours.values()))
    legend = _theme.legend(orient="bottom")
    base = base.encode(color=alt.Color("key:N", scale=scale, legend=legend))
    return {name: base.transform_calculate(key=json.dumps(spelled_out(name))) for name in colours}


def _figure(
    pairs: Pairs, marks: Callable[[alt.Chart, Pairs, str], list[Any]], reading: str
) -> _theme.Figure:
    rows = _series.result_rows(pairs.compare(), "phi", source="compare")
    rows, series, context = _series.few(rows.drop_nulls("phi"), _series.label_columns(rows))
    rows, series = _series.middle(rows, series)
    if "draw" in rows.columns:
        reading += " Of the draws, the median."
    curves, shape, tail = pairs.curves(rows, series)
    alone = rows.height == 1
    size = {} if alone else {"width": 380, "height": 220}
    heading = " against ".join(pairs.names)
    heading = heading.capitalize() if pairs.by_sex else heading
    charts = []
    for label, phi in zip(series, rows["phi"], strict=True):
        base = _theme.chart(curves.filter(pl.col("series") == label).drop("series"))
        stated = f"φ = {phi:.1%}."
        if alone:
            named = ": ".join(filter(None, (heading, context)))
            title = _theme.title(named, f"{stated} {reading}", tail)
        else:
            title = _theme.title(label, stated, width=size["width"])
        charts.append(_theme.layers(*marks(base, pairs, shape), **size).properties(title=title))
    if alone:
        return charts[0]
    figure = _theme.panels(charts, share_y=marks is overlap_marks)
    return figure.properties(title=_theme.title(heading, context, reading, tail))
