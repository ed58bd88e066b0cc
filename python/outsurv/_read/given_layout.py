"""Read by a user's layout: hints edit it, and a line that is wrong or matches nothing is named."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from outsurv._errors import DataError
from outsurv._files.paths import expanded
from outsurv._files.unpack import File
from outsurv._read import edits, following
from outsurv._read.apply.matches import check_matches
from outsurv._read.combine.hmd import without_superseded
from outsurv._read.grid import Log, NoTableError, Table
from outsurv._read.hints import Hints
from outsurv._read.layout.assembly import SheetBlocks, assembled
from outsurv._read.layout.model import Block, LayoutSpec, LineError
from outsurv._read.layout.parsing import load
from outsurv._read.layout.patterns import Names, likely
from outsurv._read.layout.public import Layout
from outsurv._read.opened import OpenedFile, in_threads, open_file, own_block
from outsurv._shorten import quoted


class GivenLayout:
    def __init__(self, source: str | os.PathLike[str] | Layout, given: Hints) -> None:
        self._spec, self._name = load(source)
        self._path = None if isinstance(source, Layout) else os.path.abspath(expanded(source))
        self._given = given
        settings: dict[str, Any] = {**self._spec.settings, **given.of_frame()}
        #: The user's hints, with those that the layout states for the whole frame.
        self.hints = replace(given, **settings)

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Begin an error with the layout's line that it lies with, and advise an edit of that."""
        try:
            yield
        except LineError as error:
            blocks = self._spec.blocks
            block = error.block or next((b for b in blocks if error.line in b.lines), blocks[0])
            place = f"{self._name}, line {block.lines.get(error.line, block.lines[''])}"
            raise DataError(f"{place}: {error.fault} {error.edit}".strip()) from None

    def opened(self, files: Sequence[File]) -> list[OpenedFile]:
        """The files, each opened as its blocks say. One that no block names is skipped."""
        by_path = {os.path.abspath(file.path): file for file in files}
        if len(by_path) > 1:  # The layout may lie in the folder that it reads.
            by_path.pop(self._path or "", None)
        blocks = following.blocks_by_path(self._spec.blocks, list(by_path))

        def open_one(path: str) -> OpenedFile:
            file = by_path[path]
            if blocks[path]:
                return open_file(file, self._hints_to_open(blocks[path]))
            reason = NoTableError(f"No table of the layout names {file.path}.")
            return OpenedFile(file, [Log(file.path, skipped=reason)])

        return in_threads(open_one, list(by_path))

    def _hints_to_open(self, blocks: list[Block]) -> Hints:
        """The hints by which one file is opened: the user's, or else what its `blocks` state."""
        stated: dict[str, Any] = {"decimal": next(filter(None, (b.decimal for b in blocks)), None)}
        for name in ("separator", "encoding"):
            for block in blocks:
                if (value := getattr(block, name)) and stated.setdefault(name, value) != value:
                    fault = f"Another table gives the same file another {name}."
                    raise LineError(fault, name, block=block)
        if own := next((block for block in blocks if block.format), None):
            stated |= _as_hints(own)
        elif all(block.sheet for block in blocks):
            stated["sheet"] = [pattern for block in blocks for pattern in block.sheet]
        unset = {name: hint for name, hint in stated.items() if getattr(self.hints, name) is None}
        try:
            return replace(self.hints, **unset, needs_cells=own is None)
        except (ValueError, TypeError) as error:
            raise LineError(str(error), "", block=own) from None

    def tables(self, files: Sequence[OpenedFile]) -> tuple[list[Table], LayoutSpec]:
        """The tables of all the files, and the layout with the user's hints in it."""
        blocks = following.blocks_by_path(self._spec.blocks, [file.path for file in files])
        for block in self._spec.blocks:
            self._check_sources(
                block, [f for f in files if any(b is block for b in blocks[f.path])]
            )
        for file in (file for file in files if file.tables):
            blocks[file.path] = [own_block(file, self._hints_to_open(blocks[file.path]))]
        results = following.applied(
            files,
            blocks,
            any_number=bool(self.hints.age),
            edit=lambda own, grid: edits.hinted_as_stated(own, grid, self._given),
        )
        check_matches(self._spec.blocks, results)
        self._given.check_all_used()
        tables = without_superseded(following.tables(files, blocks, results))
        if not tables:
            raise LineError("The hints leave nothing to read.", "")
        is_edited = self._given != Hints()
        return tables, self._as_applied(files, blocks, results) if is_edited else self._spec

    def _check_sources(self, block: Block, files: Sequence[OpenedFile]) -> None:
        """Refuse a block for a sheet that its `files` lack, or for another format."""
        sheets = Names([name for file in files for name in file.sheets if name is not None])
        for pattern in block.sheet if self._given.sheet is None else ():
            if not sheets.matching(pattern):
                fault, advice = (
                    f"No sheet is named {quoted(pattern)}.",
                    likely(pattern, self._given.sheet_names),
                )
                raise LineError(fault, "sheet", edit=advice, block=block)
        if any(following.own_tables(f, [block]) if block.format else f.grids for f in files):
            return
        if skipped := next((log.skipped for f in files for log in f.logs if log.skipped), None):
            raise LineError(str(skipped), "file", block=block)
        fault = f"is not in the format {block.format}" if block.format else "states its own layout"
        line = "format" if block.format else "values"
        raise LineError(f"{files[0].file.path} {fault}.", line, block=block)

    def _as_applied(
        self,
        files: Sequence[OpenedFile],
        blocks: dict[str, list[Block]],
        results: following.Results,
    ) -> LayoutSpec:
        by_grid = {id(grid): [result.block for result in applied] for grid, applied in results}
        parts = []
        for file in files:
            own = [(g.sheet, by_grid[id(g)]) for g in file.grids if id(g) in by_grid]
            for sheet, edited in [(None, blocks[file.path])] if file.tables else own:
                plain = [replace(block, file=(), sheet=(), lines={}) for block in edited]
                parts.append(SheetBlocks(file.path, sheet, None, plain))
        return LayoutSpec(assembled(parts, [file.path for file in files]), self.hints.of_frame())


def _as_hints(block: Block) -> dict[str, Any]:
    """The hints that a format's own reader takes, as the lines of its block give them."""
    hints: dict[str, Any] = {"per": block.per, "counted": block.counted}
    hints["age_reached"] = block.age_reached or None
    for name, found in block.fields.items():
        if name not in ("sex", "year", "population", "quantity"):
            raise LineError(
                f"The format {block.format} takes no line for {name}.", name, block=block
            )
        hints[name] = int(found.at) if name == "year" and str(found.at).isdecimal() else found.at
    return hints
