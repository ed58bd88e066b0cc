"""Give each absent age interval a row of nulls, so that its neighbour is not taken to be wider.

CDC WONDER leaves out the rows of under ten deaths, and many databases those of none. An interval is
absent if the labels' upper bounds leave a gap, or if a table plainly has the ages of the other
tables in its file but for a few. Survivors need no such rows, since they hold for any ages.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from outsurv._frames.tidy import place
from outsurv._read import internal
from outsurv._read.grid import Log
from outsurv._read.stack import Stack

Ages = tuple[float, ...]
_OF_INTERVALS = ("deaths", "exposure", "mx", "qx", "px", "dx")
#: Labels in which the tables of one series differ.
_WITHIN_SERIES = ("year", "cohort", "territory", "sex", internal.PERIOD)
#: With this many deaths in its first group, a table does not start late for want of deaths.
_PLENTY_OF_DEATHS = 100
#: How many of a file's most common sets of ages are tried as the grid of another table.
_GRIDS_TRIED = 5
_SHAPE, _START, _THIN = map(internal.scratch, ("shape", "start", "thin"))


@dataclass(frozen=True)
class _Shape:
    """The ages of a table, and what else decides which ones it lacks."""

    ages: Ages
    #: Where each interval ends, if its label says so.
    ends: tuple[float | None, ...]
    #: The first age of any table in its series.
    series_start: float
    #: Whether it starts with so few deaths that earlier rows may be hidden.
    is_thin: bool
    kind: int
    source: int

    @property
    def peers(self) -> tuple[int, int | None]:
        """What the tables have in common whose ages it may share. Bounds hold across files."""
        is_bounded = any(end is not None for end in self.ends[:-1] or self.ends)
        return self.kind, None if is_bounded else self.source


def add_absent_ages(stack: Stack, table: Sequence[str], log: Log) -> pl.DataFrame:
    """The stack's rows, and a row of nulls for each interval that a `table` lacks."""
    frame, keys = stack.frame, [*table, internal.KIND]
    kinds = [i for i, kind in enumerate(stack.kinds) if not kind.isdisjoint(_OF_INTERVALS)]
    if not kinds or all("lx" in kind for kind in stack.kinds):
        return frame
    rows = frame.filter(pl.col(internal.KIND).is_in(kinds), pl.col("age").is_finite())
    if "lx" in stack.values:
        with_survivors = frame.filter(pl.col("lx").is_not_null()).select(*table, internal.SOURCE)
        on = list(table) or [internal.SOURCE]
        rows = rows.join(with_survivors.select(on).unique(), on, how="anti", nulls_equal=True)
    tables = _described(rows, keys)
    facts = ["age", internal.END, _START, _THIN, internal.KIND, internal.SOURCE]
    distinct = tables.group_by(_SHAPE).agg(pl.col(facts).first(), pl.len())
    shapes = {
        key: (_Shape(tuple(ages), tuple(ends), *rest), count)
        for key, ages, ends, *rest, count in distinct.iter_rows()
    }
    peers: dict[object, Counter[Ages]] = defaultdict(Counter)
    for shape, count in shapes.values():
        peers[shape.peers][shape.ages] += count
    grids = {key: _Grids(counts) for key, counts in peers.items()}
    oldest = max((shape.ages[-1] for shape, _ in shapes.values()), default=0)
    absent = [
        (key, age)
        for key, (shape, _) in shapes.items()
        for age in _absent(shape, grids[shape.peers], oldest)
    ]
    if not absent:
        return frame
    added = pl.DataFrame(absent, {_SHAPE: pl.UInt64, "age": frame.schema["age"]}, orient="row")
    added = tables.select(*keys, _SHAPE).join(added, _SHAPE, maintain_order="left_right")
    _warn(added, table, log)
    return pl.concat([frame, added.drop(_SHAPE)], how="diagonal")


