"""The lifespans of two laws, with their means and standard deviations."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from outsurv import _options
from outsurv._models import quadrature
from outsurv._models.continuous import phi_continuous, survival_and_inverse
from outsurv.plot import _theme
from outsurv.plot._theme import chart

_STEPS = 300
# The share of deaths that is left out of the picture at either end.
_TAIL = 0.0005


def laws(
    a: Any, b: Any, *, names: tuple[str, str] = ("A", "B"), from_age: float | None = None
) -> alt.LayerChart:
    """Draw the lifespans of two laws, each with its mean and standard deviation, and state φ.

    Args:
        a: A's law, from `outsurv.laws`, or a continuous one from `scipy.stats`.
        b: B's law.
        names: what the legend calls A and B.
        from_age: draw only those who are alive at this age. The means stay ages at death.

    >>> from outsurv.laws import Normal
    >>> laws(Normal(mean=75, sd=15), Normal(mean=80, sd=15)).title.subtitle[0][:10]
    'φ = 40.7%.'
    """
    labels = [str(name) for name in _options.pair("names", names)]
    if labels[0] == labels[1]:
        raise ValueError(f"names must be two different names, and both are {labels[0]!r}.")
    phi, start = phi_continuous(a, b, from_age=from_age), _options.start(from_age)
    for name, law in (("a", a), ("b", b)):
        if hasattr(law, "std") and not np.isfinite(law.std()):
            raise ValueError(f"{name} has no finite standard deviation to draw.")
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        curves = [survival_and_inverse(name, law, start) for name, law in (("a", a), ("b", b))]
        # Each law has steps of its own, since one can be far narrower than the other.
        edges = [np.linspace(age(1 - _TAIL), age(_TAIL), _STEPS) for _, age in curves]
        shares, weights = quadrature.rule()
        densities, moments = [], []
        for label, (alive, age), ages in zip(labels, curves, edges, strict=True):
            deaths = age(shares)
            mean = float(deaths @ weights)
            sd = float(np.sqrt((deaths - mean) ** 2 @ weights))
            name = f"{label}: mean {mean:.1f}, SD {sd:.1f}"
            middles, density = (
                (ages[1:] + ages[:-1]) / 2,
                -100 * np.diff(alive(ages)) / np.diff(ages),
            )
            densities.append(pl.DataFrame({"law": name, "age": middles, "share": density}))
            top = float(np.interp(mean, middles, density))
            moments.append({"law": name, "age": mean, "share": top, "sd": sd})
    spreads = pl.DataFrame(moments).with_columns(
        low=pl.col("age") - pl.col("sd"),
        high=pl.col("age") + pl.col("sd"),
        # Low in the picture and at two heights, so that the bars do not hide each other.
        level=pl.col("share").min() * pl.Series([0.3, 0.2]),
    )

    colour = _theme.colour("law", spreads["law"].to_list())

    def placed(marks: Any, x: str, y: str, **more: str) -> Any:
        across = _theme.x(x, "Age at death (years)", grid=False)
        up = _theme.y(y, "Deaths (% per year of age)", zero=True, format="~f")
        return marks.encode(x=across, y=up, color=colour, **more)

    base = chart(spreads)
    heading = _theme.title(
        f"{labels[0]} against {labels[1]}" + ("" if start is None else f", from age {start:g}"),
        f"φ = {phi:.1%}. Dashed: the means. Bars: one standard deviation (SD) on either side.",
    )
    return _theme.layers(
        placed(chart(pl.concat(densities)).mark_line(strokeWidth=2), "age", "share"),
        placed(base.mark_rule(strokeDash=[4, 3]), "age", "share").encode(y2=alt.datum(0)),
        placed(base.mark_rule(strokeWidth=2.5), "low", "level", x2="high:Q"),
        placed(base.mark_circle(size=45, opacity=1), "age", "level"),
    ).properties(title=heading)
