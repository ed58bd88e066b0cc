"""φ for every pair of subgroups."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from outsurv._errors import DataError
from outsurv._frames.labels import absent_labels, has_label
from outsurv._frames.overloads import AnyFrame
from outsurv._labels.natural_order import in_natural_order
from outsurv.plot import _series, _theme
from outsurv.plot._text import spelled_out

_MOST_LABELS = 60


def matrix(
    result: AnyFrame, *, order: Sequence[Any] | None = None, sides: tuple[str, str] = ("A", "B")
) -> _theme.Figure:
    """Draw the result of `subgroups` as a heat map of the chance that a row outlives a column.

    Other keys give up to six panels; beyond that, the latest year is drawn.

    Args:
        result: the result of `subgroups`, with up to 60 labels.
        order: the labels to draw, in their order. By default all are drawn, in natural order:
            5-10% before 10-15%.
        sides: the names of the rows and of the columns. A and B become males and females where
            the result is across the sexes.

    >>> import outsurv
    >>> import polars as pl
    >>> decades = outsurv.demo_data().filter(pl.col("year") % 20 == 0)
    >>> figure = outsurv.plot.matrix(outsurv.subgroups(decades, "year"))
    """
    rows = _series.result_rows(result, "phi", source="subgroups")
    keys = _series.label_columns(rows)
    group = next((k[:-2] for k in keys if k.endswith("_a") and f"{k[:-2]}_b" in keys), None)
    if group is None:
        raise DataError("A matrix takes the result of subgroups, with columns <group>_a and _b.")
    pair = [f"{group}_a", f"{group}_b"]
    if order is not None:
        wanted = _as_text(order, pl.concat([rows[name] for name in pair]).alias(group))
        rows = rows.filter(pl.all_horizontal(pl.col(pair).cast(pl.String).is_in(wanted)))
    rows, series, context = _series.few(rows, [key for key in keys if key not in pair])

    both = pl.concat([rows[name].cast(pl.String).fill_null("null") for name in pair]).alias(group)
    words = _series.words(both)
    shown = dict(zip(both, words, strict=True))
    if order is not None:
        names = [shown[label] for label in dict.fromkeys(wanted) if label in shown]
    elif isinstance(dtype := rows[pair[0]].dtype, pl.Enum):
        names = [shown[label] for label in dtype.categories if label in shown]
    else:
        names = in_natural_order(_series.labels(words))
    check_labels(group, len(names), "Filter the rows, or choose some with order.")
    cells = pl.DataFrame(
        {"a": words[: rows.height], "b": words[rows.height :], "phi": 100 * rows["phi"]}
    ).with_columns(series)
    if cells.select("series", "a", "b").is_duplicated().any():
        raise ValueError(
            "The result has several rows for a cell. Filter it to one draw or territory."
        )

    # A label has even odds against itself, unless its males meet its females.
    diagonal = cells.filter(pl.col("a") == pl.col("b"))["phi"]
    if sides == ("A", "B") and ((diagonal - 50).abs() > 1e-6).any():
        sides = ("Males", "Females")
    titles = [f"{side}: {group.replace('_', ' ')}" for side in sides]
    parts = cells.partition_by("series", maintain_order=True)
    charts = [_heat_map(part, names, titles, cells["phi"]) for part in parts]
    if len(parts) > 1:
        charts = [
            one.properties(title=_theme.title(part["series"][0], width=one.width))
            for one, part in zip(charts, parts, strict=True)
        ]
    heading = _theme.title("Probability that the row outlives the column (%)", context)
    return _theme.panels(charts).properties(title=heading)


def check_labels(group: str, count: int, remedy: str) -> None:
    """Refuse more labels than a matrix has room for."""
    if count > _MOST_LABELS:
        raise ValueError(
            f"A matrix shows at most {_MOST_LABELS} labels and {group} has {count:,}. {remedy}"
        )


def _as_text(order: Sequence[Any], labels: pl.Series) -> list[str]:
    """The labels that `order` names, as polars writes them."""
    known = labels.unique().to_frame()
    absent = absent_labels(known, labels.name, order)
    if absent or not len(order):
        raise ValueError(
            f"order must hold labels of {labels.name}, not {sorted(map(str, absent))}."
        )
    named = (known.filter(has_label(known.schema, labels.name, label)) for label in order)
    return pl.concat(named).to_series().cast(pl.String).to_list()


def _heat_map(
    cells: pl.DataFrame, names: list[str], titles: list[str], percent: pl.Series
) -> alt.LayerChart:
    step = max(26, min(64, 380 // len(names)))
    upright = max(map(len, names)) * 7 < step
    colour, dark_from = _theme.phi_colour(percent, gradientLength=140)
    style = {
        "labelOverlap": False,
        "labelLimit": 220,
        "ticks": False,
        "domain": False,
        "labelPadding": 6,
    }
    order = alt.Scale(domain=spelled_out(names), paddingInner=0.04)
    base = _theme.chart(cells.drop_nulls("phi")).encode(
        x=alt.X(
            "b:N",
            scale=order,
            axis=_theme.axis(title=titles[1], labelAngle=0 if upright else -45, **style),
        ),
        y=alt.Y("a:N", scale=order, axis=_theme.axis(title=titles[0], **style)),
    )
    dark = f"abs(datum.phi - 50) > {dark_from:.3f}"
    return _theme.layers(
        base.mark_rect().encode(color=colour),
        base.mark_text(
            fontSize=11 if step < 40 else 13, color=alt.expr(f"{dark} ? 'white' : 'black'")
        ).encode(text=alt.Text("phi:Q", format=".0f" if step < 40 else ".1f")),
        width=step * len(names),
        height=step * len(names),
    )
