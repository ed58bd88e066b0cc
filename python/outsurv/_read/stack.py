"""Decide which labels are keys, and merge the pieces that describe the same tables.

A label is a key if tables could not be told apart without it. One that is not needed stays only
if it holds for whole tables and for both sexes; so flags, units and identifiers go.
"""

from collections.abc import Sequence

import polars as pl

from outsurv._frames.tidy import check_names
from outsurv._labels import spaces, title_labels
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._read import internal
from outsurv._read.chunks import lined_up
from outsurv._read.distinct import run_starts
from outsurv._read.quantities import QUANTITIES

#: Keys whatever their values.
CORE = ("population", "code", "year", "cohort", "territory", "grouping", "sex", "age")
#: These change from row to row within a table, as its values do.
_OF_AGE = ("age", internal.HIGH, internal.END)
#: Labels that say where a table was found, and not what it describes.
SOURCE_LABELS = (internal.QUERY, internal.FOLDER, internal.FILE, internal.SHEET, internal.TITLE)
#: Tables that differ only in one of these labels, and not in their values, are copies.
_LABELS_OF_COPIES = (*SOURCE_LABELS, internal.PERIOD, internal.ANCILLARY)
#: The kinds of label in tiers, from the first to be given up to the last. "" is any named column.
_EXPENDABLE = ((internal.ANCILLARY,), (*SOURCE_LABELS, internal.LABEL), (internal.PERIOD,), ("",))


def all_rows() -> list[pl.Expr]:
    """A key that puts all rows in one group, for a frame of one table that has no other."""
    return [pl.lit(0).alias(internal.scratch("all"))]


def _expendability(name: str, distinct: int) -> tuple[int, int, int]:
    """Sorts labels by their tier, then those of more `distinct` values first, then by kind."""
    return next(
        (tier, -distinct, position)
        for tier, prefixes in enumerate(_EXPENDABLE)
        for position, prefix in enumerate(prefixes)
        if name.startswith(prefix)
    )


class _Runs:
    """The stretches of a frame's rows in which none of the columns `names` changes."""

    def __init__(self, frame: pl.DataFrame, names: list[str]) -> None:
        columns = [frame[name] for name in names]
        starts, age = run_starts(columns, frame.height), frame["age"]
        #: The first row of each. They hold every combination of labels that the frame has.
        self.firsts = pl.DataFrame(columns).filter(starts)
        self.starts = starts
        self.have_rising_ages = (starts | (age > age.shift()).fill_null(False)).all()


