"""Add counts up over some keys, so that each death and each year lived counts once."""

from collections.abc import Sequence

import polars as pl

from outsurv._errors import DataError
from outsurv._frames.tidy import place, total
from outsurv._frames.totals import exposure_once, left_out
from outsurv._labels import totals, words
from outsurv._read import internal
from outsurv._read.grid import Log
from outsurv._read.quantities import QUANTITIES

#: A year with a lower share of the other years' months or weeks is not whole. 52 of 53 weeks is.
_WHOLE_YEAR = 0.95
#: No population has had a lower or a higher yearly death rate at these ages together.
_LOWEST_RATE_FROM_70, _HIGHEST_RATE_FROM_70 = 0.02, 0.25
_PARTS_OF_A_YEAR = ("months", "weeks", "quarters")
#: Columns that describe a row, and do not tell one from another.
_CARRIED = (internal.KIND, internal.SOURCE, internal.END)


def shown(name: str) -> str:
    """A key in a message."""
    if name.startswith(internal.LABEL):
        return "the header's groups"
    return repr(name.removeprefix(internal.ANCILLARY))


def summed(rows: pl.DataFrame, cell: Sequence[str], over: Sequence[str], log: Log) -> pl.DataFrame:
    """One of `rows` for each `cell`. A sum that lacks a part is missing, and marked as such."""
    rows = rows.drop(name for name in rows.columns if name in QUANTITIES and not rows[name].count())
    values = [name for name in rows.columns if name in QUANTITIES]
    for name in over:
        others = [*cell, *(other for other in over if other != name)]
        if values:
            rows = left_out(rows, [name], others, lambda text: log.caution(text.rstrip(".")))
        _warn_of_part_years(rows, name, log)
    _check_age_groups(rows, cell, over, log)
    sums = {name: total(name) for name in values}
    if "cause" in over and "exposure" in values:
        others = [*cell, *(name for name in over if name != "cause")]
        rows = rows.with_columns(exposure_once(others))
    elif {"deaths", "exposure"} <= set(values) and repeats_population(rows, cell):
        log.caution(
            f"The population is repeated for each {', '.join(map(shown, over))}, so the deaths "
            "were summed over it, and the population counted once"
        )
        sums["exposure"] = pl.col("exposure").first()
    if "deaths" in values:
        lacks_part = (pl.col("deaths").null_count() > 0) & (pl.len() > 1)
        sums[internal.LACKS_PART] = lacks_part.alias(internal.LACKS_PART)
    carried = [name for name in _CARRIED if name in rows.columns]
    result = rows.group_by(cell, maintain_order=True).agg(*sums.values(), pl.col(carried).max())
    if "deaths" in values and (count := result[internal.LACKS_PART].sum()):
        log.caution(f"Sums of deaths that lack a part are missing: {count:,}")
    if {"deaths", "exposure"} <= set(values):
        _warn_of_monthly_populations(result, over, log)
    return result


def repeats_population(rows: pl.DataFrame, cell: Sequence[str]) -> bool:
    """Whether all the `rows` of each `cell` have its whole population beside their deaths."""
    people = rows.unique([*cell, "exposure"], keep="first")
    if people.height == rows.height or people.n_unique(cell) < people.height:
        return False
    deaths, exposure = (
        float(frame.filter(pl.col("age") >= 70)[name].sum())
        for frame, name in ((rows, "deaths"), (people, "exposure"))
    )
    # With more deaths than that, each month has its own equal share of the exposure.
    return deaths <= _HIGHEST_RATE_FROM_70 * exposure


def total_label(rows: pl.DataFrame, name: str) -> str | None:
    """The label that stands for all the others, by its wording or by their sum."""
    counts = dict(rows.group_by(name).agg(pl.col("deaths").sum()).sort(name).iter_rows())
    label: str | None = totals.total_among(counts)
    return label


def _warn_of_monthly_populations(result: pl.DataFrame, over: Sequence[str], log: Log) -> None:
    """Twelve counts of the same people add up to person-months, which give rates far too low."""
    deaths, exposure = result.filter(pl.col("age") >= 70).select("deaths", "exposure").sum().row(0)
    name = next((name for name in over if words.says(name, *_PARTS_OF_A_YEAR)), None)
    if name and deaths < _LOWEST_RATE_FROM_70 * exposure:
        log.caution(
            f"The populations of each {shown(name)} were added up, which gives very low rates. If "
            "each is the whole population, divide by their number, as in per = { exposure = 12 }"
        )


def _warn_of_part_years(rows: pl.DataFrame, name: str, log: Log) -> None:
    if not {"year", "deaths"} <= set(rows.columns):
        return
    if not words.says(name, *_PARTS_OF_A_YEAR):
        return
    parts = rows.group_by("year").agg(parts=pl.col(name).n_unique()).sort("year")
    usual = max(parts["parts"])
    for year, count in parts.filter(pl.col("parts") < _WHOLE_YEAR * usual).iter_rows():
        log.caution(
            f"The deaths of {place({'year': year})} cover only {count} of the {usual} parts of a "
            "year, so its rates are too low"
        )


def _check_age_groups(
    rows: pl.DataFrame, cell: Sequence[str], over: Sequence[str], log: Log
) -> None:
    """Refuse to add `85+` to `85-89`."""
    if internal.END not in rows.columns:
        return
    groups = rows.select("age", internal.END).drop_nulls().unique()
    if groups["age"].is_unique().all():
        return
    uneven = rows.filter(pl.col(internal.END).drop_nulls().n_unique().over(cell) > 1)
    if uneven.height:
        raise DataError(
            f"{log.origin}: the group from age {uneven['age'][0]:g} is not the same for each "
            f"{', '.join(map(shown, over))}, so its counts cannot be summed."
        )
