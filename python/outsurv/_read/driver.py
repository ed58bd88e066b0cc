"""`read`: files to one tidy frame."""

import os
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._files.paths import Paths
from outsurv._files.unpack import File, unpack
from outsurv._frames.fork import check_polars
from outsurv._labels import follow_up
from outsurv._read.combine.hmd import without_superseded
from outsurv._read.combine.result import combine
from outsurv._read.find import find_files
from outsurv._read.formats.detect import contents
from outsurv._read.grid import Grid, Log, Pieces, Table, UnclearTableError
from outsurv._read.hints import HAS_SUPPRESSED, Hints, ReadHints, hint_usage
from outsurv._read.origin import Origin

if TYPE_CHECKING:
    from typing_extensions import Unpack

#: More threads gain little, and each holds a whole file in memory.
_MOST_THREADS = 8
_NAMES_IN_A_WARNING = 5
_HEADING_ROWS = 5


def read(source: Paths, **hints: "Unpack[ReadHints]") -> pl.DataFrame:
    """Read life tables, rates or counts, as their publisher laid them out, into a tidy frame.

    The layout is found from the content; `outsurv inspect FILE` shows what was found where. What
    cannot be told raises `DataError`, naming the hint to give.

    Args:
        source: a path, glob, folder or zip archive, or a list of them.
        **hints: any of the following.
        columns: roles by heading or by letter, as in `{"Alive": "lx", "#C": "ignore"}`.
        age_labels: the ages that unknown labels mean, as in `{"Babies": 0, "Other": "ignore"}`.
        sex: the sex, where a file does not say it. Give it for all files, or by the name of a file
            or sheet, as in `{"a.csv": "male", "b.csv": "female"}`.
        year: the year, likewise.
        population: the name of the population, likewise.
        quantity: what the values are, such as `qx`, likewise.
        per: the denominator of the rates, or the unit of the population, such as 1000.
        cohort: whether the years are years of birth; of a mixture, which tables to keep.
        countries: leave out the UN's regions and other aggregates.
        age_reached: whether the ages are those reached in the year, and not exact ages.
        sheet: the sheets to read.
        skip: the number of rows to pass over at the top.
        separator: the character between the cells of a text file.
        decimal: its decimal mark.
        encoding: its encoding.
        age: the column of an ordered variable other than age, which keeps its name.
        value: the column of that variable's counts, which keeps its name too.

    Returns:
        A tidy DataFrame: the keys that were found, such as `population`, `year` and `sex`, then
        `age` and the values, under their usual names such as `lx`, `mx` or `deaths`.

    >>> import pathlib, tempfile, outsurv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("Survivors, 2020\\nAge;Men;Women\\n0;1000;1000\\n65+;750,5;850\\n")
    ...     outsurv.read(path).rows()[:2]
    [(2020, 'male', 0, 1000.0), (2020, 'male', 65, 750.5)]
    """
    return read_with_origin(source, hints)[0]


def read_with_origin(source: Paths, hints: Any) -> tuple[pl.DataFrame, Origin]:
    """`read`, and what else the files say."""
    check_polars()
    reading = Reading(Hints.of(hints))
    frame = reading.run(source)
    for message in reading.warnings():
        warn(message)
    return frame, Origin(reading.tables)