class Stack:
    """Pieces on top of each other in one `frame`.

    Its columns are `values`, `core` keys and other `labels`. The `kinds` are the distinct sets of
    value columns that the pieces have.
    """

    def __init__(self, pieces: Sequence[pl.DataFrame]) -> None:
        kinds = [frozenset(piece.columns) & frozenset(QUANTITIES) for piece in pieces]
        self.kinds = list(dict.fromkeys(kinds))
        marked = [
            piece.with_columns(pl.lit(self.kinds.index(kind)).alias(internal.KIND))
            for piece, kind in zip(pieces, kinds, strict=True)
        ]
        self._frame = pl.concat(marked, how="diagonal_relaxed")
        check_names(self._frame.columns)
        self.values = [name for name in QUANTITIES if name in self.frame.columns]
        self.core = [name for name in (*CORE, internal.HIGH) if name in self.frame.columns]
        fixed = {
            *self.values,
            *self.core,
            internal.KIND,
            internal.END,
            internal.SOURCE,
            internal.LACKS_PART,
        }
        self.labels = [name for name in self.frame.columns if name not in fixed]
        self._cached_runs: _Runs | None = None
        self._unify_spellings()

    @property
    def frame(self) -> pl.DataFrame:
        return self._frame

    @frame.setter
    def frame(self, frame: pl.DataFrame) -> None:
        if frame is not self._frame:
            self._frame, self._cached_runs = frame, None

    @property
    def _runs(self) -> _Runs:
        """The runs of rows with the same labels, which are far fewer to work on than the rows."""
        if self._cached_runs is None:
            names = [name for name in self.frame.columns if name not in (*self.values, *_OF_AGE)]
            self._cached_runs = _Runs(self.frame, names)
        return self._cached_runs

    def _unify_spellings(self) -> None:
        """Make one label of those that differ only in their spaces or in invisible characters."""
        for cells in self._runs.firsts:
            if cells.dtype in TEXT_TYPES and (
                respelt := spaces.respellings(cells.unique().drop_nulls().cast(pl.String))
            ):
                cells = self.frame[cells.name].cast(pl.String)
                self.frame = self.frame.with_columns(cells.replace(respelt))

    def tables(self) -> pl.DataFrame:
        """Every combination of labels and keys other than the age, each at least once."""
        return self._runs.firsts

    def distinct(self, name: str) -> pl.Series:
        """The distinct cells of a label, or of a key other than the age."""
        return self._runs.firsts[name].unique()

    def is_in_order(self, keys: Sequence[str]) -> bool:
        """Whether each table's rows plainly follow each other, with ages that rise."""
        if not self._runs.have_rising_ages:
            return False
        tables = self._runs.firsts.select(*(n for n in keys if n not in _OF_AGE), *all_rows())
        return tables.hash_rows().n_unique() == self._runs.firsts.height

    def drop_labels(self, names: Sequence[str]) -> None:
        self.frame = self.frame.drop(names)
        self.labels = [name for name in self.labels if name not in names]

    def _values_by_kinds(self) -> dict[tuple[int, ...], list[str]]:
        """The value columns, grouped by the kinds of piece that hold them."""
        held: dict[tuple[int, ...], list[str]] = {}
        for name in self.values:
            kinds = tuple(i for i, kind in enumerate(self.kinds) if name in kind)
            held.setdefault(kinds, []).append(name)
        return held

    def clashes(self, keys: Sequence[str], *, copies: bool = True) -> int:
        """Count the cells that are given twice under `keys`, with or without exact `copies`."""
        if "age" in keys and self.is_in_order(keys):
            return 0
        count = 0
        for kinds, values in self._values_by_kinds().items():
            rows = self.frame
            if len(self.kinds) > 1:
                rows = rows.filter(pl.col(internal.KIND).is_in(kinds))
            cells = rows.select(keys).hash_rows().n_unique()
            if copies:
                count += rows.height - cells
            elif cells < rows.height:
                count += rows.select(*keys, *values).hash_rows().n_unique() - cells
        return count

    def _plainly_clashes(self, keys: Sequence[str]) -> bool:
        """Whether the first rows of two runs clash, which is quicker to see than how many do."""
        if len(self.kinds) > 1:
            return False
        hashes = pl.DataFrame(
            [self.frame[key].filter(self._runs.starts) for key in keys]
        ).hash_rows()
        return hashes.n_unique() < len(hashes)

    def needed_labels(self, stated: Sequence[str] = ()) -> list[str]:
        """The `stated` labels, and the fewest others that tell the tables apart.

        Named columns are taken before titles and names.
        """
        free = [name for name in self.labels if name not in stated]
        keys = [*self.core, *stated]
        if not free or not (self._plainly_clashes(keys) or self.clashes(keys)):
            return list(stated)
        distinct = {name: len(self.distinct(name)) for name in free}
        kept = [name for name in free if distinct[name] > 1]
        sentences = {
            name
            for name in kept
            if name.startswith(internal.TITLE)
            and title_labels.are_sentences(self.frame[name].fill_null("").unique().to_list())
        }
        for name in sorted(
            kept, key=lambda n: (n not in sentences, _expendability(n, distinct[n]))
        ):
            others = [*self.core, *stated, *(key for key in kept if key != name)]
            copies = not name.startswith(_LABELS_OF_COPIES)
            with_it = self.clashes([*others, name], copies=copies)
            if copies and not with_it and self._plainly_clashes(others):
                continue
            if self.clashes(others, copies=copies) <= with_it:
                kept.remove(name)
        return [*stated, *kept]

    def constant_labels(self, needed: Sequence[str]) -> list[str]:
        """The other labels that hold for whole tables and for both sexes."""
        rest = [name for name in self.labels if name not in needed]
        tables = [
            *(name for name in self.core if name not in ("sex", "age", internal.HIGH)),
            *needed,
        ]
        if not rest:
            return []
        # A label that changes while the table's keys do not is ruled out without grouping.
        firsts = self._runs.firsts
        starts = run_starts((firsts[name] for name in tables), firsts.height)
        rest = [n for n in rest if not (run_starts([firsts[n]], firsts.height) & ~starts).any()]
        if not rest:
            return []
        firsts = firsts.select(*tables, *rest).filter(starts)
        counts = firsts.group_by(tables or all_rows()).agg(pl.col(rest).n_unique())
        return [name for name in rest if counts[name].max() == 1]

    def merged(self, keys: Sequence[str]) -> pl.DataFrame:
        """A row for each table and age. A cell that is given twice keeps a row of its own."""
        ends = [internal.END] if internal.END in self.frame.columns else []
        frame = lined_up(self.frame).select(*keys, *self.values, *ends, internal.KIND)
        if len(self.kinds) == 1:
            return frame.drop(internal.KIND)
        occurrence = pl.max_horizontal(
            pl.when(pl.col(name).is_not_null())
            .then(pl.col(name).cum_count().over(keys))
            .otherwise(1)
            for name in self.values
        )
        repeat = internal.scratch("repeat")
        frame = frame.with_columns((occurrence if self.clashes(keys) else pl.lit(1)).alias(repeat))
        cells = pl.col(*self.values, *ends).drop_nulls().first()
        return frame.group_by(*keys, repeat, maintain_order=True).agg(cells).drop(repeat)
