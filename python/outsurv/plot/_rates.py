"""Observed death rates, and the curves fitted to them."""

from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np
import polars as pl

from outsurv._errors import DataError
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._models.pair import Pair
from outsurv._models.surface import Surface, surfaces
from outsurv._options import Curve, TableOptions, ValueOptions, check, only
from outsurv._signature import takes
from outsurv.plot import _series, _theme

if TYPE_CHECKING:
    from typing_extensions import Unpack

_FITS = {
    "gompertz": "Lines: Gompertz curves, fitted on ages 20 to 100.",
    "graduated": "Lines: smoothing splines, which pass into Kannisto curves from age 80.",
    "observed": "Lines: the same, with any gaps filled in.",
}
# The curves end here by default in `sexgap`.
_OMEGA = 110


@takes(ValueOptions)
def rates(
    frame: AnyFrame,
    *,
    curve: Curve = "gompertz",
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    **options: "Unpack[ValueOptions]",
) -> _theme.Figure:
    """Draw the observed death rates by age on a log scale, with the curves that `sexgap` fits.

    Up to six pairs of tables get a panel each; from a frame with more, the latest year is drawn.
    An age without deaths has no dot.

    Args:
        frame: a tidy frame of counts, rates or life tables, by single years of age.
        curve: `"gompertz"`, `"graduated"` or `"observed"`, as in `sexgap.zenith`.
        group: the column that tells the two groups apart.
        a: the label of group A.
        b: the label of group B.

    >>> import outsurv
    >>> outsurv.plot.rates(outsurv.demo_data().filter(year=2019), curve="graduated").title.text
    ['Death rates: United States, 2019']
    """
    check("curve", curve, Curve)
    pair = Pair.of(tidy.as_eager(frame), group, a, b, only(TableOptions, options))
    tables = pair.rows(tidy.as_eager(pair.frame))
    keys = [*pair.keys, *(["year"] if "year" in tables.columns else [])]
    tables, series, context = _series.few(tables, keys)
    names = ["males", "females"] if pair.sides.are_sexes else _series.words(pair.labels).to_list()
    labels, charts, notes = _series.labels(series), [], []
    for label in labels:
        (surface,) = surfaces(pair, tables.filter(series == label))
        try:
            points, note = _points(surface, curve, names)
        except DataError as error:
            raise DataError(f"{label}: {error}") from None
        charts.append(_panel(points, names))
        notes.append(f"Note: {note}." if note else "")
    reading = f"Dots: observed. {_FITS[curve]}"
    if len(charts) == 1:
        heading = ": ".join(filter(None, ("Death rates", context)))
        return charts[0].properties(title=_theme.title(heading, reading, *notes))
    charts = [
        one.properties(width=380, height=220, title=_theme.title(label, note, width=380))
        for one, label, note in zip(charts, labels, notes, strict=True)
    ]
    figure = _theme.panels(charts, share_y=True)
    return figure.properties(title=_theme.title("Death rates", context, reading))


def _points(year: Surface, curve: Curve, names: list[str]) -> tuple[pl.DataFrame, str | None]:
    """Each side's `observed` and `fitted` rate by age, and a note on what was filled in."""
    # Imported here, since it loads scipy, which no other figure waits for.
    from outsurv.sexgap._trajectory import fitted_curves

    year.require_single_years()
    fitted, note = fitted_curves(year, curve, _OMEGA)
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = year.deaths[:, 0] / year.exposure[:, 0]
    ages, sides = np.arange(_OMEGA - fitted.shape[1], _OMEGA), []
    for side, name in enumerate(names):
        seen = pl.DataFrame({"age": year.ages, "observed": observed[side]})
        line = pl.DataFrame({"age": ages, "fitted": fitted[side]})
        sides.append(seen.join(line, on="age", how="left").with_columns(side=pl.lit(name)))
    rates = pl.col("observed", "fitted")
    return pl.concat(sides).with_columns(pl.when(rates.is_finite() & (rates > 0)).then(rates)), note


def _panel(points: pl.DataFrame, names: list[str]) -> alt.LayerChart:
    def rate(field: str) -> alt.Y:
        axis = _theme.axis(format="~f", values=[10.0**power for power in range(-8, 3)])
        scale = alt.Scale(type="log", nice=False, padding=8)
        return alt.Y(f"{field}:Q", title="Deaths per person-year", scale=scale, axis=axis)

    base = _theme.chart(points).encode(
        x=_theme.x("age", "Age (years)", grid=False), color=_theme.colour("side", names)
    )
    return _theme.layers(
        base.mark_circle(size=16, opacity=0.6).encode(y=rate("observed")),
        base.mark_line(strokeWidth=1.5).encode(y=rate("fitted")),
    )
