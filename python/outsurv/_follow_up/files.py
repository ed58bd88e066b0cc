"""Files with a row for each spell of follow-up, as one frame."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from outsurv._errors import DataError
from outsurv._files.paths import Paths
from outsurv._files.unpack import WORKBOOK_SIGNATURES, File
from outsurv._follow_up import cells, groups
from outsurv._follow_up.arguments import TIMES, Arguments, codes_of, find, require
from outsurv._frames import tidy
from outsurv._labels import totals
from outsurv._read.formats import workbook
from outsurv._read.grid import Grid
from outsurv._read.hints import Hints, hint_usage
from outsurv._shorten import some
from outsurv.records import _columns
from outsurv.records._streams import record_files

#: The column that has each row's file, as a position in the list of places, and its line.
ORIGIN = "__origin"
#: Titles above a sheet's headings, and notes below a table, take at most this many rows.
_MOST_REMARKS = 200


@dataclass(frozen=True)
class FilteredFiles:
    """Files of which only some rows are wanted, as with the flag --where."""

    paths: Paths
    #: The columns that `keep` needs as labels, and those that it needs as numbers.
    labels: Sequence[str] = ()
    numbers: Sequence[str] = ()
    keep: Callable[[pl.DataFrame], pl.DataFrame] = lambda frame: frame


class FollowUpRows(NamedTuple):
    #: The rows of all files, under the names that the caller gave.
    frame: pl.DataFrame
    roles: dict[str, str]
    #: The names of all the files' columns, those that were not read too.
    names: list[str]
    #: What stands before a line's number in a message, for each file.
    places: list[str]


def read(selection: FilteredFiles, given: Arguments) -> FollowUpRows:
    others = [*given.keys, *selection.labels, *selection.numbers]
    wanted = [*given.named.values(), *others]
    parts: list[pl.DataFrame] = []
    all_names: list[str] = []
    places: list[str] = []
    roles: dict[str, str] | None = None
    for file in record_files(selection.paths, workbooks=True):
        source = _source(file, wanted, given.sheet)
        own = given.roles(source.names, file.path)
        if roles is not None and (odd := {*own.values()} ^ {*roles.values()}):
            raise DataError(f"Only some of the files have a column {odd.pop()!r}.")
        roles = own
        all_names += source.names
        names = {name: require(source.names, name, file.path) for name in [*own.values(), *others]}
        part = _records(source, names, roles, given.keys)
        if part.height:
            origin = pl.struct(file=pl.lit(len(places)), line=pl.col(ORIGIN).cast(pl.Int64))
            part = _with_numbers(part, roles, selection.numbers)
            parts.append(part.with_columns(origin.alias(ORIGIN)))
            places.append(source.place)
    if roles is None or not parts:
        raise DataError("There are no records in the input.")
    frame = _joined(parts)
    labels = {*given.keys, *selection.labels}
    frame = frame.with_columns(_as_labels(frame[name]) for name in labels)
    if given.sides and groups.compares_sexes(given.sides) and given.sides.group in labels:
        frame = frame.with_columns(groups.spelled_out(frame[given.sides.group]))
    return FollowUpRows(selection.keep(frame), roles, all_names, places)


def _source(file: File, wanted: Collection[str], sheet: str | None) -> _columns.RecordSource:
    if not file.head(4).startswith(WORKBOOK_SIGNATURES):
        if sheet is not None:
            raise ValueError(f"sheet is for workbooks, and {file.path} is none.")
        return _columns.of_file(file, wanted)
    grids = workbook.sheets(file.path, file.read(), Hints(sheet=sheet))
    sheets = [_RecordSheet(grid, wanted) for grid in grids if grid.cells.height]
    if not sheets:
        raise DataError(f"{file.path} is empty.")
    most = max(one.matches for one in sheets)
    best = [one for one in sheets if one.matches == most]
    if len(best) > 1 and most:
        raise DataError(
            f"{file.path} has several sheets that could be the records: "
            f"{some([one.name for one in best])}. Choose one, as in "
            f"{hint_usage('sheet', best[0].name)}."
        )
    return best[0]


class _RecordSheet:
    """A sheet's records. Its headings are in the first row that has most of the `wanted` names."""

    def __init__(self, grid: Grid, wanted: Collection[str]) -> None:
        rows = [[cell or "" for cell in row] for row in grid.cells.head(_MOST_REMARKS).iter_rows()]
        matches = [sum(find(row, name) is not None for name in wanted) for row in rows]
        self.matches = max(matches)
        filled = [sum(map(bool, row)) for row in rows]
        self._header = matches.index(self.matches) if self.matches else filled.index(max(filled))
        self._cells = grid.cells
        self.name, self.names = grid.sheet, rows[self._header]
        self.place = f"{grid.log.origin}, row"

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        below = self._cells.with_row_index("line", 1).slice(self._header + 1)
        yield below.filter(pl.any_horizontal(pl.exclude("line").is_not_null())).select(
            "line",
            *(pl.nth(self.names.index(name) + 1).alias(role) for role, name in columns.items()),
            fault=pl.lit(None, pl.String),
        )


