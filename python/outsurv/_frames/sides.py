"""The sides of a comparison: which tables are A's and which B's, and what they are called."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from outsurv._frames import no_query
from outsurv._frames.labels import as_in, check_labels, has_label
from outsurv._frames.tidy import Frame

PLAIN_SUFFIXES = ("a", "b")
SEX_SUFFIXES = ("male", "female")


@dataclass
class Side:
    """The tables that stand on one side of a job."""

    name: str
    """What notes call it, after its label in `each`."""
    labels: dict[str, Any] = field(default_factory=dict)
    """The label that its tables have in each of these columns."""
    each: dict[str, str] = field(default_factory=dict)
    """Columns of which it takes every label in turn, each with its name in the result."""

    def as_in(self, tables: pl.DataFrame) -> "Side":
        """The side with its places named as the `tables` name them."""
        labels = {name: as_in(tables[name], label) for name, label in self.labels.items()}
        names = {str(self.labels[name]): str(label) for name, label in labels.items()}
        return replace(self, name=names.get(self.name, self.name), labels=labels)


@dataclass(frozen=True)
class Sides:
    """Label `a` of the column `group` against label `b`."""

    group: str
    a: Any
    b: Any

    @property
    def labels(self) -> tuple[Any, Any]:
        return self.a, self.b

    @property
    def are_sexes(self) -> bool:
        return self == SEXES

    @property
    def suffixes(self) -> tuple[str, str]:
        """What ends the names of each side's own measures, as in `ex_male`."""
        return SEX_SUFFIXES if self.are_sexes else PLAIN_SUFFIXES

    def each(self) -> list[Side]:
        return [Side(str(label), {self.group: label}) for label in self.labels]

    def is_on(self, schema: pl.Schema, side: int) -> pl.Expr:
        """Whether a row is A's (side 0) or B's (side 1)."""
        return has_label(schema, self.group, self.labels[side])

    def is_on_either(self, schema: pl.Schema) -> pl.Expr:
        return self.is_on(schema, 0) | self.is_on(schema, 1)

    def check(self, frame: pl.DataFrame) -> None:
        """Refuse a label that the frame lacks."""
        check_labels(frame, [side.labels for side in self.each()])

    def labelled(self, result: Frame) -> Frame:
        """`result` with the numbers 0 and 1 in its column `group` replaced by the labels."""
        if isinstance(result, pl.DataFrame) and type(self.a) is type(self.b) is str:
            sides = result.get_column(self.group).cast(pl.UInt32)
            return no_query.replaced(result, pl.Series(self.group, self.labels)[sides])
        side = pl.col(self.group)
        label = pl.when(side == 0).then(pl.lit(self.a)).when(side == 1).then(pl.lit(self.b))
        return result.with_columns(label.alias(self.group))


SEXES = Sides("sex", "male", "female")


def crosses_sexes(columns: Collection[str], group: str | None, across: str | None) -> bool:
    """Whether, in `subgroups`, the males of each label meet the females of each."""
    return across == "sex" and group != "sex" and "sex" in columns


def every_pair(group: str, across_sexes: bool) -> list[Side]:
    """The sides of `subgroups`, each of which takes every label of `group` in turn."""
    columns = [f"{group}_{suffix}" for suffix in PLAIN_SUFFIXES]
    if not across_sexes:
        return [Side("", {}, {group: column}) for column in columns]
    return [
        Side(sex.name, sex.labels, {group: column})
        for sex, column in zip(SEXES.each(), columns, strict=True)
    ]


def each_against(group: str, reference: Any) -> list[Side]:
    """The sides of `against`: each label of `group` in turn, and the reference."""
    return [Side("", {}, {group: group}), Side(str(reference), {group: reference})]


def split_suffix(column: str) -> tuple[str, str | None]:
    """`("ex", "male")` for `ex_male`; the column and `None` if it is of no one side."""
    measure, _, suffix = column.rpartition("_")
    return (measure, suffix) if suffix in (*SEX_SUFFIXES, *PLAIN_SUFFIXES) else (column, None)
