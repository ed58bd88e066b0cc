"""Refuse a line of a layout that has matched nothing in any file, since it is probably misspelt."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence

from outsurv._read.apply.area import as_spelt
from outsurv._read.apply.pieces import Applied
from outsurv._read.grid import Grid, UnclearTableError
from outsurv._read.layout.model import Block, Field, LineError
from outsurv._read.layout.patterns import likely
from outsurv._read.quantities import QUANTITIES
from outsurv._shorten import quoted, some


def check_matches(blocks: Sequence[Block], results: Sequence[tuple[Grid, list[Applied]]]) -> None:
    """Check each block over all its grids. One that fits some of them skips the rest, and warns."""
    by_block: dict[int, list[tuple[Grid, Applied]]] = defaultdict(list)
    # A line that several tables repeat need only match in one of them.
    labels_by_line: dict[Hashable, dict[str, None]] = defaultdict(dict)
    for grid, applied in results:
        for result in applied:
            # Hints may have edited the block, but it keeps its lines.
            by_block[id(result.block.lines)].append((grid, result))
            for name, found in result.block.fields.items():
                labels = result.seen.labels.get(name, ())
                labels_by_line[_line(name, found)].update(dict.fromkeys(labels))
    for block in blocks:
        try:
            _check_block(by_block[id(block.lines)], labels_by_line)
        except LineError as error:
            error.block = block
            raise
    for grid, applied in results:
        faults = [result.mismatch.fault for result in applied if result.mismatch]
        faults += [f"{grid.log.origin} has no ages there." for r in applied if r.seen.lacks_ages]
        if faults and not any(result.pieces for result in applied):
            grid.log.skipped = UnclearTableError(faults[0])
        elif faults:
            grid.log.caution(f"A table of the layout was not read: {faults[0].rstrip('.')}")


def _line(name: str, found: Field) -> Hashable:
    return name, found.where, found.at, found.pattern, found.keep, found.drop, *found.labels


def _check_block(
    results: list[tuple[Grid, Applied]], labels_by_line: Mapping[Hashable, Iterable[str]]
) -> None:
    fitting = [(grid, result) for grid, result in results if not result.mismatch]
    if not fitting:
        if results and (mismatch := results[0][1].mismatch):
            raise mismatch
        return
    grid, block = fitting[0][0], fitting[0][1].block
    for name, found in block.fields.items():
        labels = list(labels_by_line.get(_line(name, found), ()))
        texts = [text for _, result in fitting for text in result.seen.texts.get(name, ())]
        if unused := _check_field(name, found, labels, texts):
            grid.log.caution(
                f"No label of {name} is {quoted(unused)}. {likely(unused, labels)}".rstrip(".")
            )
    pieces = [piece for _, result in fitting for piece in result.pieces]
    held = sorted({name for piece in pieces for name in piece.columns if name in QUANTITIES})
    for setting in ("per", "unit"):
        factors = getattr(block, setting)
        if held and isinstance(factors, Mapping) and factors.keys().isdisjoint(held):
            fault = (
                f"The table has no {next(iter(factors), 'such quantity')}, but {', '.join(held)}."
            )
            raise LineError(fault, setting)
    if any(piece[name].count() for piece in pieces for name in piece.columns if name in held):
        return
    if ages := next((r.seen.lacks_ages for _, r in fitting if r.seen.lacks_ages), None):
        edit = 'If text stands around the ages, cut it off, as in pattern = "Age{}".'
        raise LineError(f"No label is an age, in {grid.log.origin}: {ages}.", "age", edit=edit)
    raise LineError(
        f"The table has no numbers with all those labels, in {grid.log.origin}.", "values"
    )


def _check_field(name: str, found: Field, labels: list[str], texts: list[str]) -> str | None:
    """Refuse a pattern, a `keep` or a `drop` that matches no label, and `labels` that all do not.

    Returns one of its `labels` that was of no use, if others were.
    """
    if found.pattern is not None and not labels:
        raise LineError(
            f"The pattern {quoted(found.pattern)} matches no label.",
            name,
            edit=f"There are: {some(list(dict.fromkeys(texts)), 6, show=quoted)}." if texts else "",
        )
    given = set(labels)
    unused = [entry for entry in found.labels if as_spelt(entry, given) is None]
    listed = [
        *(found.keep or ()),
        *found.drop,
        *(unused if len(unused) == len(found.labels) else ()),
    ]
    for entry in listed:
        if as_spelt(entry, given) is None:
            raise LineError(
                f"No label of {name} is {quoted(entry)}.", name, edit=likely(entry, labels)
            )
    return next(iter(unused), None)
