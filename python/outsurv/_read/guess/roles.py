"""The role of each column: numbers, sex, year, place or another label. No other file gives one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._labels import ages, numbers, words
from outsurv._labels.sexes import legend, sex_label
from outsurv._read import publishers
from outsurv._read.distinct import Distinct
from outsurv._read.grid import letter
from outsurv._read.guess.region import Column, Region, Role
from outsurv._read.quantities import QUANTITIES, Evidence, Named, named

#: A role, and the reason for it, which a saved layout shows.
Verdict = tuple[Role, str]
BY_HEADING, BY_LABELS, BY_HINT = "by its heading", "by its labels", "by a hint"
#: The reason for a column of years under a heading that is not known, which gets a warning.
HOLDS_YEARS = "since it holds only years"
#: The reason for numbers beside ages that run across, which get a warning too.
HAS_NO_AGE = "its numbers have no age"
_KEEPS_ITS_NAME = "keeps its name, since the file has outsurv's own headings"
#: A column of the sexes has fewer labels than this, and one that names quantities than that.
_MOST_SEXES, _MOST_QUANTITIES = 30, 300
_LONGEST_CODE = 8
#: So few distinct numbers in a long column are labels, however they are spread.
_FEW_LABELS = 30


@dataclass
class _ColumnFacts:
    """What is known of a column before it has a role."""

    region: Region
    index: int
    numeric: bool
    #: Its distinct labels, in a sample of the rows.
    labels: list[str]
    #: About how many tables the region holds.
    tables: float

    @cached_property
    def headings(self) -> list[str]:
        return [text for row in self.region.layers if (text := row[self.index])]

    @property
    def heading(self) -> str:
        return self.headings[-1] if self.headings else ""

    @property
    def cells(self) -> pl.Series:
        return self.region.body[str(self.index)]

    @cached_property
    def distinct(self) -> int:
        return Distinct(self.cells).count()

    @property
    def repeats(self) -> bool:
        ages = self.region.body[str(self.region.ages_at[0])]
        return (self.distinct - self.cells.has_nulls()) * 2 <= len(
            self.cells
        ) or ages.n_unique() == 1

    @property
    def is_headed_as_values(self) -> bool:
        text = self.heading
        return bool(named(text) or words.sex(text) or words.span(text) or words.says(text, "value"))

    @property
    def is_few_enough_for_a_key(self) -> bool:
        return self.distinct - self.cells.has_nulls() <= self.tables * 1.5

    @property
    def holds_for_whole_tables(self) -> bool:
        """Whether most of its labels stand beside many ages. Most counts do not."""
        if self.distinct <= _FEW_LABELS:
            return True
        age = str(self.region.ages_of(self.index))
        pairs = self.region.body.select(self.cells.name, age).unique()
        usual = sorted(pairs[self.cells.name].unique_counts())[self.distinct // 2]
        return bool(usual * 4 >= pairs[age].n_unique())


def numeric_columns(body: pl.DataFrame, ages_at: Sequence[int]) -> set[int]:
    """The columns that hold numbers more than text."""
    names = [name for name in body.columns[1:-1] if int(name) not in ages_at]
    sample = numbers.sample(body.filter("data"))
    long = sample.select(name for name in names if sample[name].count()).unpivot()
    if long.is_empty():
        return set()
    counts = long.drop_nulls().group_by("variable").agg(
        numbers=numbers.is_number(pl.col("value")).sum(),
        given=(~numbers.is_missing(pl.col("value")) & ~numbers.is_hidden(pl.col("value"))).sum(),
    )  # fmt: skip
    return {int(name) for name, numeric, given in counts.iter_rows() if numeric * 2 > given}


def is_written_once(cells: pl.Series) -> bool:
    """Whether a column's labels each stand at the top of their rows, with empty cells below."""
    return cells.has_nulls() and bool(cells.head(2).count()) and not (cells == cells.shift()).any()


