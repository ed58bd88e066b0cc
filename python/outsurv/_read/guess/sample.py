"""A few of a frame's tables, on which columns are tried against the life-table identities.

The identities here are rough, and run on columns of unknown meaning and scale. No result is
computed by them.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

import polars as pl

from outsurv._labels import words
from outsurv._read.distinct import run_starts
from outsurv._read.grid import Log
from outsurv._read.mortality import ByAge
from outsurv._read.quantities import QUANTITIES

Record = dict[str, Any]
#: What a column should be, from a row, the next row and the years between them.
Identity = Callable[[Record, Record, float], float | None]
#: Enough tables for a median, and few enough to check in Python.
_TABLES = 24


class Sample:
    """A few tables of `frame`, as rows. Renaming or dropping a column here does so there too.

    The `keys` tell the tables apart. The `trusted` columns were named by a hint, and are never
    dropped.
    """

    def __init__(self, frame: pl.DataFrame, keys: list[str], log: Log, trusted: set[str]) -> None:
        self.frame, self.log, self.trusted = frame, log, trusted
        self.is_by_cause = any(words.says(key, "cause") for key in keys)
        #: The name that each of the frame's value columns had at first, by its name now.
        self.claimed = {name: name for name in frame.columns if name in QUANTITIES}
        #: The denominator of each column that was rescaled, by the name that it had at first.
        self.per: dict[str, float] = {}
        #: Why columns were renamed or dropped.
        self.reasons: list[str] = []
        #: The warning for each column that was rescaled.
        self.scaled: dict[str, str] = {}
        starts = run_starts((frame[key] for key in keys), frame.height)
        table_of_run = pl.repeat(0, int(starts.sum()), dtype=pl.UInt64, eager=True)
        for seed, key in enumerate(keys):  # One by one, as `hash_rows` would copy them all.
            table_of_run ^= frame[key].filter(starts).hash(seed)
        distinct = table_of_run.unique(maintain_order=True)
        some = distinct.gather_every(len(distinct) // _TABLES + 1)
        run = starts.cum_sum() - 1
        chosen = table_of_run.is_in(some.implode()).gather(run)
        table = table_of_run.gather(run.filter(chosen)).alias("table")
        values = [column.filter(chosen) for column in frame if column.name in (*QUANTITIES, "age")]
        sample = pl.DataFrame([*values, table])
        parts = sample.drop_nulls("age").sort("age").partition_by("table")
        self.tables: list[list[Record]] = [part.head(200).to_dicts() for part in parts]

    def __contains__(self, name: str) -> bool:
        return name in self.frame.columns

    def steps(self, *names: str) -> Iterator[tuple[Record, Record, float]]:
        """Closed intervals with finite `names`: the row, the next row and the width."""
        for table in self.tables:
            rows: Sequence[Record | None] = table
            for name in names:
                rows = [r if r and _is_finite(r.get(name)) else None for r in rows]
            for row, later in pairwise(rows):
                if row and later and later["age"] > row["age"]:
                    yield row, later, later["age"] - row["age"]

    def ratio(self, name: str, expected: Identity, *needs: str) -> float | None:
        """The median ratio of a column to what an identity expects."""
        pairs = ((row[name], expected(row, later, n)) for row, later, n in self.steps(name, *needs))
        ratios = [value / wanted for value, wanted in pairs if wanted]
        return median(ratios) if len(ratios) > 2 else None

    def by_age(self, name: str) -> ByAge:
        """A column's median at each age."""
        cells = defaultdict(list)
        for row in (row for table in self.tables for row in table if _is_finite(row[name])):
            cells[row["age"]].append(row[name])
        return [(age, median(cells[age])) for age in sorted(cells)]

    def sums(self, name: str) -> list[float]:
        return [sum(row[name] or 0 for row in table) for table in self.tables]

    def rename(self, old: str, new: str) -> None:
        if new in self:
            return self.drop(old, f"there is {new} already")
        self.reasons.append(f"{old} is {new}, by its numbers")
        self.claimed[new] = self.claimed.pop(old)
        if old in self.scaled:
            self.scaled[new] = self.scaled.pop(old)
        self.frame = self.frame.rename({old: new})
        for table in self.tables:
            for row in table:
                row[new] = row.pop(old)

    def swap(self, one: str, other: str) -> None:
        self.reasons.append(f"{one} is {other} and the reverse, by their numbers")
        self.claimed[one], self.claimed[other] = self.claimed[other], self.claimed[one]
        self.frame = self.frame.rename({one: other, other: one})
        for table in self.tables:
            for row in table:
                row[one], row[other] = row[other], row[one]

    def drop(self, name: str, why: str) -> None:
        if name not in self.trusted:
            self.reasons.append(f"{name} is left out, since {why}")
            del self.claimed[name]
            self.frame = self.frame.drop(name)
            self.scaled.pop(name, None)

    def reject(self, name: str, other: str) -> None:
        """Drop a column that contradicts an `other`, and warn: either may be the wrong one."""
        if name not in self.trusted:
            self.log.left_out[name] = f"{name} does not agree with {other}"
        self.drop(name, f"it does not agree with {other}")


def _is_finite(cell: float | None) -> bool:
    return cell is not None and math.isfinite(cell)


def dying(row: Record, later: Record, _width: float) -> float | None:
    """The qx that lx implies, where rounding leaves it meaningful."""
    q = 1 - later["lx"] / row["lx"] if row["lx"] > 0 and later["lx"] > 0 else 0
    return q if 0.005 < q < 0.7 else None


def rate(row: Record, later: Record, width: float) -> float | None:
    """The mx that lx implies."""
    q = dying(row, later, width)
    return q and -math.log1p(-q) / width
