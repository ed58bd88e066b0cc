"""Line up deaths and population that come in different files, or by different keys or ages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from outsurv._errors import DataError
from outsurv._frames.tidy import total
from outsurv._read import internal
from outsurv._read.combine import sums
from outsurv._read.combine.sums import shown
from outsurv._read.grid import Log
from outsurv._read.hints import hint_usage
from outsurv._read.stack import SOURCE_LABELS, Stack, all_rows

#: Two keys are one if they share so many labels, and this share of those of the shorter list.
_FEWEST_SHARED, _SHARE_SHARED = 5, 0.8


@dataclass
class Matching:
    """What was done about the keys that only the deaths or only the population had."""

    #: The population's keys that are the deaths' under another name.
    twins: dict[str, str] = field(default_factory=dict)
    #: The deaths' keys whose total was taken, with its label.
    totals: dict[str, str] = field(default_factory=dict)
    summed: list[str] = field(default_factory=list)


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


def match_keys(stack: Stack, log: Log, *, keeps_causes: bool) -> Matching:
    """Join keys that differ only in name, and sum the deaths over those that only they have.

    With `keeps_causes`, the deaths stay apart by `cause`, and each cause gets the population.
    """
    done = Matching()
    if (is_deaths := _rows_of_deaths(stack)) is None:
        return done
    _warn_of_unequal_spans(stack, is_deaths, log)
    of_deaths, of_people = _own_labels(stack, is_deaths), _own_labels(stack, ~is_deaths)
    for name, labels in list(of_deaths.items()):
        if twin := _twin(labels, of_people):
            alike = "the same" if labels == of_people[twin] else "mostly the same"
            log.caution(f"{shown(twin)} was taken for {shown(name)}, whose labels are {alike}")
            stack.frame = stack.frame.with_columns(pl.coalesce(name, twin).alias(name))
            stack.drop_labels([twin])
            done.twins[twin] = name
            del of_deaths[name], of_people[twin]
    shared = [*stack.core, *(n for n in stack.labels if n not in (*of_deaths, *of_people))]
    causes = ["cause"] if keeps_causes and "cause" in of_deaths else []
    of_deaths = {name: labels for name, labels in of_deaths.items() if name not in causes}
    deaths, people = stack.frame.filter(is_deaths), stack.frame.filter(~is_deaths)
    splitting = _splitting(deaths, [*shared, *causes], list(of_deaths))
    if unmatched := _splitting(people, shared, list(of_people)):
        _refuse_unmatched(splitting, unmatched[0], log)
        return done
    if splitting:
        deaths = _one_count_for_each(deaths, [*shared, *causes], splitting, done, log)
    if causes:
        people = _for_each_cause(people, deaths, shared)
    if splitting or causes:
        stack.frame = pl.concat([stack.frame.clear(), deaths, people], how="diagonal")
    stack.drop_labels([*of_deaths, *of_people])
    return done


def _warn_of_unequal_spans(stack: Stack, is_deaths: pl.Expr, log: Log) -> None:
    """Deaths of 2010-2015 and a population of 2010 have the same `year`, but do not go together."""
    if internal.PERIOD not in stack.labels or "year" not in stack.core:
        return
    spans = stack.tables().select("year", span=internal.PERIOD, is_deaths=is_deaths).unique()
    deaths, people = (spans.filter(is_deaths=side).drop_nulls() for side in (True, False))
    unequal = deaths.join(people, ["year", "span"], how="anti").join(people, "year").sort("year")
    if unequal.height:
        log.caution(
            f"The deaths of {unequal['span'][-1]} stand beside the population of "
            f"{unequal['span_right'][-1]}, so their rates are wrong unless both are means for a "
            "year. A layout can sum the one over the years of the other"
        )


def _twin(labels: set[str], others: dict[str, set[str]]) -> str | None:
    """The one of the `others` that has these `labels`. One side may list regions beside towns."""
    for name, theirs in others.items():
        fewest = max(_FEWEST_SHARED, _SHARE_SHARED * min(len(labels), len(theirs)))
        if (theirs == labels and len(labels) > 1) or (
            sum(not label.isdigit() for label in labels & theirs) >= fewest
        ):
            return name
    return None


def _for_each_cause(people: pl.DataFrame, deaths: pl.DataFrame, shared: list[str]) -> pl.DataFrame:
    table = [name for name in shared if name != "age" and not name.startswith(SOURCE_LABELS)]
    causes, people = (
        deaths.select(*table, "cause").unique(maintain_order=True),
        people.drop("cause"),
    )
    if not table:
        return people.join(causes, how="cross")
    return people.join(causes, table, nulls_equal=True, maintain_order="left_right")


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


def _refuse_unmatched(of_deaths: list[str], of_people: str, log: Log) -> None:
    fault = f"The population is divided by {shown(of_people)}, and the deaths are not"
    if not of_deaths:
        log.caution(fault)
        return
    hint = hint_usage("columns", {of_deaths[0]: "population", of_people: "population"})
    raise DataError(
        f"{log.origin}: {fault}, but by {', '.join(map(shown, of_deaths))}. If two of these "
        f"are the same, give both one role, as in {hint}, and see that their labels agree."
    )


def _one_count_for_each(
    deaths: pl.DataFrame, cell: list[str], names: list[str], done: Matching, log: Log
) -> pl.DataFrame:
    """The deaths of each `cell`: the total of each of the keys `names`, or else the sum over it."""
    for name in names:
        if (label := sums.total_label(deaths, name)) is not None:
            log.caution(f"Only the deaths have {shown(name)}, so its total {label!r} was taken")
            deaths = deaths.filter(pl.col(name) == label)
            done.totals[name] = label
    if names := _splitting(deaths, cell, names):
        log.caution(
            f"Only the deaths have {', '.join(map(shown, names))}, so they were summed over it; "
            "check that no label includes another"
        )
        done.summed = names
        return sums.summed(deaths, cell, names, log)
    return deaths


def without_exposure_of_partial_sums(frame: pl.DataFrame, cell: Sequence[str]) -> pl.DataFrame:
    """Null the exposure where a sum lacks a part, lest it pass for a few hidden deaths."""
    if not {internal.LACKS_PART, "exposure"} <= set(frame.columns):
        return frame
    is_whole = ~pl.col(internal.LACKS_PART).any().over(cell)
    return frame.with_columns(exposure=pl.when(is_whole).then("exposure"))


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
    counts = [total(name) for name in stack.values]
    return frame.group_by(*table, internal.KIND, age=bound, maintain_order=True).agg(counts)
