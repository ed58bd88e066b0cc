"""What the guess asks where it fails, and the block that it leaves for the user to complete."""

from collections.abc import Sequence

import polars as pl

from outsurv._read.apply import no_age
from outsurv._read.grid import Grid, NoTableError, UnclearTableError, letter
from outsurv._read.guess import left_out
from outsurv._read.guess.age_axes import AgeAxis
from outsurv._read.guess.region import Column, Region
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import OPEN, OPEN_MARK, Block, Field, LineError
from outsurv._shorten import quoted, some

#: A sheet with this many rows of several numbers holds more than notes.
_ROWS_OF_A_TABLE = 10
#: The first row of numbers is looked for among this many.
_TOP = 100


def skeleton(grid: Grid, axis: AgeAxis | None = None) -> Block:
    """A block with open lines, which starts at the first row of numbers."""
    start = OPEN
    for at, row in enumerate(grid.cells[1:_TOP].iter_rows(), 2):
        if found := [i for i, text in enumerate(row) if no_age.NUMBER.fullmatch(text or "")]:
            start = f"{letter(found[-1])}{at}"
            break
    age = Field("text", OPEN, reason='where the ages are, as in { column = "#A" } or { row = 1 }')
    quantity = Field("text", OPEN, reason='what the numbers are, as in "lx", "mx" or "deaths"')
    return Block(
        values=start,
        fields={"quantity": quantity, "age": axis.as_field() if axis else age},
        reasons={"values": f'{OPEN_MARK} the cell of the first number, or a range such as "B2:D9"'},
    )


def no_ages(grid: Grid) -> NoTableError:
    is_of_numbers = pl.sum_horizontal(pl.all().cast(pl.Float64, strict=False).is_not_null()) > 1
    is_table = grid.width > 1 and grid.cells.filter(is_of_numbers).height >= _ROWS_OF_A_TABLE
    error = UnclearTableError if grid.sheet and is_table else NoTableError
    return error(
        f"{grid.log.origin} has no column of ages with numbers beside it. If it has, name it, as "
        f"in {hint_usage('columns', {'Heading': 'age'})}; for a variable other than "
        f"age, give {hint_usage('age', 'Heading')}."
    )


def which_quantity(region: Region, columns: Sequence[Column]) -> UnclearTableError:
    """Ask what the numbers are. Only a quantity that they can be is advised."""
    columns = columns or region.values
    message = f"{region.grid.log.origin} has ages, but nothing says what its numbers are"
    if not region.across:
        titles = some([column.title for column in columns], 6, show=quoted)
        message += f" (columns of numbers: {titles or 'none'})"
    for column in columns:
        if quantity := left_out.suggested_quantity(region.curve(column.index)):
            one = hint_usage("columns", {f"#{letter(column.index)}": quantity})
            naming = "Name them" if region.across else f"Name a column, as in {one}, or all of them"
            return UnclearTableError(
                f"{message}. They could be {quantity}. {naming}, as in "
                f"{hint_usage('quantity', quantity)}."
            )
    return UnclearTableError(
        f"{message}. They are not like survivors or death rates. If they are counts, say of "
        f"what, as in {hint_usage('quantity', 'deaths')}."
    )


def which_ages(grid: Grid, one: AgeAxis, other: AgeAxis) -> LineError:
    columns = [axis.as_field().at for axis in (one, other) if axis.columns]
    hints = " or ".join(hint_usage("columns", {column: "age"}) for column in columns)
    return LineError(
        f"{grid.log.origin}: both {one} and {other} could hold the ages, and they give "
        "different tables.",
        "age",
        hint=hints and f"Say which does, as in {hints}.",
    )
