"""Guess the blocks of one grid.

Each place where the ages may be gives a proposal, which is applied on trial. The life-table
identities correct its quantities, and of several proposals the one is kept whose numbers are most
like human mortality.
"""

from dataclasses import dataclass, field, replace

import polars as pl

from outsurv._errors import DataError
from outsurv._read import edits, large
from outsurv._read.apply import no_age
from outsurv._read.apply.align import aligned
from outsurv._read.apply.pieces import apply
from outsurv._read.grid import Grid, HmdTable, Log, NoTableError, Table, UnclearTableError, letter
from outsurv._read.guess import (
    age_axes,
    ages_across,
    ages_down,
    assign_quantities,
    column_sexes,
    draft,
    headings,
    identities,
    judge,
    left_out,
    roles,
    titles,
)
from outsurv._read.guess.age_axes import Axis
from outsurv._read.guess.assign_quantities import Claims
from outsurv._read.guess.draft import Corrections
from outsurv._read.guess.region import Column, Region
from outsurv._read.guess.sample import Sample
from outsurv._read.hints import Hints, hint_usage
from outsurv._read.layout.model import OPEN, OPEN_MARK, Block, Field, LineError
from outsurv._read.quantities import Named
from outsurv._shorten import quoted, some

#: A sheet with this many rows of several numbers holds more than notes.
_ROWS_OF_A_TABLE = 10


@dataclass
class Draft:
    """The blocks that are proposed for a grid, and what they gave on trial."""

    grid: Grid
    blocks: list[Block] = field(default_factory=list)
    #: Its labels are candidates still. None if the trial failed.
    table: Table | None = None
    sample: Sample | None = None
    #: Why the grid cannot be read as the draft stands. With a `table`, other files may settle it.
    fault: DataError | None = None
    #: Whether nothing names its numbers, which are then tried as counts.
    is_unnamed: bool = False


@dataclass
class _Trial:
    axis: Axis
    draft: Draft
    #: Its warnings, which are given only if it is chosen.
    log: Log

    def is_human(self) -> bool:
        return bool(self.draft.sample and judge.is_human(self.draft.sample))

    def is_like(self, other: "_Trial") -> bool:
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
        return Draft(grid, [_skeleton(grid)], fault=error)
    trials = [trial for axis in axes if (trial := _tried(grid, cells, axis, hints))]
    is_open = len(axes) > 1 or any(axis.needs_proof for axis in axes)
    human = [trial for trial in trials if is_open and trial.is_human()]
    # If the numbers speak for none, the likeliest stands, with whatever fault it has.
    fitting = human or [trial for trial in trials if not trial.axis.needs_proof][:1]
    if not fitting:
        return Draft(grid, [_skeleton(grid)], fault=_no_ages_error(grid))
    best, *rivals = fitting
    grid.log.take_over(best.log)
    if rival := next((rival for rival in rivals if not best.is_like(rival)), None):
        return replace(best.draft, table=None, fault=_either_way_error(grid, best.axis, rival.axis))
    return best.draft


def _as_hinted(cells: pl.DataFrame, hints: Hints) -> pl.DataFrame:
    """The cells as the guess should see them: less the skipped rows, and with ages for labels."""
    if hints.skip:
        hints.took_effect("skip")
        cells = cells.select(
            pl.when(pl.int_range(pl.len()) >= hints.skip).then(pl.all()).name.keep()
        )
    # A row to ignore is passed over as a total is. Numbers need no help to be found.
    worded = {
        label: "all ages" if age == "ignore" else str(age)
        for label, age in hints.age_labels.items()
        if not no_age.NUMBER.fullmatch(label)
    }
    return cells.select(pl.all().replace(worded)) if worded and cells.width else cells


def _tried(grid: Grid, cells: pl.DataFrame, axis: Axis, hints: Hints) -> _Trial | None:
    """The draft with the ages along one `axis`; None if it finds no data."""
    own_log, grid.log = grid.log, Log(grid.log.origin)
    found = Draft(grid)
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
        _fill_in(found, regions, hints)
    except DataError as error:
        found.blocks, found.table = found.blocks or [_skeleton(grid, axis)], None
        # Numbers that nothing names were tried only in the hope that they are counts.
        found.fault = found.fault or error
    finally:
        log, grid.log = grid.log, own_log
    if found.table:
        found.table.log = own_log
    return _Trial(axis, found, log)


def _fill_in(found: Draft, regions: list[Region], hints: Hints) -> None:
    """Describe the regions, try their blocks, and correct those. An error leaves what was found."""
    grid = found.grid
    claimed = _claims(regions, found)

    def blocks(corrections: Corrections) -> list[Block]:
        drafted = [
            b for region, claims in claimed for b in draft.blocks_of(region, claims, corrections)
        ]
        return edits.hinted(drafted, grid, hints)

    found.blocks = blocks(Corrections())
    if not found.blocks:
        raise found.fault or _unclear_error(regions[0], [])
    sexes = {section.context.sex for region in regions for section in region.sections}
    if len(sexes) == 1 and hints.sex is None:
        titles.check_sex(grid, sexes.pop())
    table = _trial(grid, found.blocks, hints, tidy=all(region.tidy for region in regions))
    stated = {
        q: n for r, c in reversed(claimed) for q, n in draft.stated_denominators(r, c).items()
    }
    claimed_columns = table.frame.columns
    sample = identities.confirm(table, stated, hints, grid.log)
    final = {claim: name for name, claim in sample.claimed.items()}
    per = {final[claim]: n for claim, n in sample.per.items() if claim in final}
    if per or sample.reasons:
        renamed = {claim: final.get(claim) for claim in claimed_columns}
        found.blocks = blocks(Corrections(renamed, per, sample.reasons))
    if hints.per and per:
        hints.took_effect("per")
    table = replace(table, frame=sample.frame, titles=table.shared_titles())
    if identity := regions[0].sections[0].context.hmd:
        table = HmdTable(**vars(table), identity=identity, pristine=False)
    found.table, found.sample = table, sample


