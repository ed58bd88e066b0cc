"""Numbers as people write them: `0,0034`, `99 703`, `1,234.5`, `78.5 p`, and `..` for none."""

import math
import re

import polars as pl

#: What spreadsheets and statistics packages write for a missing value of any type, in lower case.
MISSING_MARKS = ("na", "n/a", "nan", "null", "unknown", ".", "?")
# Further marks mean a missing value only in place of a number: `none` or `x` can be a label.
_MISSING_NUMBER = (
    r"(?i)^(?:[.:…\-–—−*?_/x·]+|:\s*[a-z]{0,7}\s*(?:@[a-z])?|#?n[./]?a\.?|none|nil|n\.?[dp]\.?|<na>"
    r"|\[[a-z]\]|not applicable|not available|suppressed|unreliable|missing|f|"
    + "|".join(map(re.escape, MISSING_MARKS))
    + ")$"
)
_HIDDEN = r"(?i)^(?:suppressed|\[c\]|[<≤]=? ?(?:[3-9]|[12]\d))$"
# A flag or a footnote mark after the number, and the marks that group its digits.
# Eurostat's flags are letters that can be joined, and then `@C` for confidential.
_FLAG = (
    r"(?:\s+(?:[a-z]{1,3}|[bcdefimnprsuvz]{4,7})(?:\s*@[A-Z])?|\s*@[A-Z]"
    r"|[EFpr]|\s*[*†‡¹²³]+|\s*[(\[](?:[A-Za-z]+|\d)[)\]])$"
)
_GROUPING = r"(\d)[\s'’](\d{3})"
_NUMBER = r"^[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?\s*[%‰]?$"
#: Enough rows to show how a column writes its numbers.
_SAMPLE = 2_000


def _proves(mark: str, other: str) -> str:
    """A pattern for the numbers whose decimal mark can only be `mark`."""
    return (
        rf"^[-+]?(?:0?[{mark}]\d|\d{{4,}}[{mark}]|\d+[{mark}](?:\d{{1,2}}|\d{{4,}})(?:$|[^\d.,])"
        rf"|\d+[{mark}]\d+[eE%]|[\d{other}]+[{other}]\d{{3}}[{mark}]|\d+(?:[{other}]\d{{3}}){{2,}}$)"
    )


PROVES_POINT = _proves(".", ",")


def _bare(cells: pl.Expr) -> pl.Expr:
    """The cells without flags, quotes, or spaces between groups of digits."""
    cells = cells.str.replace(_FLAG, "").str.replace("−", "-", literal=True)
    cells = cells.str.normalize("NFKC").str.strip_chars_start("'=").str.strip_chars('"')
    cells = cells.str.replace(r"^([01][.,]\d{3}) (\d\d)$", "${1}${2}")
    return cells.str.replace_all(_GROUPING, "${1}${2}").str.replace_all(_GROUPING, "${1}${2}")


def is_number(cells: pl.Expr) -> pl.Expr:
    return _bare(cells).str.contains(_NUMBER).fill_null(False)


def is_missing(cells: pl.Expr) -> pl.Expr:
    """Whether each cell is a mark for a missing number."""
    return cells.str.contains(_MISSING_NUMBER).fill_null(False)


def is_hidden(cells: pl.Expr) -> pl.Expr:
    """Whether each cell says that a small count was withheld: `Suppressed`, `[c]` or `<10`."""
    return cells.str.contains(_HIDDEN).fill_null(False)


def is_hidden_text(text: str) -> bool:
    """`is_hidden`, for one cell."""
    return bool(re.match(_HIDDEN, text))


def is_missing_text(text: str) -> bool:
    """`is_missing`, for one cell."""
    return bool(re.match(_MISSING_NUMBER, text))


def sample(cells: pl.DataFrame) -> pl.DataFrame:
    """Rows from all over `cells`. The step is odd, so as not to hit one sex only."""
    step = cells.height // _SAMPLE * 2 + 1
    return cells[pl.int_range(0, cells.height, step, eager=True)]  # Quicker than `gather_every`.


