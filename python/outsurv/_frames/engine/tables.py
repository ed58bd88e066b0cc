"""Finds a frame's tables by their keys, and lines up those that meet in each item of a job."""

import polars as pl

from outsurv._core import Tables, line_up_tables
from outsurv._errors import DataError
from outsurv._frames.engine.job import Job
from outsurv._frames.labels import with_exact_label
from outsurv._frames.no_query import side_by_side
from outsurv._spec import SEX_CODES

TABLE, SIZE = "__table", "__size"
"""The columns of a table's number, and of how many rows it has."""


def as_key(column: pl.Series) -> pl.Series:
    """Text as it is; any other type as numbers that are equal exactly when the keys are."""
    if isinstance(column.dtype, pl.String | pl.Int64):
        return column
    if column.dtype in (pl.Boolean, pl.Null):
        return column.cast(pl.UInt8)
    if column.dtype.is_float():
        return column.cast(pl.Float64).fill_nan(float("nan")).replace(-0.0, 0.0)
    physical = column.to_physical()
    narrow = physical.dtype.is_integer() and "128" not in str(physical.dtype)
    return physical if narrow else column.rank("dense")


def as_sorted_key(column: pl.Series) -> pl.Series:
    """`as_key`, in a form that sorts as the column does."""
    return as_key(column.cast(pl.String) if isinstance(column.dtype, pl.Categorical) else column)


def find_tables(
    frame: pl.DataFrame, names: list[str], *, one_thread: bool = False
) -> tuple[Tables, pl.DataFrame]:
    """The sets of rows that are equal in these columns; and each one's keys, number and size.

    With `one_thread`, finding them and any job without intervals stay on the calling thread.
    """
    columns = [frame.get_column(name) for name in names]
    found = Tables([as_key(column) for column in columns], frame.height, one_thread)
    head = pl.DataFrame(found.heads()).get_column
    keys = [column[head("first")] for column in columns]
    return found, side_by_side([*keys, head("number").alias(TABLE), head("size").alias(SIZE)])


MOST_PAIRS = 10_000_000
"""Of labels in `subgroups`. Their result takes 1 to 3 GB to make."""


def line_up(tables: pl.DataFrame, keys: list[str], job: Job) -> pl.DataFrame:
    """Pair the tables that have equal keys: a row for each item, sorted by its keys.

    The number of side i's table is in the column `TABLE`_i, and null if that side has none.
    """
    column = tables.get_column
    tests: dict[tuple[str, str], pl.Series] = {}

    def has(name: str, label: object) -> pl.Series:
        """Cached, since sides share labels: the four of a decomposition do."""
        if (name, repr(label)) not in tests:
            tests[name, repr(label)] = with_exact_label(column(name), label)
        return tests[name, repr(label)]

    sides = [
        ("each_label" if side.each else "own", [has(*label) for label in side.labels.items()])
        for side in job.sides
    ]
    group = next(iter(job.sides[0].each), None)
    if job.against_one:
        (is_reference,) = sides[1][1]
        sides[0] = ("each_own", [~is_reference])
    elif group is not None:
        _check_pairs(tables, keys, group)
    misspelt = None
    if job.sides[0].labels.get("sex") in SEX_CODES and group is None:
        # A table with a misspelt sex is on neither side, but still gets a null row with a note.
        is_known = has("sex", "male") | has("sex", "female")
        misspelt = None if is_known.all() else ~(is_known | has("sex", "total"))
    found = line_up_tables(
        tables.height,
        [as_sorted_key(column(key)) for key in keys],
        None if group is None else as_sorted_key(column(group)),
        misspelt,
        sides,
    )
    rows = pl.DataFrame(found).get_column
    # A table's number is its row, unless some have been set aside.
    is_whole = not tables.height or column(TABLE).max() == tables.height - 1
    columns = [column(key)[rows("named_0")] for key in keys]
    for i, side in enumerate(job.sides):
        columns += [
            column(name)[rows(f"named_{i}")].alias(shown) for name, shown in side.each.items()
        ]
        numbers = rows(f"table_{i}")
        columns.append((numbers if is_whole else column(TABLE)[numbers]).alias(f"{TABLE}_{i}"))
    return side_by_side(columns)


def _check_pairs(tables: pl.DataFrame, keys: list[str], group: str) -> None:
    """Count the pairs of labels before any is made, and refuse more than `MOST_PAIRS`."""
    if tables.height**2 <= MOST_PAIRS:
        return
    labels = tables.group_by(keys or pl.lit(0)).agg(__labels=pl.col(group).n_unique())["__labels"]
    pairs = int((labels.cast(pl.Float64) ** 2).sum())
    if pairs > MOST_PAIRS:
        raise DataError(
            f"{group} has up to {labels.sort()[-1]:,} labels, which make {pairs:,} pairs, "
            f"and the limit is {MOST_PAIRS:,}. Take fewer labels or years at a time, or set "
            "each label against one reference with `against`."
        )