def assign(region: Region) -> None:
    """Give a role to every column that has cells, apart from the ages, and fill in the labels."""
    body, layers = region.body, region.layers
    region.tidy = _has_our_headings(region)
    numeric, sample = region.numeric or numeric_columns(body, region.ages_at), numbers.sample(body)
    rows_by_age = body[str(region.ages_at[0])].unique_counts()
    # Where rows are absent, the most common age shows best how many tables there are.
    tables = max(body.height / max(len(rows_by_age) - 1, 1), *rows_by_age)
    evidence = [
        _ColumnFacts(region, i, i in numeric, Distinct(sample[str(i)]).labels, tables)
        for i in range(region.grid.width)
        if i not in region.ages_at
        and (body[str(i)].count() or any(row[i] in VALUE_COLUMNS for row in layers))
    ]
    verdicts = {column.index: _by_itself(column) for column in evidence}
    for rule in (_lone_n, _codes_beside_labels, _unheaded_years, _best_place):
        verdicts |= rule(evidence, verdicts)
    region.columns = [_column(column, *verdicts[column.index]) for column in evidence]
    labels = [c.index for c in region.columns if c.role not in ("value", "ignore", "ancillary")]
    if once := [i for i in labels if not region.across and is_written_once(body[str(i)])]:
        region.body = body.with_columns(body[str(i)].forward_fill() for i in once)
        region.written_once.update(once)


def _has_our_headings(region: Region) -> bool:
    """Whether the header is one row with `age` and distinct value columns under our own names."""
    if len(region.layers) != 1 or len(region.ages_at) != 1:
        return False
    values = [cell for cell in region.layers[0] if cell in VALUE_COLUMNS]
    return region.layers[0][region.ages_at[0]] == "age" and 0 < len(values) == len(set(values))


def _column(found: _ColumnFacts, role: Role, reason: str) -> Column:
    column = Column(found.index, found.numeric, found.headings, role, reason)
    if role == "value":
        if (hinted := _hinted(found)) in VALUE_COLUMNS:
            return replace(column, name=Named(str(hinted), Evidence.HINT))
        if found.heading == "nx":
            return replace(column, name=Named("Nx", Evidence.DOUBTFUL_SYMBOL))
    return column


def _hinted(column: _ColumnFacts) -> str | None:
    return column.region.hints.role(*column.headings, f"#{letter(column.index)}")


def _by_itself(column: _ColumnFacts) -> Verdict:
    """A column's role by its own heading and cells. The first rule that holds decides."""
    region, heading = column.region, column.heading
    if hinted := _hinted(column):
        return ("value" if hinted in VALUE_COLUMNS else cast(Role, hinted)), BY_HINT
    if region.across:
        if column.index in region.across.columns:
            return "value", ""
        is_measured = column.numeric and any(re.search(r"[.,]\d*[1-9]", t) for t in column.labels)
        return _as_known_label(column) or (("ignore", HAS_NO_AGE) if is_measured else ("key", ""))
    if region.tidy and publishers.r_is_row_name_column(column.index, heading):
        return "ignore", "it numbers the rows"
    if heading in VALUE_COLUMNS:
        return "value", BY_HEADING
    if (
        heading == "nx"
        and column.numeric
        and any(len(t) > 3 and t.isdigit() for t in column.labels)
    ):
        return "value", BY_HEADING  # Smaller numbers under it are the intervals' widths.
    return _as_known_label(column) or (_as_numbers(column) if column.numeric else _as_text(column))


