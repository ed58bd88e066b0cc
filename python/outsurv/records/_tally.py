"""Count records by their codes, decode the codes, and account for every record."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, get_args

import polars as pl

from outsurv._errors import DataError, check_choice
from outsurv._frames.tidy import check_names
from outsurv._labels import numbers, spaces
from outsurv._shorten import quoted
from outsurv.records._tabulation import REPLICATES, Tabulation

Malformed = Literal["raise", "count"]
# Gives a code's meaning, None if it is unknown, or raises LookupError or ValueError.
Decoder = Callable[[Any], Any]


def is_weight(role: str) -> bool:
    return role == "count" or role.startswith("replicate_")


def counted(records: pl.DataFrame, columns: Mapping[str, str]) -> pl.DataFrame:
    """Group a batch's records into cells of equal codes, and sum their weights."""
    weights = [role for role in columns if is_weight(role)]
    codes = [role for role in columns if role not in weights]
    records = records.with_columns(
        *(_as_text(records[role]).str.strip_chars().replace("", None) for role in codes),
        *(_as_number(records[role]) for role in weights),
        records=pl.lit(1, pl.Int64),
    )
    faults = [
        pl.when(~pl.col(role).is_finite().fill_null(False)).then(
            pl.lit(f"the weight {columns[role]} is missing or not a number")
        )
        for role in weights
        if records[role].has_nulls() or not records[role].is_finite().all()
    ]
    if "count" not in weights:
        records = records.with_columns(count=pl.lit(1.0))
    faults.append(pl.when(pl.col("count") < 0).then(pl.lit("its weight is negative")))
    return summed(records.with_columns(fault=pl.coalesce("fault", *faults)), [*codes, "fault"])


def _as_text(column: pl.Series) -> pl.Expr:
    cells = pl.col(column.name)
    return cells.dt.to_string("polars") if column.dtype == pl.Duration else cells.cast(pl.String)


def _as_number(column: pl.Series) -> pl.Series:
    if column.dtype == pl.String:
        return numbers.NumberColumn().read(column)
    return column.cast(pl.Float64, strict=False)


def whole_number(code: str) -> int:
    """`7`, from `07` or `7.0`."""
    if not re.fullmatch(r"[+-]?[0-9]{1,9}(\.0*)?", code):
        raise ValueError(code)
    return int(float(code))


def summed(cells: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """One row for each combination of `keys`: its first `line`, and the other columns' sums."""
    return cells.group_by(keys).agg(
        pl.col(name).min() if name == "line" else pl.col(name).sum()
        for name in cells.columns
        if name not in keys
    )


class Tally:
    """Gathers cells of records that share their codes, and keeps the account.

    A cell has its codes, the number of `records`, their `count`, the first one's `line`, and a
    `fault`, which is null unless they are malformed.
    """

    def __init__(self, group: str, malformed: Malformed) -> None:
        check_choice("malformed", malformed, get_args(Malformed))
        if group in ("year", "sex", "age", "records", "count"):
            raise ValueError(f"The group cannot be {group!r}, a column of every tabulation.")
        check_names([group])
        self._group, self._malformed = group, malformed
        self._parts: list[pl.DataFrame] = []
        self._excluded: Counter[str] = Counter()
        self._read = 0

    def decode(
        self, cells: pl.DataFrame, place: str, decoders: Mapping[str, tuple[str, Decoder]]
    ) -> pl.DataFrame:
        """Replace the codes by their meanings, and refuse or exclude the malformed cells.

        `decoders` has, for each column, its name in a message and its decoder.
        """
        self._read += int(cells["records"].sum())
        for name, (title, decoder) in decoders.items():
            meanings, faults = [], []
            codes = cells[name].drop_nulls().unique()
            for code in codes:
                try:
                    meaning, fault = decoder(code), None
                except (LookupError, ValueError):
                    meaning, fault = None, f"{title} cannot be {quoted(code, 40)}"
                meanings.append(meaning)
                faults.append(fault)
            kind = pl.Int64 if name in ("year", "age") else pl.String
            lookup = pl.DataFrame(
                [codes, pl.Series("meaning", meanings, kind), pl.Series("why", faults, pl.String)]
            )
            cells = (
                cells.join(lookup, on=name, how="left")
                .with_columns(pl.col("meaning").alias(name), fault=pl.coalesce("fault", "why"))
                .drop("meaning", "why")
            )
        is_faulty = pl.col("fault").is_not_null()
        if self._malformed == "raise" and (faulty := cells.filter(is_faulty)).height:
            line, fault = faulty.sort("line").select("line", "fault").row(0)
            raise DataError(
                f"{place} {line}: {fault}. To skip and count such records, set malformed to count."
            )
        return self.exclude(cells, is_faulty, "malformed").drop("fault", "line")

    def exclude(self, cells: pl.DataFrame, rule: pl.Expr, reason: str) -> pl.DataFrame:
        """`cells` without those that meet `rule`, whose records are counted under `reason`."""
        self._excluded[reason] += int(cells.filter(rule)["records"].sum())
        return cells.filter(~rule)

    def add(self, *cells: pl.DataFrame) -> None:
        self._parts += cells

    def result(self, order: Callable[[list[str]], Sequence[str]], **facts: Any) -> Tabulation:
        """The tabulation of all the cells. `order` lists the groups, given those that occur."""
        if not self._read:
            raise DataError("There are no records in the input.")
        if len({tuple(sorted(part.columns)) for part in self._parts}) > 1:
            raise DataError("Some of the files have replicate weights and others do not.")
        cells = pl.concat(self._parts, how="diagonal")
        respelt = spaces.respellings(cells["label"].drop_nulls().unique())
        cells = cells.with_columns(pl.col("label").replace(respelt))
        keys = [name for name in ("year", "sex", "age", "label", "cause") if name in cells.columns]
        labels = pl.Enum(order(cells["label"].drop_nulls().unique().to_list()))
        table = (
            summed(cells, keys)
            .select(*keys, "records", "count", pl.col(REPLICATES))
            .cast({"label": labels, "records": pl.Int64, "count": pl.Float64})
            .sort(keys, nulls_last=True)
            .rename({"label": self._group})
        )
        return Tabulation(table, self._group, self._read, dict(+self._excluded), **facts)
