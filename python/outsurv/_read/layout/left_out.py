"""Warn of the rows and columns of numbers that are not read."""

import polars as pl

from outsurv._labels import ages, numbers, words
from outsurv._read import publishers
from outsurv._read.distinct import Distinct
from outsurv._read.grid import letter
from outsurv._read.hints import hint_usage
from outsurv._read.layout.column_roles import Block, Column
from outsurv._read.quantities import USABLE, Evidence, Named

#: Leaving out this share of the deaths adds about 0.05 years to life expectancy.
_SHARE_THAT_MATTERS = 0.005
_NAMES_IN_A_WARNING = 4


def listed(names: list[str]) -> str:
    """Some headings or labels, for a message."""
    shown = ", ".join(repr(name[:40]) for name in names[:_NAMES_IN_A_WARNING])
    more = len(names) - _NAMES_IN_A_WARNING
    return f"{shown} and {more:,} more" if more > 0 else shown


def warn_of_columns(
    block: Block, values: list[Column], chosen: list[tuple[Column, Named | None]]
) -> None:
    """Name the columns that are not understood, or that lost to an equal claim.

    Those known to be of no use, such as standard errors and percentages, need no warning.
    """
    read = {column.index for column, _ in chosen}
    claims = {(name.quantity, name.evidence) for _, name in chosen if name}
    lost = []
    for column in values:
        if column.index in read:
            continue
        if column.name:
            claim = (column.name.quantity, column.name.evidence)
            is_variant = column.name.evidence == Evidence.SYMBOL_IN_TEXT  # `qx graduated`
            if column.name.quantity in USABLE and (claim in claims or is_variant):
                lost.append(column)
        elif block.tidy or not _is_of_no_use(block, column):
            lost.append(column)
    if lost:
        noun = "columns" if len(lost) > 1 else "column"
        place = f"#{letter(lost[0].index)}"
        block.grid.log.caution(
            f"Left out the {noun} {listed([column.title for column in lost])}. "
            f"To read one, give its role, as in {hint_usage('columns', {place: 'lx'})}; with the "
            "role ignore, it is left out without a warning"
        )


def _is_of_no_use(block: Block, column: Column) -> bool:
    """Whether a column of no known quantity is a percentage, a code or a copy for display."""
    if column.per or words.says(column.title, "other", "value", "age"):
        return True
    if "value" in words.fold(column.title).split():
        return True
    if publishers.r_is_row_name_column(column.index, "".join(column.headings)):
        return True
    age, cells = str(block.ages_at[0]), block.body[str(column.index)]
    same_in_each_table = block.body.n_unique([age, cells.name]) == block.body[age].n_unique()
    has_several_tables = block.body.height > block.body[age].n_unique()
    return same_in_each_table and has_several_tables and not cells.str.contains("[.,]").any()


def warn_of_indicators(
    block: Block, labels: list[str], claims: dict[str, Named], chosen: dict[str, Named | None]
) -> None:
    """`warn_of_columns`, for a table in which `labels` name the quantity of each row."""
    won = {(name.quantity, name.evidence) for name in chosen.values() if name}
    lost = []
    for label in labels:
        if claim := claims.get(label):
            if (
                not chosen[label]
                and claim.quantity in USABLE
                and (claim.quantity, claim.evidence) in won
            ):
                lost.append(label)
        elif not block.hints.role(label) and not words.says(label, "other"):
            lost.append(label)
    if lost:
        block.grid.log.caution(
            f"Left out the rows of {listed(lost)}. To read some, give their role, as in "
            f"{hint_usage('columns', {lost[0]: 'lx'})}; with the role ignore, they are left out "
            "without a warning"
        )


def warn_of_unknown_ages(block: Block, values: list[Column]) -> None:
    """Say how many people of unknown age are left out, if they are enough to matter."""
    if block.body["data"].all():
        return
    labels = block.body[str(block.ages_at[0])]
    unknown = ~block.body["data"] & Distinct(labels).where(lambda text: words.says(text, "unknown"))
    if not unknown.any():
        return
    block.grid.log.found("left out the rows of unknown age")
    for column in values:
        if column.name and column.name.quantity not in ("deaths", "dx", "exposure", "people"):
            continue
        counts = numbers.to_floats(block.body[str(column.index)], block.hints.decimal or ".")
        lost, kept = (float(counts.filter(rows).sum()) for rows in (unknown, block.body["data"]))
        if lost > _SHARE_THAT_MATTERS * kept > 0:
            block.grid.log.caution(
                f"Left out the rows of unknown age, which hold {lost / (lost + kept):.1%} of "
                f"{column.title[:40]!r}"
            )
            return


def warn_of_unread_ages(block: Block, age: int, values: pl.DataFrame) -> None:
    """Name the labels in column `age` that are no ages, where a table beside it has some."""
    labels = block.body[str(age)].filter(
        values.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    )
    for label in labels.unique(maintain_order=True):
        if label is None:
            block.grid.log.caution("Left out a row of numbers whose age is empty")
        elif not (ages.is_label(label) or block.hints.age):
            block.grid.log.caution(
                f"Left out a row of numbers whose age is {label[:60]!r}. If that is an age, say "
                f"which, as in {hint_usage('age_labels', {label: 0})}"
            )
