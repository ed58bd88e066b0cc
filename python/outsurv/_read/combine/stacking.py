"""Which labels are keys, and the merging of pieces that describe the same tables.

A label is a key if tables could not be told apart without it. One that is not needed stays only
if it holds for whole tables and for both sexes; so flags, units and identifiers go.
"""

import math
from collections.abc import Sequence

import polars as pl

from outsurv._read.combine import overlaps
from outsurv._read.grid import Log
from outsurv._read.quantities import QUANTITIES
from outsurv._read.sex_column import spell_out_sexes

#: Keys whatever their values.
CORE = ("population", "code", "year", "cohort", "territory", "grouping", "sex", "age")
#: Starts the name of a source's notes and bookkeeping. Other names with a leading underscore hold
#: what headers (`_label`), titles (`_title`) and the names of sheets and files say.
ANCILLARY = "_ancillary "
#: Of these, a label is needed only to part different values, not copies of the same table.
_WHEREABOUTS = ("_title", "_sheet", "_file", "_folder", "_period", ANCILLARY)


class Stack:
    """Pieces on top of each other, each with its own value columns."""

    def __init__(self, pieces: Sequence[pl.DataFrame]) -> None:
        kinds = [frozenset(piece.columns) & frozenset(QUANTITIES) for piece in pieces]
        self.kinds = list(dict.fromkeys(kinds))
        self.frame = pl.concat(
            [p.with_columns(_kind=self.kinds.index(k)) for p, k in zip(pieces, kinds, strict=True)],
            how="diagonal_relaxed",
        )
        self.values = [name for name in QUANTITIES if name in self.frame.columns]
        self.core = [name for name in (*CORE, "_high") if name in self.frame.columns]
        fixed = {*self.values, *self.core, "_kind"}
        self.labels = [name for name in self.frame.columns if name not in fixed]

    def holders(self) -> dict[tuple[int, ...], list[str]]:
        """The value columns, by the kinds of piece that hold them."""
        held: dict[tuple[int, ...], list[str]] = {}
        for name in self.values:
            held.setdefault(tuple(i for i, k in enumerate(self.kinds) if name in k), []).append(
                name
            )
        return held

    def clashes(self, keys: Sequence[str], *, copies: bool = True) -> int:
        """How many cells are given more than once under `keys`; or with different values."""
        count = 0
        for kinds, values in self.holders().items():
            rows = (
                self.frame.filter(pl.col("_kind").is_in(kinds))
                if len(self.kinds) > 1
                else self.frame
            )
            cells = rows.select(keys).hash_rows().n_unique()
            if cells < rows.height:
                count += (
                    rows.height if copies else rows.select(*keys, *values).hash_rows().n_unique()
                ) - cells
        return count

    def needed(self) -> list[str]:
        """The fewest labels that tell the tables apart, named columns before titles and names."""
        distinct = (
            self.frame.select(pl.col(self.labels).n_unique()).row(0, named=True)
            if self.labels
            else {}
        )
        kept = [name for name in self.labels if distinct[name] > 1]
        if not kept or not self.clashes(self.core):
            return []

        def expendable(name: str) -> tuple[int, int, int]:
            rank = (ANCILLARY, "_folder", "_file", "_sheet", "_title", "_label", "_period", "")
            kind = next(i for i, prefix in enumerate(rank) if name.startswith(prefix))
            return (kind if kind == 0 or kind > 5 else 1), -distinct[name], kind

        for name in sorted(kept, key=expendable):
            others = [*self.core, *(key for key in kept if key != name)]
            copies = not name.startswith(_WHEREABOUTS)
            if self.clashes(others, copies=copies) <= self.clashes([*others, name], copies=copies):
                kept.remove(name)
        return kept

    def steady(self, needed: Sequence[str]) -> list[str]:
        """The other labels that hold for whole tables and for both sexes."""
        rest = [name for name in self.labels if name not in needed]
        tables = [*(name for name in self.core if name not in ("sex", "age", "_high")), *needed]
        if not rest:
            return []
        counts = self.frame.group_by(tables or pl.lit(0).alias("_all")).agg(pl.col(rest).n_unique())
        return [name for name in rest if counts[name].max() == 1]

    def merged(self, keys: Sequence[str]) -> pl.DataFrame:
        """A row for each table and age. A cell that is given twice keeps a row of its own."""
        frame = self.frame.select(*keys, *self.values, "_kind")
        if len(self.kinds) == 1:
            return frame.drop("_kind")
        turn = pl.max_horizontal(
            pl.when(pl.col(name).is_not_null())
            .then(pl.col(name).cum_count().over(keys))
            .otherwise(1)
            for name in self.values
        )
        frame = frame.with_columns(_turn=turn if self.clashes(keys) else 1)
        cells = pl.col(self.values).drop_nulls().first()
        return frame.group_by(*keys, "_turn", maintain_order=True).agg(cells).drop("_turn")


def align(pieces: Sequence[pl.DataFrame], log: Log, tidy: bool) -> pl.DataFrame:
    """One grid's pieces as one frame, with a row for each table and age."""
    stack = Stack(pieces)
    if stack.frame.select("sex" in stack.core and pl.col("sex").n_unique() > 1).item():
        stack.frame = spell_out_sexes(stack.frame, log)
    needed = stack.needed()
    steady = stack.steady(needed)
    for name in stack.labels:
        if name not in (*needed, *steady) and not name.startswith("_"):
            (log.caution if tidy else log.found)(
                f"Left out the column {name!r}, which varies with age or sex"
            )
    keys = [name for name in stack.frame.columns if name in (*stack.core, *needed, *steady)]
    tables = [name for name in (*stack.core, *needed) if name not in ("age", "_high")]
    if "_high" in keys:
        stack.frame = overlaps.resolve(stack.frame, tables, stack.values, log)
        keys.remove("_high")
    frame = stack.merged(keys)
    if frame["age"].max() == math.inf:
        closed = pl.col("age").filter(
            pl.col("age").is_finite() & pl.any_horizontal(pl.col(stack.values).is_not_null())
        )
        after = (closed.max() + 1).over(tables or pl.lit(0))
        frame = frame.with_columns(
            age=pl.when(pl.col("age").is_finite()).then("age").otherwise(after)
        ).drop_nulls("age")
        frame = frame.filter(
            pl.any_horizontal(pl.col(stack.values).is_not_null())
            | ~pl.struct(*tables, "age").is_duplicated()
        )
    return frame
