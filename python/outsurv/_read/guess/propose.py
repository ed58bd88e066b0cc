"""Guess the blocks of one grid.

Each place where the ages may be gives a proposal, which is applied on trial. The life-table
identities correct its quantities, and of several proposals the one is kept whose numbers are most
like human mortality.
"""

from dataclasses import dataclass, replace

import polars as pl

from outsurv._errors import DataError
from outsurv._read import large
from outsurv._read.apply import no_age
from outsurv._read.grid import Grid, Log
from outsurv._read.guess import age_axes, ages_across, ages_down, judge, questions
from outsurv._read.guess.age_axes import AgeAxis
from outsurv._read.guess.trial import Draft, fill_in, logging_apart
from outsurv._read.hints import Hints


@dataclass
class _Proposal:
    axis: AgeAxis
    draft: Draft
    #: Its warnings, which are given only if it is chosen.
    log: Log

    def is_human(self) -> bool:
        return bool(self.draft.sample and judge.is_human(self.draft.sample))

    def is_like(self, other: "_Proposal") -> bool:
        samples = self.draft.sample, other.draft.sample
        return bool(samples[0] and samples[1] and judge.are_alike(samples[0], samples[1]))


def propose(grid: Grid, hints: Hints) -> Draft:
    """The best draft of a grid. Its warnings go to the grid's log."""
    try:
        return _best(grid, hints)
    except _NeedsAllRowsError:
        large.read_as_text(grid)
        return _best(grid, hints)


class _NeedsAllRowsError(Exception):
    """A sample has shown titles or notes amid the data, whose true positions it does not have."""


def _best(grid: Grid, hints: Hints) -> Draft:
    cells = _as_hinted(grid.cells, hints)
    try:
        axes = age_axes.proposals(cells, hints, grid.log.origin)
    except DataError as error:
        return Draft(grid, [questions.skeleton(grid)], fault=error)
    trials = [trial for axis in axes if (trial := _tried(grid, cells, axis, hints))]
    is_open = len(axes) > 1 or any(axis.needs_proof for axis in axes)
    human = [trial for trial in trials if is_open and trial.is_human()]
    # If the numbers speak for none, the likeliest stands, with whatever fault it has.
    fitting = human or [trial for trial in trials if not trial.axis.needs_proof][:1]
    if not fitting:
        return Draft(grid, [questions.skeleton(grid)], fault=questions.no_ages(grid))
    best, *rivals = fitting
    grid.log.take_over(best.log)
    if rival := next((rival for rival in rivals if not best.is_like(rival)), None):
        return replace(
            best.draft, table=None, fault=questions.which_ages(grid, best.axis, rival.axis)
        )
    return best.draft


def _as_hinted(cells: pl.DataFrame, hints: Hints) -> pl.DataFrame:
    """The cells as the guess should see them: less the skipped rows, and with ages for labels."""
    if hints.skip:
        hints.took_effect("skip")
        is_read = pl.int_range(pl.len()) >= hints.skip
        cells = cells.select(pl.when(is_read).then(pl.all()).name.keep())
    # A row to ignore is passed over as a total is. Numbers need no help to be found.
    worded = {
        label: "all ages" if age == "ignore" else str(age)
        for label, age in hints.age_labels.items()
        if not no_age.NUMBER.fullmatch(label)
    }
    return cells.select(pl.all().replace(worded)) if worded and cells.width else cells


def _tried(grid: Grid, cells: pl.DataFrame, axis: AgeAxis, hints: Hints) -> _Proposal | None:
    """The draft with the ages along one `axis`; None if it finds no data."""
    draft = Draft(grid)
    with logging_apart(grid) as log:
        try:
            if axis.row is None:
                regions = ages_down.regions(grid, cells, axis.columns, hints)
            else:
                regions = ages_across.regions(grid, cells, axis, hints)
            if not regions:
                return None
            sections = [section for region in regions for section in region.sections]
            if grid.whole and (len(sections) > 1 or sections[0].stop is not None):
                raise _NeedsAllRowsError
            fill_in(draft, regions, hints)
        except DataError as error:
            draft.blocks = draft.blocks or [questions.skeleton(grid, axis)]
            # Numbers that nothing names were tried only in the hope that they are counts.
            draft.fault = draft.fault or error
    if draft.table:
        draft.table.log = grid.log
    return _Proposal(axis, draft, log)