def _described(rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """A row for each table, with the fields of `_Shape` and a hash of them."""
    is_thin = pl.lit(False)
    if "deaths" in rows.columns:
        is_thin = pl.col("deaths").sort_by("age").first().fill_null(0) < _PLENTY_OF_DEATHS
    tables = rows.group_by(keys, maintain_order=True).agg(
        pl.col("age", internal.END).sort_by("age"),
        pl.col(internal.SOURCE).min(),
        is_thin.alias(_THIN),
    )
    series = [key for key in keys if key not in _WITHIN_SERIES]
    tables = tables.with_columns(pl.col("age").list.first().min().over(series).alias(_START))
    lists = pl.col("age", internal.END).list.eval(pl.element().fill_null(-1).cast(pl.Float64))
    facts = tables.select(lists, _START, _THIN, internal.KIND, internal.SOURCE)
    return tables.with_columns(facts.hash_rows().alias(_SHAPE))


class _Grids:
    """The sets of ages of some tables: that of all together, and then the most common."""

    def __init__(self, counts: Counter[Ages]) -> None:
        self.all = tuple(sorted({age for ages in counts for age in ages}))
        self.common = [ages for ages, _ in counts.most_common(_GRIDS_TRIED)]
        self.last_ages: Counter[float] = Counter()
        for ages, count in counts.items():
            self.last_ages[ages[-1]] += count


def _absent(shape: _Shape, grids: _Grids, oldest: float) -> list[float]:
    """The first age of each interval that a table lacks. No table has an age past `oldest`."""
    ages = shape.ages
    if shape.peers[1] is None:
        grid = grids.all
        inner = _in_gaps(shape, grid)
        end = shape.ends[-1]
        later = [] if end is None or end > oldest else [end, *(age for age in grid if age > end)]
    else:
        grid = next((g for g in (grids.all, *grids.common) if _has_holes(ages, g)), ())
        inner = [age for age in grid if ages[0] < age < ages[-1] and age not in ages]
        # Bare numbers do not say whether the last group is open, and open ages do differ.
        is_odd_one = grids.last_ages[ages[-1]] == 1 and grids.last_ages.total() > 2
        grid = grid or next((g for g in (grids.all, *grids.common) if _is_run_of(ages, g)), ())
        is_closed = shape.ends[-1] is None and (bool(inner) or is_odd_one)
        later = [age for age in grid if age > ages[-1]] if is_closed else []
    earlier = [age for age in grid if age < ages[0]]
    if not (inner or shape.is_thin):  # It may be meant to start late, as a table by education is.
        earlier = [age for age in earlier if age >= shape.series_start]
    return sorted({*earlier, *inner, *later})


def _in_gaps(shape: _Shape, grid: Ages) -> list[float]:
    """The ages that lie between the end of one interval and the start of the next."""
    absent = []
    for end, following in zip(shape.ends, shape.ages[1:], strict=False):
        if end is not None and following - end >= 1:
            absent += [end, *(age for age in grid if end < age < following)]
    return absent


def _is_run_of(ages: Ages, grid: Ages) -> bool:
    """Whether the `ages` follow each other in `grid`."""
    return ages == tuple(age for age in grid if ages[0] <= age <= ages[-1])


def _has_holes(ages: Ages, grid: Ages) -> bool:
    """Whether the `ages` are those of `grid` but for some, as opposed to a coarser grid."""
    if not set(ages) <= set(grid) or _is_run_of(ages, grid):
        return False
    position = {age: i for i, age in enumerate(grid)}
    adjacent = [position[b] - position[a] == 1 for a, b in pairwise(ages)]
    widths = [b - a for a, b in pairwise(ages)]
    # The groups of a chosen grid never narrow with age, nor is only the last closed one wider.
    is_chosen = widths == sorted(widths) and not all(adjacent[:-1])
    return not is_chosen and sum(adjacent) * 2 >= len(adjacent)


def _warn(added: pl.DataFrame, table: Sequence[str], log: Log) -> None:
    first = added.row(0, named=True)
    where = place({key: first[key] for key in table if not internal.is_internal(key)})
    log.caution(
        f"Absent age groups were added as missing: {added.height:,}, the first at age "
        f"{first['age']:g}{f' of {where}' if where else ''}. If the source hides small counts or "
        "zeros, export it again with those rows shown"
    )
