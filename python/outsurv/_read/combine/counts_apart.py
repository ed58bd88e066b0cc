"""Line up deaths and population that come in different files, or by different keys or ages."""

import math
from collections.abc import Sequence

import polars as pl

from outsurv._errors import DataError
from outsurv._frames.tidy import place, total
from outsurv._labels import words
from outsurv._read import internal
from outsurv._read.grid import Log
from outsurv._read.hints import hint_usage
from outsurv._read.stack import SOURCE_LABELS, Stack, all_rows

#: A year with a lower share of the other years' months or weeks is not whole. 52 of 53 weeks is.
_WHOLE_YEAR = 0.95
#: No population has had a higher yearly death rate at these ages together.
_HIGHEST_RATE_FROM_70 = 0.25
#: By how much a total may differ from the sum of its parts, through rounding.
_ROUNDING = 1e-3


def without_ages_given_elsewhere(stack: Stack, log: Log) -> pl.DataFrame:
    """Drop the oldest ages, if they have no population and another file has their open group.

    CDC WONDER has deaths by single years to 100, but a population only for 85+ as a whole.
    """
    frame = stack.frame
    if not any({"deaths", "exposure"} <= kind for kind in stack.kinds):
        return frame
    is_open = (pl.col(internal.END) == math.inf) & pl.col("exposure").is_not_null()
    if not frame.select(is_open.any()).item() or not frame["exposure"].has_nulls():
        return frame
    named = [name for name in stack.labels if _has_labels_in_every_file(frame, name)]
    table = [name for name in (*stack.core, *named) if name != "age"] or all_rows()
    open_age = pl.col("age").filter(is_open).max().over(table)
    covered = (pl.col("age") >= open_age) & pl.col("exposure").is_null()
    # Files that give a population for the same age hold different tables.
    given = pl.col("age").filter(pl.col("exposure").is_not_null())
    is_one_table = (given.n_unique() == given.len()).over(table)
    kept = frame.filter(~(covered & is_one_table).fill_null(False))
    if kept.height < frame.height:
        log.found("the oldest ages have no population, and another file's open group replaces them")
    return kept


def _has_labels_in_every_file(frame: pl.DataFrame, name: str) -> bool:
    if name.startswith((*SOURCE_LABELS, internal.ANCILLARY)) and name != internal.QUERY:
        return False
    return frame.drop_nulls(name)[internal.SOURCE].n_unique() == frame[internal.SOURCE].n_unique()


def _rows_of_deaths(stack: Stack) -> pl.Expr | None:
    """Which rows hold deaths, if the others hold the population and none holds both."""
    if set(stack.kinds) != {frozenset(["deaths"]), frozenset(["exposure"])}:
        return None
    return pl.col(internal.KIND) == stack.kinds.index(frozenset(["deaths"]))


def part_repeated_population(stack: Stack) -> None:
    """Set a population apart from its deaths, if each month or place of death repeats it."""
    names = [name for name in stack.labels if words.says(name, "of death", "months", "weeks")]
    if not names or stack.kinds != [frozenset(["deaths", "exposure"])]:
        return
    frame = stack.frame
    cell = [*stack.core, *(name for name in stack.labels if name not in names)]
    people = frame.unique([*cell, "exposure"], keep="first", maintain_order=True)
    if people.height == frame.height or people.n_unique(cell) < people.height:
        return
    deaths, exposure = (
        float(rows.filter(pl.col("age") >= 70)[name].sum())
        for rows, name in ((frame, "deaths"), (people, "exposure"))
    )
    if deaths > _HIGHEST_RATE_FROM_70 * exposure:  # Each month has its own share of the exposure.
        return
    people = people.drop("deaths", *names).with_columns(pl.lit(1).alias(internal.KIND))
    stack.frame = pl.concat([frame.drop("exposure"), people], how="diagonal")
    stack.kinds = [frozenset(["deaths"]), frozenset(["exposure"])]


def match_keys(stack: Stack, log: Log) -> None:
    """Join keys that differ only in name, and sum the deaths over those that only they have."""
    if (is_deaths := _rows_of_deaths(stack)) is None:
        return
    of_deaths, of_people = _own_labels(stack, is_deaths), _own_labels(stack, ~is_deaths)
    for name, labels in list(of_deaths.items()):
        twin = next((other for other, theirs in of_people.items() if theirs == labels), None)
        if twin and len(labels) > 1:
            log.caution(f"{_shown(twin)} was taken for {_shown(name)}, whose labels are the same")
            stack.frame = stack.frame.with_columns(pl.coalesce(name, twin).alias(name))
            stack.drop_labels([twin])
            del of_deaths[name], of_people[twin]
    cell = [*stack.core, *(n for n in stack.labels if n not in (*of_deaths, *of_people))]
    deaths, people = stack.frame.filter(is_deaths), stack.frame.filter(~is_deaths)
    splitting = _splitting(deaths, cell, list(of_deaths))
    if unmatched := _splitting(people, cell, list(of_people)):
        _refuse_unmatched(splitting, unmatched[0], log)
        return
    if splitting:
        deaths, hidden = _summed(deaths, cell, splitting, log)
        people = _without_exposure_at(people, hidden, cell)
        stack.frame = pl.concat([deaths, people], how="diagonal").select(stack.frame.columns)
    stack.drop_labels([*of_deaths, *of_people])


