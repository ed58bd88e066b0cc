"""The time of a frame's tables: periods or birth cohorts, and their years."""

import polars as pl

from outsurv._errors import DataError, warn

MAX_YEAR = 9999
# Tables further apart than this are of single years with gaps between them.
_LONGEST_PERIOD = 10


def has_both(schema: pl.Schema) -> bool:
    """Whether the frame has `year` and `cohort`, as a download of both kinds of table has."""
    return "year" in schema and "cohort" in schema


def rows_by(own: str) -> pl.Expr:
    """The rows by `year`, or by `cohort`, of a frame that has both, each with the other null."""
    other = "cohort" if own == "year" else "year"
    return pl.col(own).is_not_null() | pl.col(other).is_null()


def is_cohort(schema: pl.Schema) -> bool | pl.Expr:
    """Whether the tables follow birth cohorts: all alike, or else row by row."""
    if "cohort" not in schema:
        return False
    # A study's cohorts, such as "treated", are no years of birth.
    born = schema["cohort"].is_numeric() or years("cohort").is_not_null()
    return ~rows_by("year") & born if has_both(schema) else born


def years(name: str) -> pl.Expr:
    """A column of text as years. Of a span such as `2015-2020`, or of a date, the leading year."""
    return pl.col(name).cast(pl.String).str.extract(r"^\s*([0-9]{1,4})").cast(pl.Int64)


def in_single_years(frame: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """`frame` with a whole number in `year`, and a table of several years repeated for each.

    Such a table is labelled `2015-2020`, or by its first year in a series of even steps. Where
    spans overlap, a year takes the one whose middle is nearest.
    """
    first = _first_year(frame)
    is_yearly = frame.select((first.unique().sort().diff() == 1).all()).item()
    if is_yearly and frame.schema["year"].is_numeric():
        return frame.with_columns(year=first)
    spans = frame.select(*keys, "year").unique().with_columns(__first=first).sort("__first")
    spans = spans.with_columns(__last=_last_year(spans, keys))
    each_year = pl.int_ranges("__first", pl.col("__last") + 1)
    spans = spans.with_columns(__year=each_year).explode("__year").drop_nulls("__year")
    distance = (pl.col("__first") + pl.col("__last") - 2 * pl.col("__year")).abs()
    nearest = spans.sort(distance, -pl.col("__first")).unique([*keys, "__year"], keep="first")
    rows = frame.join(nearest, on=[*keys, "year"], nulls_equal=True, maintain_order="left")
    return rows.with_columns(year="__year").select(frame.columns)


def _first_year(frame: pl.DataFrame) -> pl.Expr:
    year, is_number = pl.col("year"), frame.schema["year"].is_numeric()
    first = year.cast(pl.Int64, strict=False) if is_number else years("year")
    is_year = first.is_between(0, MAX_YEAR) & (first == year if is_number else True)
    wrong = frame.select(year.unique(maintain_order=True)).filter(~is_year.fill_null(False))
    if wrong.height:
        raise DataError(f"Column 'year' must hold calendar years, not {wrong.item(0, 0)!r}.")
    return first


def _last_year(spans: pl.DataFrame, keys: list[str]) -> pl.Series:
    """The last year of each table. `spans` are in the order of their `__first` years."""
    first = pl.col("__first")
    stated = pl.col("year").cast(pl.String).str.extract(r"^\s*[0-9]{4}\D+([0-9]{4})\s*$")
    to_next = first.shift(-1) - first
    usual = to_next.median().floor().cast(pl.Int64)
    length = pl.when(usual <= _LONGEST_PERIOD).then(pl.min_horizontal(to_next, usual)).otherwise(1)
    ends = spans.select(stated=stated.cast(pl.Int64), length=length.over(keys) if keys else length)
    longest = ends.select(pl.col("length").filter(pl.col("stated").is_null()).max()).item()
    if (longest or 1) > 1:
        warn(f"The tables are {longest} years apart, so each stands for that many from its own on.")
    return ends["stated"].fill_null(spans["__first"] + ends["length"] - 1)
