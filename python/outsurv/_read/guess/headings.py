"""Read each column's quantity, sex, year and group from the rows ("layers") of a header."""

from collections import defaultdict
from dataclasses import replace

from outsurv._labels import words
from outsurv._labels.sexes import LETTERS
from outsurv._read import publishers
from outsurv._read.grid import Row
from outsurv._read.guess.region import Column, Region
from outsurv._read.hints import Hints
from outsurv._read.quantities import Evidence, named


def divide(
    above: list[tuple[int, Row]], numeric: set[int], age_column: int, *, is_first: bool
) -> tuple[dict[int, Row], dict[int, Row]]:
    """Divide the rows of text above the data into the layers of a header, and titles."""
    layers: dict[int, Row] = {}
    titles = {}
    for at, row in above:
        cells = [cell for cell in row if cell]
        if layers and publishers.hxl_is_tag_row(cells):
            continue
        over = [cell for i, cell in enumerate(row) if cell and i in numeric]
        corner = row[age_column] or ""
        headed = bool(corner) and len(cells) > 1 and words.says(corner, "age") and len(corner) < 60
        dated = any(words.sex(cell) or words.span(cell) for cell in cells)
        two_sexes = {"male", "female"} <= {words.sex(cell) for cell in cells}
        lone = is_first and len(numeric) == 1 and at == above[-1][0] and len(cells) > 1
        if len(cells) == 2 and cells[0].endswith(":") and not headed:  # A field and its value.
            titles[at] = row
        elif len(over) > 1 or headed or two_sexes or lone or (over and layers and not dated):
            layers[at] = row
        else:
            titles[at] = row
    return layers, titles


def describe_columns(region: Region) -> None:
    """Fill in what the header says of each column of numbers."""
    values, layers = region.values, region.layers
    if region.across:  # Its merged cells are spread already.
        spread = [{c.index: text for c in values if (text := row[c.index])} for row in layers]
    else:
        spread = _spread(layers, [column.index for column in values], region.ages_at)
    for column in values:
        _read_quantity(column, layers, spread)
    for depth, row in enumerate(spread):
        _read_layer(values, row, len(layers) - depth, region.hints)


def _spread(layers: list[Row], values: list[int], ages_at: list[int]) -> list[dict[int, str]]:
    """Each layer's text for each value column, with merged cells spread over their columns."""
    spread: list[dict[int, str]] = []
    for depth, row in enumerate(layers):
        own = {i: text for i in values if (text := row[i])}
        heads = {
            i: text
            for i, text in enumerate(row)
            if text
            and (
                i in values
                or (i in ages_at and len(ages_at) > 1)
                or words.sex(text) in ("male", "female")
            )
        }
        blocks = next(
            (
                b
                for low in reversed(layers[depth + 1 :])
                if len(b := _blocks(low, values)) == len(own) > 1
            ),
            [],
        )
        if blocks and all(i in block for i, block in zip(own, blocks, strict=True)):
            # A heading may be centred over its block, not at its first column.
            spread.append(
                {i: text for text, block in zip(own.values(), blocks, strict=True) for i in block}
            )
        elif depth == len(layers) - 1 or (
            len(heads) == 1 and depth and len(values) > 1 and min(heads) > values[0]
        ):
            spread.append(own)
        else:
            last, filled = None, {}
            for i in range(len(row)):
                last = heads.get(i, last)
                if last:
                    filled[i] = last
            spread.append({i: filled[i] for i in values if i in filled})
    return spread


def _blocks(row: Row, values: list[int]) -> list[list[int]]:
    """The value columns in runs, each ending where a heading of `row` comes round again."""
    blocks: list[list[int]] = [[]]
    seen: set[str] = set()
    for i in values:
        if row[i] in seen:
            blocks.append([])
            seen = set()
        blocks[-1].append(i)
        seen.update(filter(None, [row[i]]))
    return blocks


def _read_quantity(column: Column, layers: list[Row], spread: list[dict[int, str]]) -> None:
    texts = [(row[column.index], depth) for depth, row in enumerate(spread) if column.index in row]
    column.per = next(filter(None, (words.per(text) for text, _ in reversed(texts))), None)
    column.thousands = any(words.in_thousands(text) for text, _ in texts)
    claims = [
        ((layers[depth][column.index] is not None, name.evidence, depth), name)
        for text, depth in texts
        if (name := named(text))
    ]
    if column.name or not claims:
        return
    # Wording may be wrapped over several rows, one cell to a line.
    whole = named(" ".join(column.headings))
    column.name = max(claims, key=lambda claim: claim[0])[1]
    if whole and (
        whole.quantity == "other" or column.name.evidence <= Evidence.WORDING == whole.evidence
    ):
        column.name = replace(whole, rest=column.name.rest)


def _read_layer(values: list[Column], row: dict[int, str], height: int, hints: Hints) -> None:
    """Take the sex, the years and any other label from one row of the header."""
    sexes: dict[int, str | None] = {}
    for i, text in row.items():
        name = named(text)
        given = hints.sex_of(text)
        mark = (name.rest if name else words.remainder(text)).lower()
        sexes[i] = given or words.sex(text) or (mark if mark in LETTERS else None)
    distinct = set(sexes.values()) - {None}
    by_sex = bool(distinct - LETTERS) or len(distinct) > 1
    by_quantity = defaultdict(bool, {i: bool(named(text)) for i, text in row.items()})
    for column in values:
        if column.index not in row:
            continue
        text, sex = row[column.index], sexes[column.index]
        if by_sex and (sex or not column.sex):
            unnamed = "total" if distinct - {"total"} and words.says(text, "total") else None
            column.sex = "total" if sex == "mixed" else sex or unnamed
        if words.span(words.undated(text) or text):
            column.period = text
        if column.name and by_quantity[column.index]:
            if sex in LETTERS and by_sex:
                column.name = replace(column.name, rest="")
        elif by_sex and (sex in LETTERS or words.is_only(text, "total")):
            continue
        elif label := words.remainder(text):
            column.labels[height] = label
