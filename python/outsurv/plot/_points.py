"""From a result to the points of its lines over time, with their intervals."""

from dataclasses import dataclass

import polars as pl

from outsurv._errors import DataError
from outsurv.plot import _counted, _series, _time
from outsurv.plot._values import PHI, Value

_FANS = {"80": (0.1, 0.9), "95": (0.025, 0.975)}


@dataclass(frozen=True)
class Points:
    """A point for each series and time.

    `rows` has `series`, `time` and the value, and a `low…` and `high…` for each of the `bands`.
    Spans of years add `end`, `middle` and `span`; projections add `projected` and `dashed`; and
    series that are not all alike, as from two ages, add `peers`.
    """

    rows: pl.DataFrame
    counted: pl.DataFrame
    """The rows without totals and overlapping parts, for a range or a mean."""
    value: Value
    time: str
    """The result's column of years."""
    bands: list[str]
    shading: str
    """What the bands are, in words."""
    series: pl.Series
    """The series of each of the result's rows."""
    context: str
    """The caption that all series share."""

    @property
    def has_spans(self) -> bool:
        return "middle" in self.rows.columns

    @property
    def has_projections(self) -> bool:
        return "projected" in self.rows.columns


def of(
    rows: pl.DataFrame,
    value: Value = PHI,
    observed_until: int | None = None,
    *,
    marks_projections: bool = True,
) -> Points:
    time = _time.key(rows)
    if time is None:
        raise DataError("A trend needs a column year or cohort. For one year, try distributions.")
    keys = [key for key in _series.label_columns(rows) if key != value.column]
    sample = next((key for key in ("quantile", "draw") if key in keys), None)
    within = (time, "quantile", *(["variant"] if _time.says_its_variant(rows) else []))
    series, context = _series.name_series(rows, [key for key in keys if key not in within])

    first, last = _time.years(rows[time]), _time.last_years(rows[time])
    labels = {"series": series, "time": first}
    if (last > first).any():
        labels |= {"end": last, "middle": (first + last) / 2, "span": _series.words(rows[time])}
    projected = _time.projected(rows, series, observed_until)
    if marks_projections and projected.any():
        labels["projected"] = projected
    if (peers := _series.peers(rows)).n_unique() > 1:
        labels["peers"] = peers
    has_value = rows.select(value.scaled(value.column).is_not_null()).to_series()
    counts = pl.repeat(False, rows.height, eager=True)
    labels["counts"] = counts.scatter(
        has_value.arg_true(), _counted.once(rows.filter(has_value), keys)
    )

    points = pl.DataFrame(labels).with_columns(
        rows.select(value.scaled(value.column).alias(value.field))
    )
    if sample is None:
        limits, shading = _limits(rows, value)
        points = points.with_columns(rows.select(**limits))
    else:
        limits, shading = _of_draws(value) if sample == "draw" else _of_quantiles(rows, value)
        same = [name for name in labels if name not in ("series", "time", "counts")]
        groups = points.with_columns(level=rows[sample]).group_by("series", "time")
        points = groups.agg(*map(pl.first, same), pl.any("counts"), **limits)
    points = points.drop_nulls("time").sort("series", "time", value.field)
    if "projected" in points.columns:
        # The dashes start at the last observed point, so that the line has no gap.
        is_next = pl.col("projected").shift(-1, fill_value=False).over("series")
        points = points.with_columns(dashed=pl.col("projected") | is_next)
    bands = [name.removeprefix("low") for name in limits if name.startswith("low")]
    counted = points.filter("counts").drop("counts")
    return Points(points.drop("counts"), counted, value, time, bands, shading, series, context)


def _limits(rows: pl.DataFrame, value: Value) -> tuple[dict[str, pl.Expr], str]:
    """The limits that the result has beside its value."""
    kinds = {
        "": ("low", "high", "confidence interval"),
        "Bound": ("min", "max", "the least and the most that the hidden deaths allow"),
    }
    limits: dict[str, pl.Expr] = {}
    meanings = []
    for band, (*ends, meaning) in kinds.items():
        low, high = (f"{value.column}_{end}" for end in ends)
        if low in rows.columns and high in rows.columns:
            limits |= {f"low{band}": value.scaled(low), f"high{band}": value.scaled(high)}
            meanings.append(meaning)
    return limits, f"Shaded: {', and '.join(meanings)}." if meanings else ""


def _of_draws(value: Value) -> tuple[dict[str, pl.Expr], str]:
    drawn = pl.col(value.field)
    limits = {value.field: drawn.median()}
    for band, (low, high) in _FANS.items():
        limits[f"low{band}"] = drawn.quantile(low, "linear")
        limits[f"high{band}"] = drawn.quantile(high, "linear")
    return limits, "Median of the draws, with the central 80% and 95% shaded."


def _of_quantiles(rows: pl.DataFrame, value: Value) -> tuple[dict[str, pl.Expr], str]:
    """The levels in pairs from the outside in, and as the line the median or the one left over."""
    levels = rows["quantile"].drop_nulls().unique().sort().to_list()
    pairs = list(zip(levels[: len(levels) // 2], levels[::-1], strict=False))
    line = levels[len(levels) // 2] if len(levels) % 2 and 0.5 not in levels else 0.5

    def at(level: float) -> pl.Expr:
        return pl.col(value.field).filter(pl.col("level") == level).first()

    limits, said = {value.field: at(line)}, []
    for band, (low, high) in enumerate(pairs):
        limits |= {f"low{band}": at(low), f"high{band}": at(high)}
    if line in levels:
        said.append("Line: the median." if line == 0.5 else f"Line: the quantile {line:g}.")
    if pairs:
        between = ", and ".join(f"{low:g} to {high:g}" for low, high in pairs)
        said.append(f"Shaded: the quantiles {between}.")
    return limits, " ".join(said)
