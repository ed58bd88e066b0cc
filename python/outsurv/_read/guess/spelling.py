"""Spell a block's cells and columns as a person would: by headings, and with no idle option."""

from collections.abc import Mapping
from dataclasses import replace

from outsurv._labels import words
from outsurv._read.grid import Row
from outsurv._read.guess.region import Region, Section
from outsurv._read.layout import ranges
from outsurv._read.layout.model import Block, Field

#: More columns than this are given as a range, and not by their headings.
_MOST_HEADINGS = 12


def plainly(
    region: Region, section: Section, columns: list[int], fields: Mapping[str, Field]
) -> Block:
    """The block of some `columns`. Its `fields` name columns by letter, and state their `fill`."""
    at = next(reversed(region.layer_rows), None)
    header = () if at is None else region.grid.row(at)
    headings = _headings(region, section, columns, header, fields)
    spelt = {
        name: _by_heading(_with_fill_if_needed(region, section, found, not headings), header)
        for name, found in fields.items()
    }
    is_by_heading = any(f.where == "column" and str(f.at) in header for f in spelt.values())
    usual = 0 if headings else section.start - 1
    return Block(
        values=headings
        or ranges.range_text(columns, section.start, section.stop, region.grid.width),
        header=at + 1 if at is not None and at != usual and (headings or is_by_heading) else None,
        fields=spelt,
    )


def _headings(
    region: Region, section: Section, columns: list[int], header: Row, fields: Mapping[str, Field]
) -> tuple[str, ...]:
    """The headings of the values, if they can be given so. Those hold if columns are moved."""
    is_whole_grid = len(region.sections) == 1 and section.stop is None and not region.across
    if not (header and is_whole_grid and section.start == region.layer_rows[-1] + 1):
        return ()
    texts = tuple(header[i] or "" for i in columns)
    is_merged = any(found.where == "row" and found.fill for found in fields.values())
    are_names = all(_is_own_heading(text, header) and not words.span(text) for text in texts)
    return texts if are_names and not is_merged and len(texts) <= _MOST_HEADINGS else ()


def _is_own_heading(text: str | None, header: Row) -> bool:
    return bool(text and header.count(text) == 1 and not text.startswith("#"))


def _by_heading(found: Field, header: Row) -> Field:
    index = ranges.lettered_column(str(found.at)) if found.where == "column" and header else None
    if index is None or not _is_own_heading(header[index], header):
        return found
    return replace(found, at=str(header[index]))


def _with_fill_if_needed(region: Region, section: Section, found: Field, default: bool) -> Field:
    """The field with no `fill`, unless the default would give other labels."""
    is_needed = found.fill is not None and found.fill != default
    if is_needed and not found.fill:
        index = ranges.lettered_column(str(found.at))
        stop = section.stop or region.body["row"][-1] + 1
        if region.across or region.grid.whole:  # The body is only some of the rows.
            stop = section.stop or region.grid.height
        is_needed = (
            index is not None and region.grid.column(index)[section.start : stop].has_nulls()
        )
    return found if is_needed else replace(found, fill=None)
