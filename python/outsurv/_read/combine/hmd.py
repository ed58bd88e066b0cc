"""Combine HMD files quickly, by what their names and titles say that they hold."""

from collections import defaultdict

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read.grid import HmdTable, NoTableError, Table

#: For a quantity, those that make it needless. None stands for a life table.
_SUPERSEDED_BY: dict[str | None, set[str | None]] = {
    "mx": {None},
    "count": {None, "exposure", "mx"},
}
_ORDER = ("population", "year", "cohort", "territory", "grouping", "sex", "age")


def without_superseded(tables: list[Table]) -> list[Table]:
    """Leave out what a population's other files supersede, and tell its groupings apart."""
    held = defaultdict(set)
    groupings = set()
    for table in tables:
        if isinstance(table, HmdTable):
            held[table.identity.population, table.identity.cohort].add(table.identity.quantity)
            groupings.add(table.identity.grouping)
    kept = []
    for table in tables:
        if isinstance(table, HmdTable):
            identity = table.identity
            if (
                _SUPERSEDED_BY.get(identity.quantity, set())
                & held[identity.population, identity.cohort]
            ):
                why = "is not needed beside the same population's life tables or exposures"
                table.log.skipped = NoTableError(f"{table.log.origin} {why}.")
                continue
            if len(groupings - {None}) > 1:
                table.frame = table.frame.with_columns(
                    grouping=pl.lit(identity.grouping, pl.String)
                )
        kept.append(table)
    return kept


def combine(tables: list[Table]) -> pl.DataFrame | None:
    """One frame, if all `tables` are the HMD's and no two can hold the same cell."""
    files = [table for table in tables if isinstance(table, HmdTable) and table.pristine]
    if len({table.identity for table in files}) < len(tables):
        return None
    groups: dict[object, dict[str | None, list[pl.DataFrame]]] = defaultdict(dict)
    for table in files:
        identity = table.identity
        groups[identity.population, identity.cohort, identity.grouping].setdefault(
            identity.quantity, []
        ).append(table.frame)
    frames = []
    for by_quantity in groups.values():
        whole, *others = (pl.concat(f, how="diagonal", rechunk=False) for f in by_quantity.values())
        for other in others:
            if ("territory" in whole.columns) != ("territory" in other.columns):
                return None
            whole = _side_by_side(whole, other)
        frames.append(whole)
    frame = pl.concat(frames, how="diagonal", rechunk=False)
    return frame.select(name for name in (*_ORDER, *VALUE_COLUMNS) if name in frame.columns)


def _side_by_side(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    keys = [name for name in _ORDER if name in left.columns]
    if left.select(keys).equals(right.select(keys)):
        return left.hstack(right.drop(keys))
    joined = left.join(right, keys, how="full", coalesce=True, nulls_equal=True)
    return joined.sort(keys)
