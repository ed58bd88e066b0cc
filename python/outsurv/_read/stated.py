"""Follow a layout: find the sheets and files of each block, apply it, and check that it matched."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from outsurv._errors import DataError
from outsurv._files.unpack import File
from outsurv._read.combine.hmd import without_superseded
from outsurv._read.grid import Grid, HmdTable, Log, NoTableError, Table
from outsurv._read.hints import Hints
from outsurv._read.layout.assembly import Part, assembled
from outsurv._read.layout.model import Block, LayoutSpec, LineError
from outsurv._read.layout.patterns import Names, likely
from outsurv._read.opened import OpenedFile, format_of, in_threads, open_file
from outsurv._shorten import quoted

if TYPE_CHECKING:
    from outsurv._read.apply.pieces import Applied

_TEXT_SETTINGS = ("separator", "decimal", "encoding")


@dataclass
class Following:
    layout: LayoutSpec
    #: The user's. They edit a layout that has a `name`; a guessed one has taken them in already.
    given: Hints
    #: What to call the layout in a message, if it is the user's.
    name: str | None = None
    #: The blocks of each grid, by its `id`, once the hints have edited them.
    _edited: dict[int, list[Block]] = field(default_factory=dict)

    @property
    def hints(self) -> Hints:
        """The user's hints, with those that the layout states for the whole frame."""
        settings: dict[str, Any] = {**self.layout.settings, **self.given.of_frame()}
        return replace(self.given, **settings)

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Begin an error with the layout's line that it lies with, and advise an edit of that."""
        try:
            yield
        except LineError as error:
            blocks = self.layout.blocks
            block = error.block or next((b for b in blocks if error.line in b.lines), blocks[0])
            line = block.lines.get(error.line, block.lines[""])
            raise DataError(
                f"{self.name}, line {line}: {error.fault} {error.edit}".strip()
            ) from None

    def opened(self, files: Sequence[File]) -> list[OpenedFile]:
        """The files, each opened as its blocks say. One that no block names is skipped."""
        blocks = self._blocks_by_path([os.path.abspath(file.path) for file in files])

        def open_one(file: File) -> OpenedFile:
            if own := blocks[os.path.abspath(file.path)]:
                return open_file(file, self._hints_to_open(own))
            reason = NoTableError(f"No table of the layout names {file.path}.")
            return OpenedFile(file, [Log(file.path, skipped=reason)])

        return in_threads(open_one, files)

    def _blocks_by_path(self, paths: Sequence[str]) -> dict[str, list[Block]]:
        names, found = Names(paths, are_paths=True), defaultdict(list)
        for block in self.layout.blocks:
            matched = set() if block.file else set(paths)
            for pattern in block.file:
                if not (own := names.matching(pattern) or _in_archives(pattern, paths)):
                    choices = [os.path.basename(path) for path in paths]
                    raise _error(
                        block,
                        "file",
                        f"No file is named {quoted(pattern)}.",
                        likely(pattern, choices),
                    )
                matched.update(own)
            for path in matched:
                found[path].append(block)
        return found

    def _hints_to_open(self, blocks: list[Block]) -> Hints:
        """The hints by which one file is opened: the user's, or else what its `blocks` state."""
        stated: dict[str, Any] = {}
        for name in _TEXT_SETTINGS:
            for block in (block for block in blocks if getattr(block, name)):
                if (
                    stated.setdefault(name, getattr(block, name)) != getattr(block, name)
                    and name != "decimal"
                ):
                    raise _error(block, name, f"Another table gives the same file another {name}.")
        if own := next((block for block in blocks if block.format), None):
            stated |= {
                name: found.at
                for name, found in own.fields.items()
                if name in ("sex", "population", "quantity")
            }
            stated |= {
                "per": own.per if isinstance(own.per, float) else None,
                "age_reached": own.age_reached or None,
            }
            if (year := own.fields.get("year")) and str(year.at).isdecimal():
                stated["year"] = int(year.at)
        elif all(block.sheet for block in blocks):
            stated["sheet"] = [pattern for block in blocks for pattern in block.sheet]
        hints = self.hints
        try:
            unset = {name: value for name, value in stated.items() if getattr(hints, name) is None}
            return replace(hints, **unset, needs_cells=own is None)
        except ValueError as error:
            raise _error(blocks[0], "", str(error)) from None

    def tables(self, files: Sequence[OpenedFile]) -> list[Table]:
        """The tables of all the files, in their order."""
        blocks = self._blocks_by_path([file.path for file in files])
        work = [(grid, own) for file in files for grid, own in _by_grid(file, blocks[file.path])]
        applied = in_threads(lambda job: self._applied(*job), work)
        if self.name:
            from outsurv._read.apply.matches import check_matches

            self._check_sheets(files, blocks)
            check_matches(
                self.layout.blocks, [(g, a) for (g, _), a in zip(work, applied, strict=True)]
            )
            self.given.check_all_used()
        of_grids = dict(
            zip(
                (id(grid) for grid, _ in work),
                in_threads(_tables_of, list(zip(work, applied, strict=True))),
                strict=True,
            )
        )
        tables = []
        for file in files:
            tables += [table for grid in file.grids for table in of_grids.get(id(grid), ())]
            tables += _own_tables(file, blocks[file.path], self.given)
        return without_superseded(tables) if self.name else tables

    def _applied(self, grid: Grid, blocks: list[Block]) -> "list[Applied]":
        from outsurv._read import edits
        from outsurv._read.apply.pieces import apply

        if self.name:
            blocks = self._edited[id(grid)] = edits.hinted_as_stated(blocks, grid, self.given)
        return apply(grid, blocks, any_number=bool(self.hints.age))

    def _check_sheets(self, files: Sequence[OpenedFile], blocks: dict[str, list[Block]]) -> None:
        """Refuse a block that names a sheet which no file has, or whose files all have no cells."""
        for block in self.layout.blocks:
            own = [file for file in files if any(other is block for other in blocks[file.path])]
            sheets = Names([name for file in own for name in file.sheets if name is not None])
            for pattern in block.sheet if self.given.sheet is None else ():
                if not sheets.matching(pattern):
                    advice = likely(pattern, self.given.sheet_names)
                    raise _error(block, "sheet", f"No sheet is named {quoted(pattern)}.", advice)
            if any(
                _own_tables(file, [block], self.given) if block.format else file.grids
                for file in own
            ):
                continue
            if skipped := next(
                (log.skipped for file in own for log in file.logs if log.skipped), None
            ):
                raise _error(block, "file", str(skipped))
            is_in = (
                f"is not in the format {block.format}" if block.format else "states its own layout"
            )
            raise _error(
                block, "format" if block.format else "values", f"{own[0].file.path} {is_in}."
            )

    def as_edited(self, files: Sequence[OpenedFile]) -> LayoutSpec:
        """The layout with the user's hints in it."""
        if self.given == Hints():
            return self.layout
        blocks, parts = self._blocks_by_path([file.path for file in files]), []
        for file in files:
            for grid in file.grids:
                own = [
                    replace(b, file=(), sheet=(), lines={}) for b in self._edited.get(id(grid), ())
                ]
                parts += [Part(file.path, grid.sheet, None, own)] if own else []
            if own := [replace(b, file=(), lines={}) for b in blocks[file.path] if b.format]:
                parts.append(Part(file.path, None, None, own))
        return LayoutSpec(assembled(parts, [file.path for file in files]), self.hints.of_frame())


