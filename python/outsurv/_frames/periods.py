"""Whether a frame's tables are of periods or of birth cohorts."""

import polars as pl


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
