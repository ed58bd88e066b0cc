"""The regions of a grid whose ages run down one column, or down several side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from outsurv._labels import ages
from outsurv._read.grid import Grid, Row
from outsurv._read.guess import data_rows, headings, roles, titles
from outsurv._read.guess.data_rows import Run
from outsurv._read.guess.region import Region, Section
from outsurv._read.hints import Hints


@dataclass
class _HeadedSections:
    """The rows of a header by their positions, and the sections under it."""

    rows: dict[int, Row]
    sections: list[Section] = field(default_factory=list)


def regions(grid: Grid, cells: pl.DataFrame, ages_at: Sequence[int], hints: Hints) -> list[Region]:
    """A region for each header. `cells` are the grid's, less what the hints change."""
    rows = data_rows.sort_rows(cells, ages_at, grid.log.origin, any_number=bool(hints.age))
    if rows is None:
        return []
    numeric = roles.numeric_columns(rows.body, ages_at)
    headers: list[_HeadedSections] = []
    for run in rows.runs:
        layers, lines = headings.divide(run.above, numeric, ages_at[0], is_first=not headers)
        if not headers:
            context = titles.opening(grid, lines, run.above, rows.below, hints)
            headers.append(
                _HeadedSections(dict(list(layers.items())[-1:]) if context.hmd else layers)
            )
            section = Section(run.start, run.stop, context, titles.cells_of(lines))
        else:
            earlier = headers[-1].sections[-1]
            context = earlier.context.below(titles.joined(lines), run.continues)
            section = Section(run.start, run.stop, context, titles.cells_of(lines) | earlier.titles)
            if header := _new_header(headers[-1].rows, layers, ages_at[0]):
                headers.append(_HeadedSections(header))
            elif context == earlier.context and _is_mere_break(
                run, numeric, ages_at, rows.has_filled_ages
            ):
                section = replace(headers[-1].sections.pop(), stop=run.stop)
        headers[-1].sections.append(section)
    if not any(_could_pass_for_data(row, numeric, ages_at) for row in rows.below):
        headers[-1].sections[-1] = replace(headers[-1].sections[-1], stop=None)
    if len(rows.runs) > 1:
        headers = _with_data(headers, rows.body.filter("data")["row"])
    return [
        Region(
            grid,
            hints,
            list(header.rows.values()),
            list(header.rows),
            _rows_of(rows.body, header.sections) if len(headers) > 1 else rows.body,
            list(ages_at),
            header.sections,
            written_once={ages_at[0]} if rows.has_filled_ages else set(),
            numeric=numeric if len(headers) == 1 else None,
        )
        for header in headers
    ]


def _with_data(headers: list[_HeadedSections], data: pl.Series) -> list[_HeadedSections]:
    """The headers less the sections that hold totals alone. `data` are the rows that have ages."""

    def has_data(section: Section) -> bool:
        first = data.search_sorted(section.start)
        return first < len(data) and (section.stop is None or data[first] < section.stop)

    kept = [replace(header, sections=[*filter(has_data, header.sections)]) for header in headers]
    return [header for header in kept if header.sections]


def _new_header(old: dict[int, Row], new: dict[int, Row], age_column: int) -> dict[int, Row] | None:
    """The header that some `new` rows make, unless they only repeat the `old` one."""
    if not new or list(new.values()) == list(old.values())[-len(new) :]:
        return None
    # A lone new row, such as "Females" over each block, replaces a row at the top.
    if len(new) < len(old) and not any(row[age_column] for row in new.values()):
        return new | dict(list(old.items())[len(new) :])
    return new


def _is_mere_break(run: Run, numeric: set[int], ages_at: Sequence[int], is_filled: bool) -> bool:
    """Whether `apply` passes over the text above a run by itself, as at a page break."""
    return not is_filled and not any(
        (label := row[ages_at[0]]) is None or ages.parse(label)
        for _, row in run.above
        if any((row[i] or " ")[0].isdigit() for i in (*numeric, *ages_at))
    )


def _could_pass_for_data(row: Row, numeric: set[int], ages_at: Sequence[int]) -> bool:
    return any(ages.parse(row[i] or "") for i in ages_at) or any(
        (row[i] or " ")[0].isdigit() for i in numeric if i > ages_at[0]
    )


def _rows_of(body: pl.DataFrame, sections: list[Section]) -> pl.DataFrame:
    rows = pl.col("row") >= sections[0].start
    return body.filter(
        rows if (stop := sections[-1].stop) is None else rows & (pl.col("row") < stop)
    )
