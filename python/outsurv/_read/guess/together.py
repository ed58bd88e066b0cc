"""The steps of the guess that take all grids together, and the layout that results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read import mortality
from outsurv._read.grid import NoTableError
from outsurv._read.guess import identities
from outsurv._read.guess.label_fields import BY_FILE_NAME
from outsurv._read.guess.trial import Draft
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import Block
from outsurv._read.mortality import ByAge
from outsurv._read.quantities import USABLE

#: With more grids of counts, they are not tried in pairs.
_MOST_PAIRED = 12


def _quantities(draft: Draft) -> set[str]:
    return set(draft.table.frame.columns) & {*VALUE_COLUMNS, "people"} if draft.table else set()


def _rename(draft: Draft, old: str, new: str | None, reason: str = "") -> None:
    assert draft.table
    frame = draft.table.frame
    draft.table.frame = frame.rename({old: new}) if new else frame.drop(old)
    draft.blocks = [with_quantity_renamed(block, old, new, reason) for block in draft.blocks]


def with_quantity_renamed(block: Block, old: str, new: str | None, reason: str = "") -> Block:
    """The block with another name for a quantity, or without it."""
    found = block.fields["quantity"]
    texts = tuple(text for text, word in found.labels.items() if word == old)
    may_be_heading = found.varies and old in VALUE_COLUMNS
    if not texts and found.at != old and not may_be_heading:
        return block
    if new is None and not texts:
        return replace(block, values=())
    if new is None:
        labels = {text: word for text, word in found.labels.items() if word != old}
        return block.with_field("quantity", replace(found, labels=labels, drop=found.drop + texts))
    if isinstance(block.unit, Mapping):
        block = replace(block, unit={new if q == old else q: n for q, n in block.unit.items()})
    if texts:
        found = replace(found, labels={**found.labels, **dict.fromkeys(texts, new)})
    else:
        found = found.relabelled({old: new})
    return block.with_field("quantity", replace(found, reason=reason or found.reason))


def tell_counts_apart(drafts: Sequence[Draft]) -> None:
    """Tell deaths from population by their ratio, where words say neither or only `count`."""
    single = {id(d): held.pop() for d in drafts if len(held := _quantities(d)) == 1}
    counts = [
        d for d in drafts if single.get(id(d)) in ("deaths", "dx", "people", "exposure", "count")
    ]
    is_settled = any(single[id(d)] == "deaths" for d in counts) and not any(d.fault for d in counts)
    if is_settled or not 1 < len(counts) <= _MOST_PAIRED:
        return

    def curve(draft: Draft) -> ByAge:
        return draft.sample.by_age(single[id(draft)]) if draft.sample else []

    pairs = [
        (died, lived)
        for died, lived in permutations(counts, 2)
        if single[id(died)] != "exposure"
        and single[id(lived)] not in ("deaths", "dx")
        and not (
            single[id(died)] == "dx" and died.sample and identities.dx_sums_to_radix(died.sample)
        )
        and mortality.are_deaths_and_population(curve(died), curve(lived))
    ]
    roles = {id(died): "deaths" for died, _ in pairs}
    if any(id(lived) in roles for _, lived in pairs):
        return
    roles |= {id(lived): "exposure" for _, lived in pairs}
    for draft in counts:
        role, old = roles.get(id(draft)), single[id(draft)]
        if role and role != old and (draft.fault or role == "deaths" or old == "count"):
            _rename(draft, old, role, "by the ratio of the counts")
            draft.fault, draft.is_unnamed = None, False
            draft.grid.log.caution(
                "Counts were told apart as deaths and population by their ratio alone; if that is "
                f"wrong, give {hint_usage('quantity', {'FILE': 'deaths'})}"
            )


def name_people(drafts: Sequence[Draft], has_deaths: bool) -> None:
    """A population is the exposure if there are deaths, and otherwise a count."""
    has_deaths = has_deaths or any("deaths" in _quantities(draft) for draft in drafts)
    for draft in drafts:
        if "people" in (held := _quantities(draft)):
            free = [
                name
                for name in ("exposure" if has_deaths else "count", "count")
                if name not in held
            ]
            _rename(draft, "people", free[0] if free else None)


def skip_summaries(drafts: Sequence[Draft]) -> None:
    """Skip sheets of life expectancies alone, if full tables have them too."""
    if any("ex" in (held := _quantities(d)) and held & set(USABLE) for d in drafts):
        for draft in drafts:
            if _quantities(draft) == {"ex"}:
                log = draft.grid.log
                log.skipped = NoTableError(f"{log.origin} has life expectancies alone.")


def warn_of_years_from_names(drafts: Sequence[Draft]) -> None:
    for draft in drafts:
        fields = (b.fields.get(name) for b in draft.blocks for name in ("year", "cohort"))
        if any(found and found.reason == BY_FILE_NAME for found in fields):
            draft.grid.log.caution(
                f"The year was taken from the file's name; if it is wrong, give "
                f"{hint_usage('year', 2020)}"
            )