def decimal_marks(cells: pl.DataFrame) -> dict[str, set[str]]:
    """For each column, the decimal marks that its numbers prove.

    `1.234` proves nothing by itself, and is reported as `?.`; but beside `987` in the same column
    it has a thousands separator, which is reported as `!.`.
    """
    text = pl.col("value")
    long = sample(cells).unpivot().with_columns(_bare(text))
    tests = {".": text.str.contains(PROVES_POINT).any()}
    tests[","] = text.str.contains(_proves(",", ".")).any()
    for mark in ".,":
        either = text.str.contains(rf"^[1-9]\d{{0,2}}[{mark}]\d{{3}}$")
        tests[f"?{mark}"] = either.any()
        tests[f"!{mark}"] = either.any() & text.str.contains(r"^[1-9]\d{0,2}$").any()
    found = long.group_by("variable").agg(**tests).iter_rows(named=True)
    return {row["variable"]: {name for name in tests if row[name]} for row in found}


def parse(cells: pl.Expr, decimal: str) -> pl.Expr:
    """The numbers in `cells`; null for anything else. `decimal` decides `1,234` and `1.234`."""
    text = _bare(cells)
    other = "," if decimal == "." else "."
    divisor = pl.when(text.str.ends_with("%")).then(100).when(text.str.ends_with("‰")).then(1000)
    digits = text.str.strip_chars_end("%‰ ")

    def read(mark: str, thousands: str) -> pl.Expr:
        well_grouped = rf"^[^{thousands}]*$|^[-+]?\d{{1,3}}(?:[{thousands}]\d{{2,3}})*[{thousands}]"
        plain = digits.str.replace_all(thousands, "", literal=True)
        number = plain.str.replace(mark, ".", literal=True).cast(pl.Float64, strict=False)
        return pl.when(digits.str.contains(rf"{well_grouped}\d{{3}}(?:$|[{mark}])")).then(number)

    number = pl.when(text.str.contains(_proves(other, decimal))).then(read(other, decimal))
    return (number.otherwise(read(decimal, other)) / divisor.otherwise(1)).fill_nan(None)


def to_floats(cells: pl.Series, decimal: str) -> pl.Series:
    """The result of `parse`, which is slow, with plain numbers simply cast."""
    plain = cells
    if decimal == ",":
        with_points = cells.str.contains(".", literal=True).fill_null(False)
        plain = cells.set(with_points, None).str.replace(",", ".", literal=True)
    floats = plain.cast(pl.Float64, strict=False)
    if floats.null_count() > cells.null_count():
        unread = (floats.is_null() & cells.is_not_null()).arg_true()
        rest = cells.gather(unread).str.strip_chars()
        if rest.str.contains(r"\d").any():  # Most often they are all marks for none.
            floats = floats.scatter(
                unread, rest.to_frame().select(parse(pl.first(), decimal)).to_series()
            )
    return floats


class NumberColumn:
    """Reads one column of numbers, a batch at a time.

    The decimal mark is the one that the numbers have proved so far, or else the `usual_mark` of
    the file. With neither, a number such as `1,234` cannot be read.
    """

    def __init__(self, usual_mark: str | None = None) -> None:
        self._usual = usual_mark
        self._proven: str | None = None

    def read(self, cells: pl.Series) -> pl.Series:
        """The numbers in `cells`; null for anything else."""
        if self._proven:
            return to_floats(cells, self._proven)
        floats = cells.cast(pl.Float64, strict=False)
        if floats.null_count() == cells.null_count():
            return floats
        found = decimal_marks(cells.str.strip_chars().to_frame("cells"))
        marks = found.get("cells", set()) & {".", ","}
        if len(marks) == 1:
            self._proven = marks.pop()
            return to_floats(cells, self._proven)
        if self._usual:
            return floats.fill_null(to_floats(cells, self._usual))
        as_point, as_comma = to_floats(cells, "."), to_floats(cells, ",")
        return floats.fill_null(as_point.set(as_point.ne_missing(as_comma), None))


def is_radix(value: float | None, least: int = 1) -> bool:
    """Whether `value` is a power of ten, as survivors at the first age are."""
    return value is not None and least <= value < 1e12 and math.log10(value) % 1 == 0
