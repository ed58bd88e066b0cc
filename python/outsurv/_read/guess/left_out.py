"""Record the columns and rows of numbers that are not read."""

from collections.abc import Collection

from outsurv._labels import ages, words
from outsurv._read import mortality, publishers
from outsurv._read.distinct import Distinct
from outsurv._read.grid import letter
from outsurv._read.guess import roles
from outsurv._read.guess.curves import Curve
from outsurv._read.guess.region import Column, Region
from outsurv._read.hints import hint_usage
from outsurv._read.quantities import USABLE, Evidence, Named
from outsurv._shorten import quoted, some


def suggested_quantity(curve: Curve) -> str | None:
    """What a message may advise for unnamed numbers: what fits best, or at least is possible."""
    fitting = [quantity for quantity, _ in mortality.readings(curve.by_age)]
    if fitting:
        return "mx" if "mx" in fitting and not curve.is_dying() else "qx"
    if curve.may_be_of_some_causes() or not curve.has_enough_ages():
        return "qx"
    return "lx" if curve.falls() else None


def note_columns(region: Region, chosen: Collection[tuple[Column, Named | None]]) -> None:
    """Record the columns that are not understood, or that lost to an equal claim.

    Those known to be of no use, such as standard errors and percentages, need no warning.
    """
    log, read = region.grid.log, {column.index for column, _ in chosen}
    claims = {(name.quantity, name.evidence) for _, name in chosen if name}
    log.left_out |= {c.title: c.reason for c in region.columns if c.reason == roles.HAS_NO_AGE}
    for column in region.values:
        if column.index in read:
            continue
        if column.name:
            is_variant = column.name.evidence == Evidence.SYMBOL_IN_TEXT  # `qx graduated`
            is_rival = is_variant or (column.name.quantity, column.name.evidence) in claims
            is_lost = column.name.quantity in USABLE and is_rival
        else:
            is_lost = region.tidy or not _is_of_no_use(region, column)
        if not is_lost:
            continue
        log.left_out.setdefault(column.title, "")
        curve = region.curve(column.index)
        quantity = suggested_quantity(curve) if curve.has_enough_ages() else None
        if not log.remedy and quantity and quantity not in {q for q, _ in claims}:
            log.remedy = hint_usage("columns", {f"#{letter(column.index)}": quantity})


def _is_of_no_use(region: Region, column: Column) -> bool:
    """Whether a column of no known quantity is a percentage, a code or a copy for display."""
    if column.per or words.says(column.title, "other", "value", "age"):
        return True
    if "value" in words.fold(column.title).split():
        return True
    if publishers.r_is_row_name_column(column.index, "".join(column.headings)):
        return True
    rows, age = region.data, str(region.ages_at[0])
    cells = rows[str(column.index)]
    same_in_each_table = rows.n_unique([age, cells.name]) == rows[age].n_unique()
    has_several_tables = rows.height > rows[age].n_unique()
    return same_in_each_table and has_several_tables and not cells.str.contains("[.,]").any()


def unread_ages(region: Region, column: int) -> tuple[str, ...]:
    """The labels in a `column` of ages that are none, where a table beside it has one."""
    if len(region.ages_at) == 1 or region.hints.age:
        return ()
    labels = Distinct(region.data[str(column)]).labels
    unread = tuple(label for label in labels if not ages.is_label(label))
    for label in unread:
        region.grid.log.caution(
            f"Left out a row of numbers whose age is {quoted(label)}. If that is an age, say "
            f"which, as in {hint_usage('age_labels', {label: 0})}"
        )
    return unread


def warn_of_indicators(
    region: Region,
    labels: list[tuple[str, ...]],
    claims: dict[tuple[str, ...], Named],
    chosen: dict[tuple[str, ...], Named],
) -> None:
    """`note_columns`, for a table in which `labels` name the quantity of each row."""
    won = {(name.quantity, name.evidence) for name in chosen.values()}
    lost = []
    for label in labels:
        text = " ".join(label)
        if claim := claims.get(label):
            is_rival = claim.quantity in USABLE and (claim.quantity, claim.evidence) in won
            lost += [text] if label not in chosen and is_rival else []
        elif not region.hints.role(text) and not words.says(text, "other"):
            lost.append(text)
    if lost:
        region.grid.log.caution(
            f"Left out the rows of {some(lost, 4, show=quoted)}. To read some, give their "
            f"quantity as their role; to leave them out without a warning, give "
            f"{hint_usage('columns', {lost[0]: 'ignore'})}"
        )
