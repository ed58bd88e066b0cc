"""A population that was counted on 1 January or 31 December, as the exposure of each year."""

import polars as pl

from outsurv._read import internal
from outsurv._read.grid import Log
from outsurv._read.quantities import QUANTITIES
from outsurv._shorten import some

_OTHER = internal.scratch("other count")


def as_exposure(rows: pl.DataFrame, cell: list[str], counted: str, log: Log) -> pl.DataFrame:
    """The mean of the counts at the two ends of each year, of which `counted` is dated in it."""
    name = "exposure" if "exposure" in rows.columns else "count"
    step = 1 if counted == "start" else -1
    on = [key for key in cell if key != internal.PERIOD and not _goes_with_year(rows, key)]
    others = rows.select(*on, pl.col(name).alias(_OTHER)).with_columns(pl.col("year") - step)
    others = others.unique(on, keep="first")
    rows = rows.join(others, on, how="left", nulls_equal=True, maintain_order="left")
    rows = rows.with_columns(((pl.col(name) + pl.col(_OTHER)) / 2).alias(name)).drop(_OTHER)
    lone = sorted(set(rows["year"].drop_nulls()) - set(others["year"]))
    if lone and len(set(rows.columns) & set(QUANTITIES)) == 1:
        # The first or last count serves only its neighbour. Deaths of its own year then lack one.
        rows = rows.filter(~pl.col("year").is_in(lone))
    if lone:
        log.found(f"no exposure for {some(lone)}, since the count at the other end is absent")
    return rows.rename({name: "exposure"})


def _goes_with_year(rows: pl.DataFrame, key: str) -> bool:
    """Whether a key only repeats the year, as `Year Code` does."""
    years = rows["year"].n_unique()
    return key != "year" and rows[key].n_unique() == years == rows.n_unique([key, "year"]) > 1


def warn_of_years_without(frame: pl.DataFrame, log: Log) -> None:
    """Name the years that have deaths but, for want of a second count, no exposure."""
    if not {"year", "deaths", "exposure"} <= set(frame.columns):
        return
    counts = frame.group_by("year").agg(pl.col("deaths", "exposure").count())
    if years := sorted(counts.filter(pl.col("deaths") > 0, exposure=0)["year"].drop_nulls()):
        log.caution(
            f"There is no exposure for {some(years)}: that takes the population at both ends of "
            "the year"
        )