def _claims(regions: list[Region], found: Draft) -> list[tuple[Region, Claims]]:
    """Each region that can be read, with what its numbers are."""
    log = found.grid.log
    titled = {s.context.sex for r in regions for s in r.sections} & {"male", "female"}
    headers = column_sexes.spelt_out(
        [region.layers for region in regions], {*filter(None, titled)}, log
    )
    claimed = []
    for region, layers in zip(regions, headers, strict=True):
        region.layers = layers
        roles.assign(region)
        headings.describe_columns(region)
        assign_quantities.reconsider(region)
        column_sexes.carry(region)
        claimed.append((region, assign_quantities.claims_of(region)))
    known = [
        (region, claims) for region, claims in claimed if claims.columns and not claims.is_open
    ]
    unclear = [
        _unclear_error(region, claims.columns)
        for region, claims in claimed
        if not claims.columns or claims.is_open
    ]
    if not known:
        found.fault, found.is_unnamed = unclear[0], True
        return [(region, claims) for region, claims in claimed if claims.columns]
    for error in unclear:
        log.caution(f"Left out a further table: {str(error).rstrip('.')}")
    for region, claims in known:
        left_out.note_columns(region, claims.columns)
        pattern, hinted = region.hints.for_table("quantity", found.grid.names)
        if any(
            name.quantity == hinted if name else not claims.indicators for _, name in claims.columns
        ):
            region.hints.took_effect("quantity", pattern)
    return known


def _trial(grid: Grid, blocks: list[Block], hints: Hints, *, tidy: bool) -> Table:
    """Apply the blocks. What that warns of is said when the final layout is applied."""
    log, grid.log = grid.log, Log(grid.log.origin)
    try:
        applied = apply(grid, blocks, any_number=bool(hints.age), is_trial=True)
        if mismatch := next((result.mismatch for result in applied if result.mismatch), None):
            raise mismatch
        if not (pieces := [piece for result in applied for piece in result.pieces]):
            raise _no_ages_error(grid)
        table = aligned(pieces, grid.log, tidy=tidy, stated=False)
    except DataError:
        log.suppressed = grid.log.suppressed
        raise
    finally:
        log.left_out |= grid.log.left_out
        grid.log = log
    return table


def _skeleton(grid: Grid, axis: Axis | None = None) -> Block:
    """A block for the user to complete, which starts at the first row of numbers."""
    rows = enumerate(grid.cells.head(_ROWS_OF_A_TABLE * 10).iter_rows())
    numbers = (
        (at, [i for i, t in enumerate(row) if no_age.NUMBER.fullmatch(t or "")]) for at, row in rows
    )
    start = next((f"{letter(found[-1])}{at + 1}" for at, found in numbers if at and found), OPEN)
    age = Field("text", OPEN, reason='where the ages are, as in { column = "#A" } or { row = 1 }')
    if axis:
        age = (
            Field("row", axis.row + 1)
            if axis.row is not None
            else Field("column", f"#{letter(axis.columns[0])}")
        )
    quantity = Field("text", OPEN, reason='what the numbers are, as in "lx", "mx" or "deaths"')
    reasons = {"values": f'{OPEN_MARK} the cell of the first number, or a range such as "B2:D102"'}
    return Block(values=start, fields={"quantity": quantity, "age": age}, reasons=reasons)


def _no_ages_error(grid: Grid) -> NoTableError:
    is_number = pl.all().cast(pl.Float64, strict=False).is_not_null()
    holds_numbers = (
        grid.width > 1
        and grid.cells.filter(pl.sum_horizontal(is_number) > 1).height >= _ROWS_OF_A_TABLE
    )
    error = UnclearTableError if grid.sheet and holds_numbers else NoTableError
    return error(
        f"{grid.log.origin} has no column of ages with numbers beside it. If it has, name it, as "
        f"in {hint_usage('columns', {'Heading': 'age'})}; for a variable other than "
        f"age, give {hint_usage('age', 'Heading')}."
    )


def _unclear_error(region: Region, claimed: list[tuple[Column, Named | None]]) -> UnclearTableError:
    """Ask what the numbers are. Only a quantity that they can be is advised."""
    columns = [column for column, _ in claimed] or region.values
    named = (
        ""
        if region.across
        else f" (columns of numbers: {some([c.title for c in columns], 6, show=quoted) or 'none'})"
    )
    message = f"{region.grid.log.origin} has ages, but nothing says what its numbers are{named}."
    for column in columns:
        if quantity := left_out.suggested_quantity(region.curve(column.index)):
            one = hint_usage("columns", {f"#{letter(column.index)}": quantity})
            naming = "Name them" if region.across else f"Name a column, as in {one}, or all of them"
            return UnclearTableError(
                f"{message} They could be {quantity}. {naming}, "
                f"as in {hint_usage('quantity', quantity)}."
            )
    return UnclearTableError(
        f"{message} They are not like survivors or death rates. If they are counts, say of "
        f"what, as in {hint_usage('quantity', 'deaths')}."
    )


def _either_way_error(grid: Grid, one: Axis, other: Axis) -> LineError:
    hints = [
        hint_usage("columns", {f"#{letter(a.columns[0])}": "age"})
        for a in (one, other)
        if a.columns
    ]
    return LineError(
        f"{grid.log.origin}: both {one} and {other} could hold the ages, and they give "
        "different tables.",
        "age",
        hint=f"Say which does, as in {' or '.join(hints)}." if hints else "",
    )
