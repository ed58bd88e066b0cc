"""Counts of records by year, sex, age and group, with an account of every record."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

import polars as pl

from outsurv._errors import check_choice

Unknown = Literal["spread", "drop"]
SEXES = ("male", "female")
#: The highest age that an NCHS record can state.
OLDEST = 135
REPLICATES = r"^replicate_\d+$"


@dataclass(frozen=True, repr=False)
class Tabulation:
    """What `read_nchs`, `read_acs` and `tabulate` give. Print it to see the totals reconciled.

    Attributes:
        table: `year`, `sex`, `age` and the group, each null where unknown; the number of
            `records`; their weighted `count`; and `replicate_1`, … if there are replicate weights.
        group: the name of the group's column, an Enum.
        read: the number of records read, which is `used` plus all those `excluded`.
        excluded: the number of records left out, by reason.
        top_age: the age from which ages are not to be trusted, if any.
        replicate_scale: what turns the replicates' summed squared deviations into a variance.
        span: the number of years of a survey whose records are not dated.

    >>> from outsurv.records import tabulate
    >>> people = pl.DataFrame({"sex": "f", "age": [8, 50, 60], "job": ["a", "a", None]})
    >>> tabulate(people, "job").select(from_age=25, unknown="drop")
    3 records read = 1 used + 1 under age 25 + 1 unknown job
    """

    table: pl.DataFrame
    group: str
    read: int
    excluded: Mapping[str, int]
    top_age: int | None = None
    replicate_scale: float | None = None
    span: int | None = None

    @property
    def used(self) -> int:
        """The number of records that are in the table."""
        return int(self.table["records"].sum())

    @property
    def years(self) -> tuple[int, ...]:
        """The calendar years, or none unless every record has one."""
        years = self.table["year"]
        return () if years.has_nulls() else tuple(years.unique().sort())

    @property
    def unknown(self) -> dict[str, int]:
        """The number of used records with no sex, no age and no group, where there are any."""
        counts = {
            name: int(self.table.filter(pl.col(name).is_null())["records"].sum())
            for name in ("sex", "age", self.group)
        }
        return {name: count for name, count in counts.items() if count}

    def select(self, *, from_age: float = 0, unknown: Unknown = "spread") -> "Tabulation":
        """Exclude those under `from_age` and, with `unknown="drop"`, those with any unknown.

        Args:
            from_age: the youngest age to keep.
            unknown: `spread` keeps records of unknown sex, age or group, and `drop` excludes them.

        Returns:
            A new `Tabulation`.
        """
        check_choice("unknown", unknown, get_args(Unknown))
        rules = {f"under age {from_age:g}": (pl.col("age") < from_age).fill_null(False)}
        if unknown == "drop":
            rules |= {f"unknown {name}": pl.col(name).is_null() for name in self.unknown}
        table, excluded = self.table, Counter(self.excluded)
        for reason, rule in rules.items():
            excluded[reason] += int(table.filter(rule)["records"].sum())
            table = table.filter(~rule)
        return replace(self, table=table, excluded=dict(+excluded))

    def __repr__(self) -> str:
        parts = [f"{self.used:,} used", *(f"{n:,} {why}" for why, n in self.excluded.items())]
        unknown = ", ".join(f"{n:,} of unknown {name}" for name, n in self.unknown.items())
        among = f"; among those used, {unknown}" if unknown else ""
        return f"{self.read:,} records read = {' + '.join(parts)}{among}"
