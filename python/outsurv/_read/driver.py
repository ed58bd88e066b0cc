"""`read` and `inspect`: files to one tidy frame, by way of a layout."""

import os
import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._files import paths
from outsurv._files.paths import Paths
from outsurv._files.unpack import File, unpack
from outsurv._frames.fork import check_polars
from outsurv._labels import follow_up
from outsurv._read import following, remarks
from outsurv._read.combine.result import combine
from outsurv._read.find import find_files
from outsurv._read.grid import Log, Table, UnclearTableError
from outsurv._read.guessing import Guess, origin_of
from outsurv._read.hints import Hints, ReadHints, describing_hints
from outsurv._read.layout.model import LayoutSpec
from outsurv._read.layout.public import Layout
from outsurv._read.opened import OpenedFile, in_threads, open_file
from outsurv._read.origin import Origin
from outsurv._signature import takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

LayoutSource = str | os.PathLike[str] | Layout
_HEADING_ROWS = 5


@takes(ReadHints)
@describing_hints
def read(
    source: Paths, *, layout: LayoutSource | None = None, **hints: "Unpack[ReadHints]"
) -> pl.DataFrame:
    """Read life tables, rates or counts, as their publisher laid them out, into a tidy frame.

    The layout is guessed from the content, unless one is given; `inspect` shows the guess. What
    cannot be told raises `DataError`, naming the hint to give. A hint edits the layout.

    Args:
        source: a path, glob, folder or zip archive, or a list of them.
        layout: a result of `inspect`, or the path of a layout's TOML file.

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
    return read_with_origin(source, {"layout": layout, **hints})[0]


@takes(ReadHints)
@describing_hints
def inspect(
    source: Paths, *, layout: LayoutSource | None = None, **hints: "Unpack[ReadHints]"
) -> Layout:
    """The layout by which `read` takes some files, to look at, or to save, correct and give back.

    If reading would fail, the layout has all that was found, and its open lines are marked.

    Args:
        source: a path, glob, folder or zip archive, or a list of them.
        layout: one to start from, in place of the guess.

    Returns:
        A `Layout`. Print it to see it, with the reason for each guess; `save` writes that text.

    >>> import pathlib, tempfile, outsurv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("Age;Men;Women\\n0;1000;1000\\n65+;750;850\\n")
    ...     print(outsurv.inspect(path, quantity="lx"))
    # Found: separator: ';'.
    version = 1
    <BLANKLINE>
    [[table]]
    values = ["Men", "Women"]
    quantity = "lx"  # by a hint
    age = { column = "Age" }  # by its heading
    sex = { row = 1 }
    <BLANKLINE>
    """
    return Reading.of({"layout": layout, **hints}).inspect(source)[0]


def read_with_origin(source: Paths, options: Any) -> tuple[pl.DataFrame, Origin]:
    """`read`, and what else the files say. `options` are its keyword arguments."""
    reading = Reading.of(options)
    frame = reading.run(source)
    for message in reading.warnings():
        warn(message)
    return frame, Origin(reading.tables)


@dataclass
class Reading:
    """One call of `read` or `inspect`. What it has found outlives an error."""

    hints: Hints
    given: LayoutSource | None = None
    #: The tables that went into the frame.
    tables: list[Table] = field(default_factory=list)
    _files: list[OpenedFile] = field(default_factory=list)
    #: For what concerns all the tables together.
    _log: Log = field(default_factory=lambda: Log(""))
    _guess: Guess | None = None
    _layout: LayoutSpec | None = None
    #: The error that ended the reading, before advice was added to it.
    _fault: DataError | None = None

    @classmethod
    def of(cls, options: Any) -> "Reading":
        check_polars()
        hints = {name: hint for name, hint in options.items() if name != "layout"}
        return cls(Hints.of(hints), options.get("layout"))

    def run(self, source: Paths) -> pl.DataFrame:
        """Files → grids → a layout → tables → one tidy frame."""
        with ExitStack() as archives:
            files = find_files(source, archives)
            if self.given is not None:
                return self._by_given_layout(files, self.given)
            self._files = in_threads(lambda file: open_file(file, self.hints), files)
        with self._advising(source):
            self._guess = Guess(self._files, self.hints, self._log)
            self._layout = self._guess.run()
            blocks = following.blocks_by_path(self._layout.blocks, [f.path for f in self._files])
            results = following.applied(self._files, blocks, any_number=bool(self.hints.age))
            self.tables = following.tables(self._files, blocks, results)
            titles = {id(d.grid.log): d.table.titles for d in self._guess.drafts if d.table}
            for table in self.tables:
                table.titles = titles.get(id(table.log), table.titles)
            return self._combined(self.hints)

    def _by_given_layout(self, files: list[File], source: LayoutSource) -> pl.DataFrame:
        from outsurv._read.given_layout import GivenLayout

        layout = GivenLayout(source, self.hints)
        with layout.naming_lines():
            self._files = layout.opened(files)
            self.tables, self._layout = layout.tables(self._files)
            self._log.origin = origin_of([table.log for table in self.tables])
            return self._combined(layout.hints)

    def _combined(self, hints: Hints) -> pl.DataFrame:
        frame = combine(self.tables, hints, self._log)
        if "cohort" in frame.columns:
            hints.took_effect("cohort")
        is_named_by_user = self.given is not None or hints.quantity or hints.columns or hints.per
        if is_named_by_user and "age" in frame.columns:
            from outsurv._read.guess.judge import doubt_stated_rates

            doubt_stated_rates(frame, self._log)
        return frame

    @contextmanager
    def _advising(self, source: Paths) -> Iterator[None]:
        """Add to an error of the guess what may get the user past it."""
        try:
            yield
        except DataError as error:
            self._fault = error
            grids = [grid for file in self._files for grid in file.grids]
            tops = (row for grid in grids for row in grid.cells.head(_HEADING_ROWS).iter_rows())
            if any(map(follow_up.status_column, tops)):
                raise DataError(f"{error} {follow_up.POINTER}") from None
            advice = [remarks.on_suppressed_cells(self._logs)]
            if grids:
                command = f"outsurv inspect {shlex.join(paths.given(source))} -o layout.toml"
                advice.append(
                    f"To see the guess and correct it, run `{command}`, edit that file, and "
                    "give it as the layout."
                )
            raise DataError(" ".join([str(error), *filter(None, advice)])) from None

    @property
    def _logs(self) -> list[Log]:
        return [*(log for file in self._files for log in file.logs), self._log]

    def warnings(self) -> list[str]:
        return remarks.warnings(self._files, self._log, self.hints)

    def inspect(self, source: Paths) -> tuple[Layout, pl.DataFrame | DataError]:
        """The layout, with the warnings as comments; and the frame, or why there is none."""
        from outsurv._read.layout.writing import as_toml

        try:
            frame = self.run(source)
        except DataError as error:
            if not (self._guess and self._guess.drafts and self._fault):
                raise
            found = remarks.with_fault(self._guess.as_far_as_found(), self._fault)
            return Layout(as_toml(found)), error
        assert self._layout
        comments = (*self.warnings(), *remarks.findings(self._logs))
        return Layout(as_toml(replace(self._layout, remarks=comments))), frame

    def finds_tables_in(self, path: str) -> bool:
        """Whether a file that lies among others holds a table, even one that cannot be read."""
        try:
            with ExitStack() as archives:
                files = [
                    open_file(f, self.hints) for f in unpack(Path(path), archives, named=False)
                ]
        except DataError:
            return True
        with suppress(DataError):
            Guess(files, self.hints, self._log).run()
        return any(
            not log.skipped or isinstance(log.skipped, UnclearTableError)
            for file in files
            for log in file.logs
        )
