"""Make the drafts of a guess that has failed into a layout for the user to complete."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from outsurv._errors import DataError
from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read.grid import Log
from outsurv._read.guess import together
from outsurv._read.guess.settle_keys import settle_keys, without_candidates
from outsurv._read.guess.trial import Draft
from outsurv._read.hints import Hints
from outsurv._read.layout.model import OPEN, Block, Field

#: The likeliest meaning of each name that the numbers had yet to settle.
_LIKELIEST = {
    "rate": "mx",
    "people": "exposure",
    "Sx": "lx",
    "Ex": "ex",
    "Px": "px",
    "Nx": "exposure",
}


def finish(drafts: Sequence[Draft], hints: Hints) -> None:
    """Settle the keys as far as the drafts' trials allow, and open the lines that are not known."""
    tried = [draft for draft in drafts if draft.table]
    untouched = [draft.blocks for draft in tried]
    is_settled = False
    with suppress(DataError):
        if tried:
            together.name_people(tried, has_deaths=any(draft.is_unnamed for draft in tried))
            settle_keys(tried, (), hints, Log(""))
            is_settled = True
    for draft, blocks in zip(tried, untouched, strict=True):
        draft.blocks = draft.blocks if is_settled else blocks
    for draft in drafts:
        blocks = (
            draft.blocks if draft.table and is_settled else [*map(without_candidates, draft.blocks)]
        )
        draft.blocks = [
            _with_open_quantity(block) if draft.is_unnamed else _plainly_named(block)
            for block in blocks
        ]


def _with_open_quantity(block: Block) -> Block:
    reason = (
        f"what the numbers are: {', '.join(VALUE_COLUMNS)}. For rates per 1,000, add per = 1000"
    )
    return replace(block.with_field("quantity", Field("text", OPEN, reason=reason)), per=None)


def _plainly_named(block: Block) -> Block:
    for name, likeliest in _LIKELIEST.items():
        block = together.with_quantity_renamed(block, name, likeliest)
    return block