def _records(
    source: _columns.RecordSource,
    names: Mapping[str, str],
    roles: Mapping[str, str],
    keys: Sequence[str],
) -> pl.DataFrame:
    """The columns under the caller's `names`, with any codes of value labels, and the lines."""
    # A source keeps the numbers of a role that starts with `exit`, where their labels are remarks.
    quantities = [roles.get(role) for role in (*TIMES, "weight", "count")]
    asked = {
        name: f"{'exit' if name in quantities else 'label'}_{i}" for i, name in enumerate(names)
    }
    coded = {
        name: f"{asked[name]}_code" for name in names if name in map(roles.get, ("group", "died"))
    }
    columns = {role: names[name] for name, role in [*asked.items(), *coded.items()]}
    batches = list(source.batches(columns))
    if not batches:
        return pl.DataFrame()
    read = pl.concat(batches, how="diagonal_relaxed")
    label = roles.get("group") or next(iter(keys), None)
    times = [asked[roles[role]] for role in TIMES if role in roles]
    read = _without_footer(read, times, asked.get(label or ""), asked.get(roles.get("died", "")))
    if row := tidy.first_row(read, pl.col("fault").is_not_null()):
        raise DataError(f"{source.place} {row['line']}: {row['fault']}.")
    labelled = [name for name in coded if read.schema[coded[name]] != read.schema[asked[name]]]
    return read.select(
        *(pl.col(role).alias(name) for name, role in asked.items()),
        *(pl.col(coded[name]).alias(codes_of(name)) for name in labelled),
        pl.col("line").alias(ORIGIN),
    )


def _without_footer(
    read: pl.DataFrame, times: list[str], label: str | None, status: str | None
) -> pl.DataFrame:
    """`read` less its last rows, if they are notes or totals. A record that is cut short stays."""
    if any(read.schema[time] != pl.String for time in times):
        return read

    def is_usual(column: str | None, row: int) -> bool:
        """Whether an earlier row has this cell too."""
        cell = read[column][row] if column else None
        return cell is not None and bool((read[str(column)].head(row) == cell).any())

    def is_record(row: int) -> bool:
        values = read.row(row, named=True)
        has_time = any(cells.starts_like_a_time(values[time]) for time in times)
        if label and values[label] is not None:
            is_sound = values["fault"] is None and not totals.is_total(values[label])
            return (has_time and is_sound) or is_usual(label, row)
        return has_time and (label is None or is_usual(status, row))

    for row in range(read.height - 1, max(read.height - _MOST_REMARKS, 0) - 1, -1):
        if is_record(row):
            return read.head(row + 1)
    return read


def _with_numbers(
    part: pl.DataFrame, roles: Mapping[str, str], others: Sequence[str]
) -> pl.DataFrame:
    """Numbers are read for each file, since files may differ in their decimal mark."""
    part = cells.with_numbers(part, roles)
    return part.with_columns(cells.as_numbers([part[name]])[0] for name in {*others})


def _joined(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """A column whose type differs between files becomes text, unless all hold numbers."""
    # Codes are of use only if every file has them.
    shared = [name for name in parts[0].columns if all(name in part for part in parts)]

    def column(name: str) -> pl.Expr:
        types = {part.schema[name] for part in parts}
        agree = len(types) == 1 or all(kind.is_numeric() or kind == pl.Duration for kind in types)
        return pl.col(name) if agree else pl.col(name).cast(pl.String)

    return pl.concat([part.select(map(column, shared)) for part in parts], how="vertical_relaxed")


def _as_labels(column: pl.Series) -> pl.Series:
    """Text as integers if that loses nothing, so that years sort and compare as numbers."""
    if column.dtype != pl.String:
        return column
    present = cells.without_missing_marks(column)
    integers = present.cast(pl.Int64, strict=False)
    if integers.count() and integers.cast(pl.String).equals(present):
        return integers
    return column.str.strip_chars().replace("", None)
