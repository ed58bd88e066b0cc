"""Describe a proposal's regions, apply their blocks on trial, and correct those by the numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from outsurv._errors import DataError
from outsurv._read import edits
from outsurv._read.apply.align import aligned
from outsurv._read.apply.pieces import apply
from outsurv._read.grid import Grid, HmdTable, Log, Table
from outsurv._read.guess import (
    assign_quantities,
    blocks,
    column_sexes,
    headings,
    identities,
    left_out,
    questions,
    roles,
    titles,
)
from outsurv._read.guess.assign_quantities import Claims
from outsurv._read.guess.blocks import Corrections
from outsurv._read.guess.region import Region
from outsurv._read.guess.sample import Sample
from outsurv._read.hints import Hints
from outsurv._read.layout.model import Block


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


@contextmanager
def logging_apart(grid: Grid) -> Iterator[Log]:
    """Give the grid another log for a while, so that what is only tried warns of nothing."""
    own, grid.log = grid.log, Log(grid.log.origin)
    try:
        yield grid.log
    finally:
        grid.log = own


def fill_in(draft: Draft, regions: list[Region], hints: Hints) -> None:
    """Give a draft its blocks and their table. An error leaves it what was found until then."""
    grid, claimed = draft.grid, _readable(draft, _described(regions))

    def written(corrections: Corrections) -> list[Block]:
        of_regions = (blocks.of_region(*region, corrections) for region in claimed)
        return edits.hinted([block for found in of_regions for block in found], grid, hints)

    draft.blocks = written(Corrections())
    if not draft.blocks:
        raise draft.fault or questions.which_quantity(regions[0], [])
    sexes = {section.context.sex for region in regions for section in region.sections}
    if len(sexes) == 1 and hints.sex is None:
        titles.check_sex(grid, sexes.pop())
    table = _applied(grid, draft.blocks, hints, tidy=all(region.tidy for region in regions))
    denominators: dict[str, int] = {}
    for region, claims in reversed(claimed):
        denominators |= blocks.stated_denominators(region, claims)
    sample = identities.confirm(table, denominators, hints, grid.log)
    final = {claim: name for name, claim in sample.claimed.items()}
    per = {final[claim]: n for claim, n in sample.per.items() if claim in final}
    if per or sample.reasons:
        renamed = {claim: final.get(claim) for claim in table.frame.columns}
        draft.blocks = written(Corrections(renamed, per, sample.reasons))
    if hints.per and per:
        hints.took_effect("per")
    table = replace(table, frame=sample.frame, titles=table.shared_titles())
    if identity := regions[0].sections[0].context.hmd:
        table = HmdTable(**vars(table), identity=identity, pristine=False)
    draft.table, draft.sample = table, sample


def _described(regions: list[Region]) -> list[tuple[Region, Claims]]:
    """Each region with its columns' roles and headings read, and what its numbers are."""
    titled = {section.context.sex or "" for region in regions for section in region.sections}
    headers = [region.layers for region in regions]
    headers = column_sexes.spelt_out(headers, titled & {"male", "female"}, regions[0].grid.log)
    for region, layers in zip(regions, headers, strict=True):
        region.layers = layers
        roles.assign(region)
        headings.describe_columns(region)
        assign_quantities.reconsider(region)
        column_sexes.carry(region)
    return [(region, assign_quantities.claims_of(region)) for region in regions]


def _readable(draft: Draft, claimed: list[tuple[Region, Claims]]) -> list[tuple[Region, Claims]]:
    """The regions whose numbers are named. If none are, all are tried as counts."""
    named, unclear = [], []
    for region, claims in claimed:
        if claims.columns and not claims.is_open:
            named.append((region, claims))
        else:
            unclear.append(questions.which_quantity(region, [c for c, _ in claims.columns]))
    if not named:
        draft.fault, draft.is_unnamed = unclear[0], True
        return [(region, claims) for region, claims in claimed if claims.columns]
    for error in unclear:
        draft.grid.log.caution(f"Left out a further table: {str(error).rstrip('.')}")
    for region, claims in named:
        left_out.note_columns(region, claims.columns)
        pattern, hinted = region.hints.for_table("quantity", draft.grid.names)
        names = [name or region.sections[0].context.name for _, name in claims.columns]
        if not claims.indicators and any(name and name.quantity == hinted for name in names):
            region.hints.took_effect("quantity", pattern)
    return named


def _applied(grid: Grid, drafted: list[Block], hints: Hints, *, tidy: bool) -> Table:
    """The table of the blocks. What they warn of is said when the final layout is applied."""
    log = grid.log
    with logging_apart(grid) as apart:
        try:
            applied = apply(grid, drafted, any_number=bool(hints.age), is_trial=True)
        except DataError:
            log.suppressed = apart.suppressed  # The message may count them.
            raise
    if mismatch := next((result.mismatch for result in applied if result.mismatch), None):
        raise mismatch
    if not (pieces := [piece for result in applied for piece in result.pieces]):
        raise questions.no_ages(grid)
    table = aligned(pieces, apart, tidy=tidy, stated=False)
    log.left_out |= apart.left_out
    return table
