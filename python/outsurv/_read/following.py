"""Follow a layout, guessed or given: find the files and sheets of each block, and apply it."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from outsurv._read.grid import Grid, HmdTable, Table
from outsurv._read.layout.model import Block, LineError
from outsurv._read.layout.patterns import Names, likely
from outsurv._read.opened import OpenedFile, format_of, in_threads
from outsurv._shorten import quoted

if TYPE_CHECKING:
    from outsurv._read.apply.pieces import Applied

#: What some blocks gave on each grid.
Results = list[tuple[Grid, "list[Applied]"]]
Edit = Callable[[list[Block], Grid], list[Block]]


def blocks_by_path(blocks: Sequence[Block], paths: Sequence[str]) -> dict[str, list[Block]]:
    """The blocks that name each file. One that names none is refused."""
    names, found = Names(paths, are_paths=True), defaultdict(list)
    for block in blocks:
        matched = set() if block.file else set(paths)
        for pattern in block.file:
            if not (own := names.matching(pattern) or _in_archives(pattern, paths)):
                advice = likely(pattern, [os.path.basename(path) for path in paths])
                fault = f"No file is named {quoted(pattern)}."
                raise LineError(fault, "file", edit=advice, block=block)
            matched.update(own)
        for path in matched:
            found[path].append(block)
    return found


def _in_archives(pattern: str, paths: Sequence[str]) -> list[str]:
    """The members of the archives that a pattern names."""
    archives = {path: path[: path.lower().find(f".zip{os.sep}") + 4] for path in paths}
    zipped = [archive for archive in archives.values() if archive.lower().endswith(".zip")]
    named = set(Names(zipped, are_paths=True).matching(pattern))
    return [path for path, archive in archives.items() if archive in named]


def applied(
    files: Sequence[OpenedFile],
    blocks: dict[str, list[Block]],
    *,
    any_number: bool,
    edit: Edit = lambda blocks, _: blocks,
) -> Results:
    """Apply to each grid its file's `blocks` that are for it, after an `edit`."""
    work = [job for file in files for job in _by_grid(file, blocks[file.path])]

    def apply_to(job: tuple[Grid, list[Block]]) -> "tuple[Grid, list[Applied]]":
        # Imported here, so that reading the HMD does not wait for the general reader to load.
        from outsurv._read.apply.pieces import apply

        grid, own = job
        return grid, apply(grid, edit(own, grid), any_number=any_number)

    return in_threads(apply_to, work)


def _by_grid(file: OpenedFile, blocks: list[Block]) -> Iterator[tuple[Grid, list[Block]]]:
    """Each of a file's grids that some `blocks` are for."""
    sheets = Names([name for name in file.sheets if name is not None])
    blocks = [block for block in blocks if not block.format]
    named = [{name for pattern in b.sheet for name in sheets.matching(pattern)} for b in blocks]
    for grid in file.grids:
        pairs = zip(blocks, named, strict=True)
        if own := [block for block, names in pairs if not block.sheet or grid.sheet in names]:
            yield grid, own


def tables(
    files: Sequence[OpenedFile], blocks: dict[str, list[Block]], results: Results
) -> list[Table]:
    """The tables of all the files, in their order."""

    def of_grid(result: "tuple[Grid, list[Applied]]") -> tuple[int, list[Table]]:
        from outsurv._read.apply.tables import tables_of

        grid, of_blocks = result
        return id(grid), tables_of(of_blocks, grid.log)

    by_grid, found = dict(in_threads(of_grid, results)), []
    for file in files:
        found += [table for grid in file.grids for table in by_grid.get(id(grid), ())]
        found += own_tables(file, blocks[file.path])
    return found


def own_tables(file: OpenedFile, blocks: Sequence[Block]) -> list[Table]:
    """The tables that a file's format laid out, if a block names that format."""
    found = []
    for table in file.tables:
        block = next((block for block in blocks if block.format == format_of(table)), None)
        if block and not table.log.skipped:
            if block.counted and isinstance(table, HmdTable) and "count" in table.frame.columns:
                table = replace(table, counted=block.counted, pristine=False)
            found.append(table)
    return found