def _error(block: Block, line: str, fault: str, edit: str = "") -> LineError:
    error = LineError(fault, line, edit=edit)
    error.block = block
    return error


def _in_archives(pattern: str, paths: Sequence[str]) -> list[str]:
    """The members of the archives that a pattern names."""
    archives = {path: path[: path.lower().find(f".zip{os.sep}") + 4] for path in paths}
    named = Names([a for a in archives.values() if a.lower().endswith(".zip")], are_paths=True)
    return [path for path, archive in archives.items() if archive in named.matching(pattern)]


def _by_grid(file: OpenedFile, blocks: list[Block]) -> Iterator[tuple[Grid, list[Block]]]:
    """Each of a file's grids that some `blocks` are for."""
    sheets = Names([name for name in file.sheets if name is not None])
    wanted = [
        (b, {name for p in b.sheet for name in sheets.matching(p)}) for b in blocks if not b.format
    ]
    for grid in file.grids:
        if own := [block for block, names in wanted if not block.sheet or grid.sheet in names]:
            yield grid, own


def _tables_of(job: "tuple[tuple[Grid, list[Block]], list[Applied]]") -> list[Table]:
    from outsurv._read.apply.tables import tables_of

    (grid, _), applied = job
    return tables_of(applied, grid.log)


def _own_tables(file: OpenedFile, blocks: list[Block], hints: Hints) -> list[Table]:
    """The tables that a file's format laid out, if a block names that format."""
    tables = []
    for table in (table for table in file.tables if not table.log.skipped):
        if block := next((b for b in blocks if b.format == format_of(table)), None):
            counted = (hints.counted or block.counted) if "count" in table.frame.columns else None
            if counted and isinstance(table, HmdTable):
                table = replace(table, counted=counted, pristine=False)
            tables.append(table)
    return tables
