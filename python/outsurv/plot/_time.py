"""The years of a result, and which of them stands for the present."""

from datetime import date

import polars as pl

from outsurv._frames import periods

# The first projected year of the UN's World Population Prospects 2019. Later revisions, and other
# sources, begin later, and a life table does not say whether it was observed.
_FIRST_PROJECTED = 2020


def key(rows: pl.DataFrame) -> str | None:
    """The column `year` or `cohort`, if it holds years."""
    named = (name for name in ("year", "cohort") if name in rows.columns)
    return next((name for name in named if years(rows[name]).count()), None)


def years(time: pl.Series) -> pl.Series:
    """As numbers. Of a span such as `2015-2020`, or of a date, the leading year."""
    if time.dtype.is_numeric():
        return time
    return time.to_frame("time").select(periods.years("time")).to_series()


def is_projected(year: pl.Expr) -> pl.Expr:
    """Whether the years run past the last that can have been observed."""
    return year.max() >= date.today().year


def present(year: pl.Expr) -> pl.Expr:
    """The last year; of years that run into the future, the last that is likely to be observed."""
    observed = year.filter(year < _FIRST_PROJECTED).max().fill_null(year.min())
    return pl.when(is_projected(year)).then(observed).otherwise(year.max())


def latest(rows: pl.DataFrame, series: pl.Series, time: str) -> pl.DataFrame:
    """The rows of each series' `present`."""
    year = pl.col("year")
    dated = pl.DataFrame({"series": series, "year": years(rows[time])})
    return rows.filter(dated.select(year.eq_missing(present(year).over("series"))).to_series())