@dataclass
class Reading:
    """One call of `read`. Its logs outlive an error, so that `outsurv inspect` can show them."""

    hints: Hints
    logs: list[Log] = field(default_factory=list)
    #: The tables that went into the frame.
    tables: list[Table] = field(default_factory=list)
    _skipped: list[Log] = field(default_factory=list)
    #: The log of each grid that was begun, though an error may have ended it.
    _started: list[Log] = field(default_factory=list)
    #: The first rows of each grid, among which are its headings.
    _top_rows: list[tuple[object, ...]] = field(default_factory=list)

    def run(self, source: Paths) -> pl.DataFrame:
        """Files → grids → pieces → checked pieces → one tidy frame."""
        try:
            with ExitStack() as archives:
                files = find_files(source, archives)  # 1. Files, folders, patterns and archives.
                tables = self._read_in_threads(files)
            self.hints.check_all_used()
            self.tables = tables = self._without_superseded(tables)
            return combine(tables, self.hints, self._new_log_for(tables))  # 5. One tidy frame.
        except DataError as error:
            if any(map(follow_up.status_column, self._top_rows)):
                raise DataError(f"{error} {follow_up.POINTER}") from None
            if remark := self._on_suppressed_cells():
                raise DataError(f"{error} {remark}") from None
            raise

    def _on_suppressed_cells(self) -> str | None:
        count = sum(log.suppressed for log in self._started)
        if not count:
            return None
        remark = f"Cells of deaths that are suppressed, and so missing: {count:,}."
        if HAS_SUPPRESSED.get():
            return remark
        return (
            f"{remark} For φ with bounds, "
            f"tell the comparison the most that one can hold, as in {hint_usage('suppressed', 9)}."
        )

    def finds_tables_in(self, path: str) -> bool:
        """Whether a file that lies among others holds a table, even one that cannot be read."""
        try:
            with ExitStack() as archives:
                found = [
                    self._read_file(file) for file in unpack(Path(path), archives, named=False)
                ]
        except DataError:
            return True
        return any(
            tables or any(isinstance(log.skipped, UnclearTableError) for log in logs)
            for tables, logs in found
        )

    def _read_file(self, file: File) -> tuple[list[Table], list[Log]]:
        """The tables of a file, and a log for it or for each of its sheets."""
        log, grids, tables = Log(file.path), [], []
        with log.skipping():
            grids = contents(file, self.hints, log)  # 2. A grid of cells for each sheet.
        logs = [grid.log for grid in grids] or [log]
        while grids:
            found = grids.pop(0)  # Off the list, so that its cells are freed once they are cut.
            if found.log.skipped:
                continue
            self._started.append(found.log)
            with found.log.skipping():
                if isinstance(found, Grid):
                    self._top_rows += found.cells.head(_HEADING_ROWS).rows()
                    found = _cut_into_pieces(found, self.hints)  # 3. Pieces of tidy tables.
                if isinstance(found, Pieces):
                    found = _check_pieces(found, self.hints)  # 4. Checked by their numbers.
                tables.append(found)
        return tables, logs

    def _read_in_threads(self, files: list[File]) -> list[Table]:
        """The tables of all `files`. One that holds none is skipped, unless the user named it."""
        pool = ThreadPoolExecutor(min(len(files), os.cpu_count() or 1, _MOST_THREADS))
        tables: list[Table] = []
        faults = []
        try:
            for file, (found, logs) in zip(files, pool.map(self._read_file, files), strict=True):
                self.logs += logs
                tables += found
                unclear = [log for log in logs if isinstance(log.skipped, UnclearTableError)]
                if found:  # Sheets of notes beside the tables need no warning.
                    self._skipped += unclear
                    continue
                most_telling = (unclear or logs)[0]
                self._skipped.append(most_telling)
                faults.append(str(most_telling.skipped))
                if file.named:
                    raise DataError(faults[-1])
        finally:
            pool.shutdown(cancel_futures=True)
        if not tables and len(files) > 1:
            raise DataError(f"None of the {len(files)} files holds a table. {faults[0]}")
        if not tables:
            raise DataError(faults[0])
        return tables

    def _without_superseded(self, tables: list[Table]) -> list[Table]:
        kept = without_superseded(tables)
        self._skipped += [table.log for table in tables if table.log.skipped]
        return kept

    def _new_log_for(self, tables: list[Table]) -> Log:
        """A log for what concerns all the `tables` together."""
        origin = tables[0].log.origin
        self.logs.append(Log(f"{origin} and the rest" if len(tables) > 1 else origin))
        return self.logs[-1]

    def warnings(self) -> list[str]:
        """Each caution once, however many sheets and files it holds for."""
        origins = defaultdict(list)
        for log in self.logs:
            if not log.skipped:
                for caution in log.cautions:
                    origins[caution].append(log.origin)
        messages = [f"{text} ({_first(where, 1)})." for text, where in origins.items()]
        if remark := self._on_suppressed_cells():
            messages.append(remark)
        if self._skipped:
            names = [os.path.basename(log.origin) for log in self._skipped]
            listed = _first(names, _NAMES_IN_A_WARNING)
            messages.append(f"Skipped {listed}: {self._skipped[0].skipped}")
        return messages


# These two stages load on first use, so that reading the HMD does not wait for them.


def _cut_into_pieces(grid: Grid, hints: Hints) -> Pieces:
    from outsurv._read.layout.grid_to_pieces import cut_into_pieces

    if grid.whole:
        grid.cells, grid.whole = grid.whole.as_text(), None
    return cut_into_pieces(grid, hints)


def _check_pieces(pieces: Pieces, hints: Hints) -> Table:
    from outsurv._read.verify.check import check_pieces

    return check_pieces(pieces, hints)


def _first(names: list[str], count: int) -> str:
    """The first `count` of the `names`, and how many more there are."""
    listed = ", ".join(names[:count])
    return f"{listed} and {len(names) - count:,} more" if len(names) > count else listed
