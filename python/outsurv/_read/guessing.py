"""`guess`: the layout of some opened files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from outsurv._read.combine.hmd import without_superseded
from outsurv._read.grid import HmdTable, Log, NoTableError, Table, UnclearTableError
from outsurv._read.hints import Hints
from outsurv._read.layout.assembly import SheetBlocks, assembled
from outsurv._read.layout.model import Field, LayoutSpec
from outsurv._read.opened import OpenedFile, in_threads, own_block

if TYPE_CHECKING:
    from outsurv._read.guess.trial import Draft


@dataclass
class Guess:
    """The guess at some files. If it fails, it keeps what it has found, for `inspect` to show."""

    files: Sequence[OpenedFile]
    hints: Hints
    #: For what concerns all the tables together.
    log: Log
    drafts: "list[Draft]" = field(default_factory=list)
    _has_settled_keys: bool = False

    def run(self) -> LayoutSpec:
        if grids := [grid for file in self.files for grid in file.grids]:
            # Imported here, so that reading the HMD does not wait for the general reader to load.
            from outsurv._read.guess import propose, together

            self.drafts = in_threads(lambda grid: propose.propose(grid, self.hints), grids)
            together.tell_counts_apart(self.drafts)
        for draft in self.drafts:
            if isinstance(draft.fault, NoTableError):
                draft.grid.log.skipped = draft.fault
        if fault := next((d.fault for d in self._kept() if d.fault), None):
            raise fault
        self._check_that_files_hold_tables()
        self.hints.check_all_used()
        without_superseded([*self._own_tables(), *(d.table for d in self._kept() if d.table)])
        logs = [log for file in self.files for log in file.logs if not log.skipped]
        self.log.origin = origin_of(logs)
        if self._kept():
            self._settle()
        return self._layout(self._kept())

    def _kept(self) -> "list[Draft]":
        return [draft for draft in self.drafts if not draft.grid.log.skipped]

    def _own_tables(self) -> list[Table]:
        return [table for file in self.files for table in file.tables if not table.log.skipped]

    def _check_that_files_hold_tables(self) -> None:
        """A file that holds none is skipped, unless the user named it or it is the only one."""
        empty = [file for file in self.files if all(log.skipped for log in file.logs)]
        for file in empty:
            if (file.file.named or len(self.files) == 1) and (
                fault := most_telling(file.logs).skipped
            ):
                raise fault
        if len(empty) == len(self.files):
            fault = most_telling([log for file in empty for log in file.logs]).skipped
            raise NoTableError(f"None of the {len(empty)} files holds a table. {fault}")

    def _settle(self) -> None:
        from outsurv._read.guess import settle_keys, together

        others = self._own_tables()
        together.skip_summaries(self._kept())
        drafts = self._kept()
        together.name_people(drafts, any("deaths" in table.frame.columns for table in others))
        for draft in drafts:
            if isinstance(draft.table, HmdTable) and "grouping" in draft.table.frame.columns:
                grouping = Field("text", draft.table.identity.grouping or "")
                draft.blocks = [block.with_field("grouping", grouping) for block in draft.blocks]
        settle_keys.settle_keys(drafts, others, self.hints, self.log)
        self._has_settled_keys = True
        together.warn_of_years_from_names(drafts)

    def as_far_as_found(self) -> LayoutSpec:
        """The layout after `run` has failed, with the lines that it could not settle left open."""
        from outsurv._read.guess import unfinished

        failed = [f for f in self.files if all(log.skipped for log in f.logs)]
        if len(failed) < len(self.files):
            failed = [file for file in failed if file.file.named]
        wanted = [most_telling(file.logs) for file in failed]
        drafts = [
            draft
            for draft in self.drafts
            if not (log := draft.grid.log).skipped
            or any(log is other for other in wanted)
            or (isinstance(log.skipped, UnclearTableError) and failed)
        ]
        if not self._has_settled_keys:
            unfinished.finish(drafts, self.hints)
        return self._layout(drafts)

    def _layout(self, drafts: "Sequence[Draft]") -> LayoutSpec:
        blocks = {id(draft.grid): [b for b in draft.blocks if b.values] for draft in drafts}
        parts = []
        for file in self.files:
            sheets = file.sheets if self.hints.sheet is None else None
            parts += [
                SheetBlocks(file.path, g.sheet, sheets, blocks[id(g)])
                for g in file.grids
                if id(g) in blocks
            ]
            if not all(table.log.skipped for table in file.tables):
                parts.append(SheetBlocks(file.path, None, None, [own_block(file, self.hints)]))
        paths = [file.path for file in self.files]
        return LayoutSpec(assembled(parts, paths), self.hints.of_frame())


def most_telling(logs: Sequence[Log]) -> Log:
    """Of the logs of sheets that were all skipped, that of one which seems to hold a table."""
    return next((log for log in logs if isinstance(log.skipped, UnclearTableError)), logs[0])


def origin_of(logs: Sequence[Log]) -> str:
    """What to call some tables together."""
    return f"{logs[0].origin} and the rest" if len(logs) > 1 else logs[0].origin
