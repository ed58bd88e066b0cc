"""The life tables that two partners follow as they age through the calendar years."""

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._frames import periods, tidy
from outsurv._frames.sides import SEXES

# A year without a table is noted only if more than this share live to see it.
_NOTABLE_SHARE = 0.01


def followed(
    tables: pl.DataFrame, keys: list[str], ages: tuple[float, float], start: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One table for each sex, of the rows that a partner meets; and each couple's `__note`.

    `tables` are those of `life_table`, with their notes, by `keys`, sex and year. A year without a
    table takes that of the last year before it.
    """
    person = [*keys, "sex"]
    age, year, wanted = pl.col("age"), pl.col("year"), pl.col("__wanted")
    own_age = pl.when(SEXES.is_on(tables.schema, 0)).then(ages[0]).otherwise(ages[1])
    rows = periods.in_single_years(tables, person).sort(*person, "year", "age")
    _check_start(rows, person, start)
    rows = rows.with_columns(
        __end=age.shift(-1).over(*person, "year"),
        __next_year=year.shift(-1).over(*person, "age"),
    )
    end = pl.col("__end")
    middle = (age + end.fill_null(age + 1)) / 2
    rows = rows.with_columns(__wanted=start + (middle - own_age).clip(0).floor().cast(pl.Int64))
    is_met = (year <= wanted) & (pl.col("__next_year") > wanted).fill_null(True)
    rows = rows.filter(is_met).sort(*person, "age")
    # The first open interval that a partner enters is their last.
    rows = rows.filter(end.is_null().shift(fill_value=False).cum_sum().over(person) == 0)
    apart = tidy.first_row(rows, end != age.shift(-1).over(person))
    if apart:
        place = tidy.place({key: apart[key] for key in person})
        raise DataError(
            f"The age groups change after {apart['year']} ({place}). "
            "Give all years the same ones, with regroup or ungroup."
        )
    lived = rows.filter((end > own_age).fill_null(True))
    alive = (1 - pl.col("qx")).cum_prod().shift(fill_value=1).over(person)
    notable = lived.filter((alive > _NOTABLE_SHARE).fill_null(True))
    _warn_of_last_year(notable, keys)
    return rows.select(*person, "age", "qx", "ax", "mx"), _notes(notable, keys)


def _warn_of_last_year(rows: pl.DataFrame, keys: list[str]) -> None:
    """Warn if the partners outlive the tables' years."""
    is_held = pl.col("__next_year").is_null() & (pl.col("__wanted") > pl.col("year"))
    if held := tidy.first_row(rows, is_held):
        place = tidy.place({key: held[key] for key in keys})
        warn(
            f"The lives outlast the tables, so the rates of {held['year']} were held for all later "
            f"years{f' ({place})' if place else ''}. If mortality goes on falling, that makes "
            'them too short; model="ratio_trend" (--model) forecasts those years.'
        )


def _check_start(rows: pl.DataFrame, person: list[str], start: int) -> None:
    firsts = rows.group_by(person, maintain_order=True).agg(pl.col("year").min())
    late = tidy.first_row(firsts, pl.col("year") > start)
    if late:
        first = late.pop("year")
        raise DataError(f"start is {start}, and the first year is {first} ({tidy.place(late)}).")


def _notes(rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """The first year that had no table, and the first note of a table that was used."""
    rows = rows.sort("__wanted", maintain_order=True)
    held = pl.format("there are no rates for {}, so those of {} were used", "__wanted", "year")
    noted = pl.format("{} in {}: {}", "sex", "year", "note")
    parts = [held.filter(pl.col("__wanted") > pl.col("year")).first(), noted.drop_nulls().first()]
    note = pl.concat_str(parts, separator="; ", ignore_nulls=True).replace("", None).alias("__note")
    return rows.group_by(keys).agg(note) if keys else rows.select(note)