def _as_known_label(column: _ColumnFacts) -> Verdict | None:
    heading, labels, tidy = column.heading, column.labels, column.region.tidy
    dates = bool(labels) and sum(bool(words.span(label)) for label in labels) * 2 > len(labels)
    whole = all(label.removesuffix(".0").isdigit() for label in labels)
    few = len(labels) < _MOST_SEXES and (whole or not column.numeric)
    if words.says(heading, "ancillary", "flag") and not (column.numeric and named(heading)):
        return "ancillary", ""
    if few and words.says(heading, "sex") and (legend(heading) or not words.sex(heading)):
        return "sex", BY_HEADING
    times: tuple[Role, Role] = ("cohort", "year")
    for role in times:
        # A heading may be wrapped over two rows, as `Birth` over `Year`.
        is_so_headed = words.says(heading, role) or words.says(" ".join(column.headings[-2:]), role)
        if is_so_headed and (dates or (heading == role and whole)):
            return (
                ("key", _KEEPS_ITS_NAME) if tidy and heading.lower() != role else (role, BY_HEADING)
            )
    if tidy:
        return None
    if column.numeric and words.says(heading, "code"):
        return "code", BY_HEADING
    sexes = {sex_label(label) for label in labels} if few and not column.numeric else {None}
    if None not in sexes and (sexes & {"male", "female"} or {"m", "f"} <= sexes):
        return "sex", BY_LABELS
    if not heading and dates and all(len(t) < 16 and not re.search("[.,]", t) for t in labels):
        return "year", BY_LABELS
    return None


def _as_numbers(column: _ColumnFacts) -> Verdict:
    region, heading = column.region, column.heading
    is_about_ages = words.says(heading, "age") and not region.tidy
    if (
        is_about_ages
        and not named(heading)
        and all("." not in t and ages.is_label(t) for t in column.labels)
    ):
        return "ignore", "it repeats the ages"
    may_be_key = not column.is_headed_as_values or (region.tidy and column.distinct > 1)
    if (
        may_be_key
        and column.repeats
        and column.is_few_enough_for_a_key
        and column.holds_for_whole_tables
    ):
        return "key", _KEEPS_ITS_NAME if region.tidy else ""
    is_unnamed = not any(map(named, column.headings)) and not region.tidy
    if (
        (is_about_ages or is_unnamed)
        and not region.hints.age
        and region.curve(column.index).is_ages()
    ):
        return "ignore", "it counts up with the ages"
    return "value", ""


def _as_text(column: _ColumnFacts) -> Verdict:
    tidy, labels = column.region.tidy, column.labels
    if column.is_headed_as_values:
        is_of_totals = not column.region.data[str(column.index)].count()
        if not tidy and (is_of_totals or all(map(numbers.is_missing_text, labels))):
            # Deaths that are all hidden are still deaths; any other such column says nothing.
            return (
                ("value", "")
                if words.is_only(column.heading, "deaths")
                else ("ignore", "it is empty")
            )
        is_mostly_digits = sum(label[0].isdigit() for label in labels) * 2 > len(labels)
        if is_mostly_digits and not column.is_few_enough_for_a_key:
            return "value", ""  # So that the cells that are not numbers are refused.
    if not column.repeats:
        return "ignore", "it differs from row to row"
    return "key", _KEEPS_ITS_NAME if tidy else ""


# These rules look at the columns together. Each gives the roles that it changes.


def _guessed(
    columns: list[_ColumnFacts], verdicts: dict[int, Verdict], *roles: Role
) -> list[_ColumnFacts]:
    """The columns that have one of these `roles`, and not by a hint."""
    return [c for c in columns if verdicts[c.index][0] in roles and verdicts[c.index][1] != BY_HINT]


def _has(verdicts: dict[int, Verdict], *roles: Role) -> bool:
    return any(role in roles for role, _ in verdicts.values())


def _lone_n(columns: list[_ColumnFacts], verdicts: dict[int, Verdict]) -> dict[int, Verdict]:
    """With no other numbers, a column headed `N` is no interval's width."""
    found = [] if _has(verdicts, "value") else _guessed(columns, verdicts, "ancillary")
    return {c.index: ("value", "") for c in found if c.numeric and c.heading.lower() == "n"}


