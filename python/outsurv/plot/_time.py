"""The years of a result: their spans, which are projected, and which stands for the present."""

from datetime import date

import polars as pl

from outsurv._frames import periods
from outsurv._options import FIRST_PROJECTED, whole
from outsurv.plot._places import has_un_codes

# Up to the revision of 2019 the UN's tables were of five years each, and the last was of 2095–2100.
_UN_SPAN, _LAST_UN_SPAN = 5, 2095
_SPAN = r"^\s*([0-9]{4})\s*[-–]\s*([0-9]{4})\s*$"
TITLES = {"year": "Year", "cohort": "Year of birth", "start": "Starting year"}


def key(rows: pl.DataFrame) -> str | None:
    """The column `year` or `cohort`, or a couple's `start`, if it holds years."""
    names = TITLES if "years_together" in rows.columns else ("year", "cohort")
    named = (name for name in names if name in rows.columns)
    return next((name for name in named if years(rows[name]).count()), None)


def years(time: pl.Series) -> pl.Series:
    """As numbers. Of a span such as `2015-2020`, or of a date, the leading year."""
    if time.dtype.is_numeric():
        return time
    return time.to_frame("time").select(periods.years("time")).to_series()


def last_years(time: pl.Series) -> pl.Series:
    """The year in which each span ends. A single year ends in itself."""
    first = years(time)
    if time.dtype.is_numeric():
        return first
    last = time.cast(pl.String).str.extract(_SPAN, 2).cast(pl.Int64)
    return pl.select(pl.max_horizontal(first, last.alias("last"))).to_series()


def with_un_spans(rows: pl.DataFrame) -> pl.DataFrame:
    """The UN's five-year tables with `year` as a span: `read` keeps only their first years."""
    if "year" not in rows.columns or not rows["year"].dtype.is_integer():
        return rows
    year = rows["year"]
    if year.max() != _LAST_UN_SPAN or (year % _UN_SPAN).max() or not has_un_codes(rows):
        return rows
    return rows.with_columns(year=pl.format("{}-{}", "year", pl.col("year") + _UN_SPAN))


def projected(rows: pl.DataFrame, series: pl.Series, observed_until: int | None) -> pl.Series:
    """Which rows rest on a projection.

    Unless the user or the rows say so, those are the years from 2020 on, in a series that runs
    past the present year.
    """
    time = key(rows)
    if time is None:
        return pl.repeat(False, rows.height, eager=True)
    first = years(rows[time])
    if observed_until is not None:
        found = first > whole("observed_until", observed_until, 0, periods.MAX_YEAR)
    elif "forecast_share" in rows.columns:
        found = rows["forecast_share"] > 0
    elif has_history(rows):
        found = rows["draw"].is_not_null()
    elif says_its_variant(rows):
        found = ~_is_estimate(rows)
    else:
        dated = pl.DataFrame({"series": series, "last": last_years(rows[time])})
        runs_on = pl.col("last").max().over("series") > date.today().year
        found = dated.select(runs_on).to_series() & (first >= FIRST_PROJECTED)
    return found.fill_null(False).alias("projected")


def is_guessed(rows: pl.DataFrame, observed_until: int | None) -> bool:
    """Whether nothing says where the projections begin."""
    is_stated = "forecast_share" in rows.columns or has_history(rows) or says_its_variant(rows)
    return observed_until is None and not is_stated


def has_history(rows: pl.DataFrame) -> bool:
    """Whether observed years, which have no draw, stand beside the draws of a forecast."""
    return "draw" in rows.columns and 0 < rows["draw"].null_count() < rows.height


def says_its_variant(rows: pl.DataFrame) -> bool:
    return "variant" in rows.columns and bool(_is_estimate(rows).any())


def _is_estimate(rows: pl.DataFrame) -> pl.Series:
    """The UN's workbooks call the observed years `Estimates`, and the others `Medium` or so."""
    return rows["variant"].cast(pl.String).str.to_lowercase() == "estimates"


def latest(
    rows: pl.DataFrame, series: pl.Series, time: str, observed_until: int | None = None
) -> pl.DataFrame:
    """The rows of each series' last observed year, or of its first if all are projected."""
    year = pl.col("year")
    dated = pl.DataFrame({"series": series, "year": years(rows[time])})
    dated = dated.with_columns(projected=projected(rows, series, observed_until))
    shown = year.filter(~pl.col("projected")).max().fill_null(year.min())
    return rows.filter(dated.select(year.eq_missing(shown.over("series"))).to_series())


def present(rows: pl.DataFrame, time: str, observed_until: int | None = None) -> int:
    """The year that `latest` picks, with all the rows taken as one series."""
    one_series = pl.repeat("", rows.height, eager=True)
    return int(years(latest(rows, one_series, time, observed_until)[time])[0])
