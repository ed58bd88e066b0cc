"""Contributions to a change, by age."""

from itertools import pairwise

import altair as alt
import polars as pl

from outsurv._errors import DataError
from outsurv._frames import companions
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.tidy import result_keys
from outsurv._options import Decomposed, warn_of_no_effect
from outsurv._shorten import some
from outsurv._verbs.decompose import DECOMPOSITION_COLUMNS
from outsurv.plot import _series, _theme
from outsurv.plot._theme import PALETTE
from outsurv.plot._values import SIDES

_MOST_BARS = 30
_NAMES = {
    "gap": "the gap in life expectancy",
    "ex": "life expectancy",
    **{f"ex_{suffix}": f"the life expectancy of {side}" for suffix, side in SIDES.items()},
}


def decomposition(result: AnyFrame, *, measure: Decomposed = "phi") -> _theme.Figure:
    """Draw the result of `decompose` as bars by age, stacked by sex, or by cause if there is one.

    Single years are summed to five. Other keys give up to six panels.

    Args:
        result: the result of `decompose`.
        measure: what was decomposed, for a result that lacks the column `decomposed`.

    >>> import outsurv
    >>> parts = outsurv.decompose(outsurv.demo_data(), 1970, 2010, measure="gap")
    >>> outsurv.plot.decomposition(parts).title.text
    ['Change in the gap in life expectancy, by age and sex, from 1970 to 2010']
    """
    rows = _series.result_rows(result, "age", "contribution", source="decompose")
    keys = [key for key in _series.label_columns(rows, "contribution") if key != "age"]
    described = [name for name in DECOMPOSITION_COLUMNS if name in keys]
    described = [
        name for name in described if name not in result_keys(rows.columns, "contribution")
    ]
    keys = [key for key in keys if key not in described]
    if "cause" in keys:
        repeats = companions.repeating(rows, ["cause"], keys)
        keys = [key for key in keys if key not in repeats]
    # The compared column is the last key before age.
    sides = [key for key in keys[::-1] if key == "sex"] or [k for k in keys[::-1] if k != "cause"]
    if not sides and not described:
        raise DataError("There is no column sex, or other column of the two groups compared.")
    stacked = "cause" if "cause" in keys else next(iter(sides), None)
    if "decomposed" in described:
        measure = _stated_measure(rows["decomposed"], measure)
    span = ""
    if {"along", "along_start", "along_end"} <= {*described}:
        spans = _spans(rows)
        if spans.n_unique() == 1:
            span = f", {spans[0]}"
        else:
            rows, keys = rows.with_columns(spans), [*keys, spans.name]
    rows, series, context = _series.few(
        rows.drop_nulls("contribution"), [key for key in keys if key != stacked]
    )
    name, unit, factor = "φ", "percentage points", 100
    if measure != "phi":
        name, unit, factor = _NAMES.get(measure, measure), "years", 1
    bands = _bands(sorted(rows["age"].unique()))
    bars = rows.select(
        series,
        part=_largest(_series.words(rows[stacked]), rows["contribution"])
        if stacked
        else pl.lit(""),
        age=pl.col("age").replace_strict(bands, return_dtype=pl.String),
        change=factor * pl.col("contribution"),
    )
    bars = bars.group_by("series", "part", "age", maintain_order=True).agg(pl.col("change").sum())
    parts = _series.labels(bars["part"])
    parts = ["male", "female"] if set(parts) == {"male", "female"} else parts

    panels = bars.partition_by("series", maintain_order=True)
    size = {} if len(panels) == 1 else {"width": 420, "height": 220}
    order = alt.Scale(domain=list(dict.fromkeys(bands.values())))
    across = alt.X(
        "age:O",
        scale=order,
        axis=_theme.axis(title="Age (years)", labelAngle=-45, labelOverlap=False),
    )
    up = _theme.y("change", f"Contribution ({unit})", zero=True)
    heading = f"Change in {name}, by age{f' and {stacked}' if stacked else ''}{span}"
    charts: list[alt.LayerChart] = []
    for panel in panels:
        base = _theme.chart(panel).encode(x=across)
        net = base.transform_aggregate(change="sum(change)", groupby=["age"])
        total = (
            f"In all: {panel['change'].sum():+.2f} {unit}.".replace("-", "−")
            + " Dots: the net of each age."
        )
        words = (heading, context) if len(panels) == 1 else (panel["series"][0],)
        layers = _theme.layers(
            base.mark_bar().encode(y=up, color=_theme.colour("part", parts, keyed=bool(stacked))),
            _theme.chart([{"change": 0}]).mark_rule(color=_theme.INK).encode(y=up),
            net.mark_circle(color=_theme.INK, stroke="white", size=32, opacity=1).encode(y=up),
            **size,
        )
        charts.append(layers.properties(title=_theme.title(*words, total)))
    if len(charts) == 1:
        return charts[0]
    return _theme.panels(charts, share_y=True).properties(title=_theme.title(heading, context))


def _stated_measure(decomposed: pl.Series, given: Decomposed) -> Decomposed:
    """The one measure that the result says it is of."""
    stated: list[Decomposed] = decomposed.drop_nulls().unique(maintain_order=True).to_list()
    if len(stated) > 1:
        raise DataError(
            f"The rows are of {some(stated)}, and a figure shows one. Filter them first."
        )
    if stated and given not in ("phi", *stated):
        warn_of_no_effect(["measure"], f"on a decomposition of {stated[0]}")
    return stated[0] if stated else given


def _spans(rows: pl.DataFrame) -> pl.Series:
    """What each row's change is between: `from 1970 to 2010`, or `from Sweden to Norway`."""
    ends = pl.concat([rows["along_start"], rows["along_end"]]).alias(rows["along"][0])
    words = _series.words(ends)
    return ("from " + words[: rows.height] + " to " + words[rows.height :]).alias("_span")


def _bands(ages: list[float]) -> dict[float, str]:
    """The label of the bar that each age falls in."""
    bounds = ages
    if len(ages) > _MOST_BARS:
        bounds = [age for age in ages if age == ages[0] or age == 1 or age % 5 == 0]
    names = {
        low: f"{low:g}" if high - low <= 1 else f"{low:g}–{high - 1:g}"
        for low, high in pairwise(bounds)
    }
    names[bounds[-1]] = f"{bounds[-1]:g}+"
    return {age: names[max(bound for bound in bounds if bound <= age)] for age in ages}


def _largest(parts: pl.Series, contribution: pl.Series) -> pl.Series:
    """The parts, with the smallest merged where there are more than colours."""
    if parts.n_unique() <= len(PALETTE):
        return parts
    sizes = pl.DataFrame({"part": parts, "size": contribution.abs()}).group_by("part").sum()
    kept = sizes.sort("size", "part", descending=True)["part"][: len(PALETTE) - 1]
    return parts.replace_strict({part: part for part in kept}, default="all others")