def _own_labels(stack: Stack, side: pl.Expr) -> dict[str, set[str]]:
    """The columns that only the rows of one `side` have, each with its labels."""
    names = [n for n in stack.labels if not n.startswith((*SOURCE_LABELS, internal.PERIOD))]
    rows, others = stack.frame.filter(side), stack.frame.filter(~side)
    return {
        name: set(rows[name].drop_nulls().unique().cast(pl.String))
        for name in names
        if not others[name].count()
    }


def _splitting(rows: pl.DataFrame, cell: list[str], names: list[str]) -> list[str]:
    """Those of the columns `names` that divide a `cell` into several rows."""
    cells = rows.n_unique(cell) if names else 0
    return [name for name in names if rows.n_unique([*cell, name]) > cells]


def _shown(name: str) -> str:
    if name.startswith(internal.LABEL):
        return "the header's groups"
    return repr(name.removeprefix(internal.ANCILLARY))


def _refuse_unmatched(of_deaths: list[str], of_people: str, log: Log) -> None:
    fault = f"The population is divided by {_shown(of_people)}, and the deaths are not"
    if not of_deaths:
        log.caution(fault)
        return
    hint = hint_usage("columns", {of_deaths[0]: "population", of_people: "population"})
    raise DataError(
        f"{log.origin}: {fault}, but by {', '.join(map(_shown, of_deaths))}. If two of these "
        f"are the same, give both one role, as in {hint}, and see that their labels agree."
    )


def _summed(
    deaths: pl.DataFrame, cell: list[str], names: list[str], log: Log
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The deaths of each `cell`, and the cells whose sum is missing though they have parts."""
    for name in names:
        if (label := _total_label(deaths, name)) is not None:
            log.caution(f"Only the deaths have {_shown(name)}, so its total {label!r} was taken")
            deaths = deaths.filter(pl.col(name) == label)
    if names := _splitting(deaths, cell, names):
        log.caution(
            f"Only the deaths have {', '.join(map(_shown, names))}, so they were summed over it; "
            "check that no label includes another"
        )
    for name in names:
        _warn_of_part_years(deaths, name, log)
    sums = deaths.group_by(cell, maintain_order=True).agg(
        total("deaths"),
        pl.col(internal.KIND, internal.SOURCE, internal.END).first(),
        parts=pl.len(),
    )
    hidden = sums.filter(pl.col("deaths").is_null(), pl.col("parts") > 1)
    if hidden.height:
        log.caution(f"Sums of deaths that lack a part are missing: {hidden.height:,}")
    return sums.drop("parts"), hidden


def _total_label(deaths: pl.DataFrame, name: str) -> object:
    """The label that stands for all the others, by its wording or by their sum."""
    sums = deaths.group_by(name).agg(pl.col("deaths").sum()).sort("deaths", name, descending=True)
    if sums.height < 2:
        return None
    label, largest = sums.row(0)
    rest = sums["deaths"].sum() - largest
    is_worded = words.says(str(label), "total") and not words.says(str(label), "remaining")
    is_sum = sums.height > 3 and abs(rest - largest) <= _ROUNDING * largest
    return label if is_worded or is_sum else None


def _warn_of_part_years(deaths: pl.DataFrame, name: str, log: Log) -> None:
    if "year" not in deaths.columns or not words.says(name, "months", "weeks", "quarters"):
        return
    parts = deaths.group_by("year").agg(parts=pl.col(name).n_unique()).sort("year")
    usual = max(parts["parts"])
    for year, count in parts.filter(pl.col("parts") < _WHOLE_YEAR * usual).iter_rows():
        log.caution(
            f"The deaths of {place({'year': year})} cover only {count} of the {usual} parts of a "
            "year, so its rates are too low"
        )


def _without_exposure_at(
    people: pl.DataFrame, cells: pl.DataFrame, cell: list[str]
) -> pl.DataFrame:
    """Null the exposure of `cells`, lest their missing sums pass for a few hidden deaths."""
    on = [name for name in cell if not name.startswith(SOURCE_LABELS)]
    mark = internal.scratch("hidden")
    marks = cells.select(on).unique().with_columns(pl.lit(True).alias(mark))
    marked = people.join(marks, on, how="left", nulls_equal=True, maintain_order="left")
    return marked.with_columns(exposure=pl.when(pl.col(mark).is_null()).then("exposure")).drop(mark)


def on_shared_ages(stack: Stack, table: Sequence[str], log: Log) -> pl.DataFrame:
    """Sum deaths and exposure that come apart, and by different age groups, to common groups."""
    if _rows_of_deaths(stack) is None:
        return stack.frame
    age, bound = pl.col("age"), internal.scratch("bound")
    shared = internal.scratch("shared")
    frame = stack.frame.with_columns(
        (pl.col(internal.KIND).n_unique().over(*table, "age") > 1).alias(shared)
    ).sort("age", maintain_order=True)
    last_shared = pl.when(shared).then(age).forward_fill().over(table or all_rows())
    frame = frame.with_columns(last_shared.fill_null(age).alias(bound))
    if (frame[bound] == frame["age"]).all():
        return stack.frame
    log.caution("Deaths and population have different age groups, and were summed to common ones")
    sums = [total(name) for name in stack.values]
    return frame.group_by(*table, internal.KIND, age=bound, maintain_order=True).agg(sums)