def _codes_beside_labels(
    columns: list[_ColumnFacts], verdicts: dict[int, Verdict]
) -> dict[int, Verdict]:
    """A column with no heading that goes one to one with the text on its right only repeats it."""
    changed: dict[int, Verdict] = {}
    for column in _guessed(columns, verdicts, "key", "value"):
        region, right = column.region, column.index + 1
        is_text = right in region.ages_at or any(
            c.index == right and (not c.numeric or verdicts[right][0] == "year") for c in columns
        )
        if (
            column.headings
            or not is_text
            or (region.across and verdicts[column.index][0] == "value")
        ):
            continue
        pairs = region.body.n_unique([str(column.index), str(right)])
        is_short = max(map(len, column.labels), default=0) <= _LONGEST_CODE
        is_telling = any(re.search(r"[.,]\d", label) or named(label) for label in column.labels)
        is_one_to_one = 1 < pairs == column.distinct == region.body[str(right)].n_unique()
        if is_short and is_one_to_one and not is_telling:
            changed[column.index] = "ignore", f"it has the codes of column {letter(right)}"
    return changed


def _unheaded_years(
    columns: list[_ColumnFacts], verdicts: dict[int, Verdict]
) -> dict[int, Verdict]:
    """Where no heading is known to mean the year, the first column of nothing but years does."""
    region = columns[0].region if columns else None
    if not region or region.tidy or _has(verdicts, "year", "cohort"):
        return {}
    if any(words.span(text) for c in _guessed(columns, verdicts, "value") for text in c.headings):
        return {}
    context = region.sections[0].context
    for column in _guessed(columns, verdicts, "key"):
        is_better = column.distinct > 1 or not context.period or context.is_dated_by_file
        is_complete = not column.cells.has_nulls() or is_written_once(column.cells)
        if is_better and is_complete and all(map(_is_year_alone, column.labels)):
            return {column.index: ("year", HOLDS_YEARS)}
    return {}


def _is_year_alone(text: str) -> bool:
    """Whether `text` is a year or a span of years, and not a month such as `2019/01`."""
    span = words.span(text) if re.fullmatch(words.YEARS_ALONE, text) else None
    return span is not None and (text.isdigit() or span[0] < span[1])


def _best_place(columns: list[_ColumnFacts], verdicts: dict[int, Verdict]) -> dict[int, Verdict]:
    """Of the columns that name places, the best beside each column of ages is the population."""
    if not columns or columns[0].region.tidy:
        return {}
    changed: dict[int, Verdict] = {}
    for age in columns[0].region.ages_at:
        own = [c for c in columns if is_beside(c.region, c.index, age)]
        places = [
            (rank, c.numeric, c.index)
            for c in own
            if verdicts[c.index][0] == "key"
            and (rank := words.rank(c.heading, "place")) is not None
            and not all(map(named, c.labels))
        ]
        if places and not any(verdicts[c.index][0] == "population" for c in own):
            changed[min(places)[2]] = "population", "as the column that best names a place"
    return changed


def is_beside(region: Region, index: int, age: int) -> bool:
    """Whether a column of labels goes with the ages in column `age`: no others are nearer."""
    return abs(index - age) <= min(abs(index - other) for other in region.ages_at)


def indicators(region: Region) -> list[Column]:
    """The column whose labels name the most quantities, and any beside it that says only "rate"."""
    hints, known = region.hints, {}
    for column in region.columns:
        if column.role not in ("key", "sex") or (column.numeric and not hints.columns):
            continue
        labels = Distinct(region.data[str(column.index)]).labels
        names = {label.lower() for label in labels if quantity_of(region, label)}
        is_flags = names <= publishers.EUROSTAT_FLAGS and not any(map(hints.role, names))
        if len(labels) < _MOST_QUANTITIES and not is_flags:
            known[column.index] = names
    metrics = [i for i, names in known.items() if names == {"rate"}]
    measures = sorted(known.keys() - metrics, key=lambda i: (-len(known[i]), i))
    by_index = {column.index: column for column in region.columns}
    return [by_index[i] for i in (*measures[:1], *metrics[:1])]


def quantity_of(region: Region, label: str) -> Named | None:
    """The quantity that a row's label names, or that a hint gives it."""
    role = region.hints.role(label)
    if role and role in QUANTITIES:
        return Named(role, Evidence.HINT)
    return None if role else named(label)
