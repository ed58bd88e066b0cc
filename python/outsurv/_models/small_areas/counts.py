"""From a frame to checked counts: which keys are the area's, and which cells can be used."""

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._frames import numbers, periods, tidy
from outsurv._options import Errors
from outsurv._shorten import some

BOUND = "__bound"
"""The column of each interval's lower bound, as a number."""
IS_USABLE = pl.col("deaths").is_not_null() & (pl.col("exposure") > 0).fill_null(False)
"""Whether a cell takes part in the fit."""

_OLDEST = 150
_ALWAYS_APART = ("year", "cohort", "draw")
# No one dies at ten times a year. But the smallest cells can have deaths and no exposure, since
# that is often a head count on one day: a death or two, and more at old ages.
_HIGHEST_RATE, _STRAY_DEATHS, _STRAY_DEATHS_IF_OLD, _OLD_AGE = 10, 2, 20, 80
# Sources omit rows with few deaths. An absent row after a cell with this many is therefore more
# likely part of a wider interval.
_MANY_DEATHS = 100
# Offices hide counts under a threshold in this range. The bias matters from this share of cells.
_USUAL_THRESHOLDS, _MUCH_HIDDEN = (3, 20), 0.1


def checked(
    frame: pl.DataFrame, keys: list[str], errors: Errors
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `keys`, `age`, `BOUND` and the counts as floats, with NaN as null; and the wrong tables.

    Those are given by their keys. There are any only under `errors="null"`, and their counts become
    null so that they take no part in the fit.
    """
    read = {name: numbers.numeric(frame.schema, name) for name in ("deaths", "exposure")}
    read[BOUND] = numbers.ages(frame.schema)
    read = {name: column.cast(pl.Float64).fill_nan(None) for name, column in read.items()}
    rows = frame.select(*keys, "age").hstack(numbers.selected(frame, read, [*keys, "age"]))
    age, deaths, exposure = pl.col(BOUND), pl.col("deaths"), pl.col("exposure")
    stray = pl.when(age < _OLD_AGE).then(_STRAY_DEATHS).otherwise(_STRAY_DEATHS_IF_OLD)
    has_age = age.is_between(0, _OLDEST).fill_null(False)
    faults = [
        (
            ~has_age,
            f"Ages must be years from 0 to {_OLDEST}, but there is a row",
        ),
        ((deaths < 0) | deaths.is_infinite(), "deaths cannot be {deaths:g}"),
        ((exposure < 0) | exposure.is_infinite(), "exposure cannot be {exposure:g}"),
        (
            deaths > _HIGHEST_RATE * exposure + stray,
            "There cannot be {deaths:g} deaths in an exposure of {exposure:g}",
        ),
        (pl.struct(*keys, BOUND).is_duplicated(), "There is more than one row"),
    ]
    found = ((_first_cell(rows, wrong, keys), message) for wrong, message in faults)
    cause = next((f"{text.format(**cell[0])} {cell[1]}." for cell, text in found if cell), None)
    wrong_tables = rows.select(keys).clear()
    if cause and errors == "raise":
        raise DataError(cause)
    if cause:
        is_wrong = pl.any_horizontal(wrong for wrong, _ in faults)
        rows = rows.with_columns(__wrong=is_wrong).with_columns(pl.col("__wrong").any().over(keys))
        wrong_tables = rows.filter("__wrong").select(keys).unique()
        more = f", as are those of {wrong_tables.height - 1:,} more" * (wrong_tables.height > 1)
        warn(f"{cause} That table's rates are null{more}.")
        rows = rows.filter(has_age).unique([*keys, BOUND], maintain_order=True)
        rows = rows.with_columns(pl.when(~pl.col("__wrong")).then(deaths)).drop("__wrong")
    if cell := _first_cell(rows, (deaths > 0) & (exposure == 0) & (age < _OLD_AGE), keys):
        warn(f"Deaths with no exposure were left out of the fit, as {cell[1]}.")
    return rows, wrong_tables


def _first_cell(
    rows: pl.DataFrame, where: pl.Expr, keys: list[str]
) -> tuple[dict[str, object], str] | None:
    """The counts of the first cell, by its keys, that meets a condition, and its place in words."""
    found = rows.filter(where).sort(*keys, BOUND, nulls_last=True)
    if found.is_empty():
        return None
    row = found.row(0, named=True)
    age = "null" if row["age"] is None else row["age"]
    place = f"at age {age} ({tidy.place({key: row[key] for key in keys})})"
    return {name: row[name] for name in ("deaths", "exposure")}, place


def sex_keys(rows: pl.DataFrame, keys: list[str], over: str) -> list[str]:
    """`sex`, if it is a key, and the keys that only repeat it, such as its code."""
    if "sex" not in keys:
        return []
    sexes = rows["sex"].n_unique()
    others = [key for key in keys if key not in (over, "sex", *_ALWAYS_APART)] if sexes > 1 else []
    return ["sex", *(k for k in others if rows[k].n_unique() == rows.n_unique(["sex", k]) == sexes)]


def keys_fitted_apart(tables: pl.DataFrame, over: str) -> list[str]:
    """Of the columns of `tables`, those that neither name an area nor describe one.

    A code may tell apart a few areas of one name. `territory` marks an area's change of borders.
    """
    times = [name for name in tables.columns if name in _ALWAYS_APART and name != over]
    others = [name for name in tables.columns if name not in (over, *times)]
    names = tables[over].n_unique()
    codes = [
        name
        for name in others
        if name == "territory"
        or tables.n_unique([name, over]) == tables[name].n_unique() < 2 * names
    ]
    area = [over, *times, *codes]
    areas = tables.n_unique(area)
    crossed = [
        name for name in others if name not in codes and tables.n_unique([*area, name]) > areas
    ]
    return [*times, *crossed]


def within_ages_reached(rows: pl.DataFrame, apart: list[str]) -> pl.DataFrame:
    """`rows` without the ages past a birth cohort's last counts, whose rates are yet to come."""
    if "cohort" not in apart:
        return rows
    last = pl.col(BOUND).filter(IS_USABLE).max().over(apart)
    return rows.filter(~((pl.col(BOUND) > last).fill_null(False) & periods.is_cohort(rows.schema)))


def check_one_grid(rows: pl.DataFrame, keys: list[str], apart: list[str]) -> None:
    """Refuse a table with one age, and warn of one that seems to have wider intervals than others.

    `rows` are sorted by `keys` and age.
    """
    rank = pl.col(BOUND).rank("dense")
    rows = rows.with_columns(__rank=rank.over(apart) if apart else rank)
    last = pl.col("__rank").max()
    rows = rows.with_columns(__last=last.over(apart) if apart else last)
    if cell := _first_cell(rows, pl.col("__last") == 1, keys):
        raise DataError(
            f"Smoothing needs two ages or more, and there are counts only {cell[1]}. If a column "
            "that varies with age was taken for a key, pass by."
        )
    following = pl.col("__rank").shift(-1).over(keys).fill_null(pl.col("__last") + 1)
    # Many infants' deaths are often followed by few children's.
    is_large = (pl.col("deaths") >= _MANY_DEATHS) & (pl.col(BOUND) > 0)
    if cell := _first_cell(rows, is_large & (following > pl.col("__rank") + 1), keys):
        warn(
            f"Other areas have an age that is absent after the {cell[0]['deaths']:g} deaths "
            f"{cell[1]}. It was taken as missing. If that interval is wider instead, the rates are "
            "wrong: regroup all areas to the same ages first."
        )


def warn_of_hidden_small_counts(rows: pl.DataFrame, cells: int) -> None:
    """Warn if many of the `cells` seem to be missing because their counts are small."""
    shown = rows.filter(IS_USABLE & (pl.col("deaths") > 0))["deaths"].to_numpy()
    is_hidden = pl.col("deaths").is_null() & (pl.col("exposure") > 0)
    share = (cells - rows.height + rows.filter(is_hidden).height) / cells
    lowest, highest = _USUAL_THRESHOLDS
    if share >= _MUCH_HIDDEN and len(shown) and lowest <= shown.min() <= highest:
        warn(
            f"{share:.0%} of the cells are hidden or absent, and none shows fewer than "
            f"{shown.min():g} deaths. Leaving out small counts makes the smoothed rates too high, "
            "the more so the smaller the area, and the limits do not allow for it. Ask the source "
            "for wider age groups or several years at once."
        )


def warn_of_no_counts(rows: pl.DataFrame, area_keys: list[str], apart: list[str]) -> None:
    """Warn of rates that rest on no counts: of a whole table, of an area, or of an age."""
    table = [*apart, *(["sex"] if "sex" in rows.columns else [])]

    def is_empty(keys: list[str]) -> pl.Expr:
        return ~(IS_USABLE.any().over(keys) if keys else IS_USABLE.any())

    # Where no one is left at the oldest ages, nothing is missing.
    is_hidden = pl.col("exposure").ne_missing(0)
    cases = [
        (table, is_empty(table), "No area has counts{}, so those rates are null."),
        (
            area_keys,
            is_empty(area_keys) & ~is_empty(table),
            "There are no counts{}, so the rates there are those of a typical area.",
        ),
        (
            [*table, "age"],
            is_empty([*table, BOUND]) & is_hidden & ~is_empty(table),
            "No area has counts{}, so those rates follow the other ages and a usual age pattern.",
        ),
    ]
    for keys, where, message in cases:
        found = rows.filter(where)
        if found.is_empty():
            continue
        if not keys:
            warn(message.format(""))
            continue
        places = found.select(keys).unique().sort(keys, nulls_last=True)
        named = some([tidy.place(places.row(0, named=True))], of=places.height)
        warn(message.format(f" for {named}"))
