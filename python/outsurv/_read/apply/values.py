"""The numbers of a selection. Rows that prove to hold none are left out here."""

from dataclasses import replace
from functools import partial

import polars as pl

from outsurv._labels import ages, numbers
from outsurv._read.apply import cell_values, meanings, no_age
from outsurv._read.apply.cell_values import Cells
from outsurv._read.apply.selection import Selection
from outsurv._read.distinct import Distinct
from outsurv._read.quantities import COUNTS


def cells_of(selection: Selection, *, is_trial: bool) -> Cells:
    """The selected cells, with the quantities that each column holds."""
    lines, columns = selection.lines_of("quantity"), selection.columns.positions.to_list()
    labels = lines.labels["quantity"]
    if lines is selection.rows:  # Rows of notes are still among them, so they are checked later.
        held = {meanings.quantity(text, is_trial=is_trial) for text in Distinct(labels).labels}
        quantities = {i: {name for name in held if name} for i in columns}
    else:
        names = meanings.quantities(labels, partial(selection.place, "quantity"), is_trial=is_trial)
        by_column = names.to_list() * (1 if lines is selection.columns else len(columns))
        quantities = {i: {name} for i, name in zip(columns, by_column, strict=True)}
    ages_run_down = selection.lines_of("age") is not selection.columns
    return Cells(selection.area, selection.rows.positions, quantities, ages_run_down)


def numbers_of(selection: Selection, cells: Cells, proven: set[str]) -> dict[int, pl.Series]:
    """The numbers of each column. `proven` are the decimal marks that the grid's numbers show."""
    values = cell_values.as_numbers(cells, selection.block.decimal, proven)
    is_data = _data_rows(selection, cells, values)
    cell_values.check_the_rest(cells, values, is_data)
    counts = {i: values[i] for i, held in cells.quantities.items() if set(held) <= {*COUNTS, "dx"}}
    if selection.unknown_ages is not None and len(selection.unknown_ages):
        no_age.warn_of_unknown_ages(cells.area, selection.unknown_ages, counts)
    if selection.block.sum:
        values |= _with_empty_as_none(cells, counts)
    if is_data.all():
        return values
    selection.rows.keep(is_data)
    return {i: column.filter(is_data) for i, column in values.items()}


def _data_rows(selection: Selection, cells: Cells, values: dict[int, pl.Series]) -> pl.Series:
    """Which rows are data: those with a number or a mark for none, or with an age of their own."""
    if not all(column.has_nulls() for column in values.values()):
        return pl.repeat(True, len(cells.rows), eager=True)
    has_number = pl.any_horizontal(pl.all().is_not_null())
    is_data = pl.DataFrame(list(values.values())).select(has_number).to_series()
    if is_data.all():
        return is_data
    bare = (~is_data).arg_true()
    is_below = bare > (is_data.arg_true().max() or 0)
    text = pl.DataFrame([raw.gather(bare).cast(pl.String) for raw in cells.raw.values()])
    is_mark, is_slip = text.select(
        mark=pl.any_horizontal(numbers.is_missing(pl.all()) | numbers.is_hidden(pl.all())),
        slip=pl.any_horizontal(pl.all().str.contains(r"^\d").fill_null(False)),
    )
    if selection.lines_of("age") is not selection.rows:
        return is_data.scatter(bare, is_mark)
    is_aged = _has_own_age(selection, bare, is_below)
    return is_data.scatter(bare, is_mark | is_aged | (is_slip & ~is_below))


def _has_own_age(selection: Selection, bare: pl.Series, is_below: pl.Series) -> pl.Series:
    """Whether each of some rows without numbers has an age, and is no numbered footnote."""
    area, rows = selection.area, selection.rows.positions.gather(bare)
    unfilled = area.whole_texts("age", replace(selection.block.fields["age"], fill=False))
    is_loose = Distinct(selection.rows.labels["age"].gather(bare)).where(_has_unknown_words)
    is_aged = unfilled.gather(rows - area.start).is_not_null() & ~is_loose
    if not (is_aged & is_below).any():
        return is_aged
    is_wordy = pl.any_horizontal(pl.all().str.len_chars() > no_age.LONGEST_CELL).fill_null(False)
    return is_aged & ~(is_below & area.grid.rows(rows).select(is_wordy).to_series())


def _has_unknown_words(label: str) -> bool:
    return (age := ages.parse(label)) is not None and age.form == "loose"


def _with_empty_as_none(cells: Cells, counts: dict[int, pl.Series]) -> dict[int, pl.Series]:
    """Counts with 0 for their empty cells, if they go down to 1 but never write a 0."""
    lowest = min((low for c in counts.values() if (low := c.min()) is not None), default=None)
    empty = {i: cells.raw[i].is_null() for i in counts if cells.raw[i].has_nulls()}
    if lowest != 1 or not empty:
        return {}
    cells.area.grid.log.caution("No count is written as 0, so empty cells were summed as 0")
    return {i: counts[i].set(is_empty, 0) for i, is_empty in empty.items()}
