"""Open files: each gives grids of cells, or tables if its format states their layout."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

from outsurv._files.unpack import File
from outsurv._read.formats.detect import contents
from outsurv._read.grid import Grid, HmdTable, Log, Pieces, Table
from outsurv._read.hints import Hints
from outsurv._read.layout.model import Block, Field

Item = TypeVar("Item")
Result = TypeVar("Result")
#: More threads gain little, and each holds a whole file in memory.
_MOST_THREADS = 8


@dataclass
class OpenedFile:
    file: File
    #: One for the file, or for each of its sheets.
    logs: list[Log]
    #: The names of the sheets that were opened, also of those that were skipped at once.
    sheets: list[str | None] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    @property
    def path(self) -> str:
        """The path by whose last parts a layout names the file."""
        return os.path.abspath(self.file.path)


def open_file(file: File, hints: Hints) -> OpenedFile:
    """A file's contents. If it has none, its log says why."""
    log, found = Log(file.path), []
    with log.skipping():
        found = contents(file, hints, log)
    opened = OpenedFile(file, [item.log for item in found] or [log])
    opened.sheets = [item.sheet for item in found if isinstance(item, Grid)]
    for item in (item for item in found if not item.log.skipped):
        with item.log.skipping():
            if isinstance(item, Table):
                opened.tables.append(item)
            elif isinstance(item, Pieces):
                opened.tables.append(_checked(item, hints))
            else:
                opened.grids.append(_loaded(item, hints))
    return opened


def format_of(table: Table) -> str:
    """The `format` of a table that its file laid out."""
    return "hmd" if isinstance(table, HmdTable) else "frame" if table.tidy else "xtbml"


def own_block(file: OpenedFile, hints: Hints) -> Block:
    """The block of a file whose format states its layout, with the hints that its reader took."""
    table, name = file.tables[0], file.file.name
    block = Block(format=format_of(table), reasons={"format": "it states its own layout"})
    names, taken = [name], []
    if isinstance(table, HmdTable):
        taken = ["population", "quantity" if table.identity.quantity else "sex"]
        block = replace(block, counted=hints.counted if "count" in table.frame.columns else None)
    elif block.format == "xtbml":
        names, taken = [name.rpartition(".")[0], name], ["population", "sex", "year"]
        reached = bool(hints.age_reached)
        block = replace(block, encoding=hints.encoding, per=hints.per, age_reached=reached)
    for hint in taken:
        pattern, label = hints.for_table(hint, names)
        if label is not None:
            hints.took_effect(hint, pattern)
            block = block.with_field(hint, Field("text", str(label), reason="by a hint"))
    for setting in ("encoding", "per", "age_reached", "counted"):
        if getattr(block, setting):
            hints.took_effect(setting)
    return block


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The result for each item. The first error ends the work."""
    if len(items) < 2:
        return list(map(work, items))
    pool = ThreadPoolExecutor(min(len(items), os.cpu_count() or 1, _MOST_THREADS))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


# These load on first use, so that reading the HMD does not wait for the general reader.


def _loaded(grid: Grid, hints: Hints) -> Grid:
    from outsurv._read import large

    return large.loaded(grid, hints)


def _checked(pieces: Pieces, hints: Hints) -> Table:
    """The pieces as one table, each of whose columns holds what its name says."""
    from outsurv._read import age_reached
    from outsurv._read.apply.align import aligned
    from outsurv._read.guess import identities

    table = aligned(pieces.frames, pieces.log, tidy=pieces.tidy, stated=False)
    sample = identities.confirm(table, {}, hints, pieces.log)
    frame = age_reached.with_timing(sample.frame, pieces.log) if hints.age_reached else sample.frame
    return replace(table, frame=frame, titles=table.shared_titles())
