"""Put the blocks of many sheets and files into one layout, with those that are alike said once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from outsurv._read.layout.model import Block, Field
from outsurv._read.layout.patterns import Names, parts_of

#: More names than this are given as a pattern, if one matches just them.
_MOST_LISTED = 3


@dataclass(frozen=True)
class SheetBlocks:
    """The blocks of one sheet, or of a file that has none."""

    path: str
    sheet: str | None
    #: The names of all the file's sheets, if they are known.
    sheets: Sequence[str | None] | None
    blocks: Sequence[Block]


def assembled(parts: Sequence[SheetBlocks], paths: Sequence[str]) -> tuple[Block, ...]:
    """The blocks, each naming its sheets and files, unless it is for all of these `paths`."""
    by_file: dict[tuple[str, str], list[SheetBlocks]] = defaultdict(list)
    for part in parts:
        part = replace(part, blocks=[_citing_sheet(block, part.sheet) for block in part.blocks])
        by_file[part.path, repr([replace(block, reasons={}) for block in part.blocks])].append(part)
    alike: dict[tuple[str, tuple[str, ...]], list[SheetBlocks]] = defaultdict(list)
    for (_, lines), sheets in by_file.items():
        alike[lines, _sheet_names(sheets)].append(sheets[0])
    files = Names(paths, are_paths=True)
    return tuple(
        replace(block, file=_file_names([part.path for part in same], files), sheet=sheets)
        for (_, sheets), same in alike.items()
        for block in same[0].blocks
    )


def _citing_sheet(block: Block, sheet: str | None) -> Block:
    for name, found in block.fields.items():
        if sheet and name != "quantity" and found == Field("text", sheet.strip()):
            block = block.with_field(name, Field("name", "sheet"))
    return block


def _sheet_names(parts: Sequence[SheetBlocks]) -> tuple[str, ...]:
    names, every = [part.sheet for part in parts if part.sheet is not None], parts[0].sheets
    if every is None:
        return tuple(names)
    if len(names) in (0, len(every)):
        return ()
    return _listed(names, Names([name for name in every if name is not None]), set(names))


def _file_names(paths: Sequence[str], files: Names) -> tuple[str, ...]:
    if len(paths) == len(files):
        return ()
    tails = (
        (("/".join(parts_of(p)[-n:]) for n in range(1, len(parts_of(p)) + 1)), p) for p in paths
    )
    names = [next((tail for tail in own if files.matching(tail) == [p]), p) for own, p in tails]
    return _listed(names, files, set(paths))


def _listed(names: list[str], among: Names, wanted: set[str]) -> tuple[str, ...]:
    if len(names) > _MOST_LISTED:
        start = _shared_start(names)
        end = _shared_start([name[len(start) :][::-1] for name in names])[::-1]
        for middle in ("*", "?" * (len(names[0]) - len(start + end))):
            if set(among.matching(start + middle + end)) == wanted:
                return (start + middle + end,)
    return tuple(names)


def _shared_start(names: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)
