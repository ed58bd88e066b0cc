"""The end of a study: who was alive then, and who lacks an exit for want of its date."""

from collections.abc import Mapping

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._follow_up import cells, groups

#: The relative error of a time in single precision.
_ROUNDING = 2**-23


def lacks_exit(exits: pl.Series, until: float | None) -> pl.Series:
    """Which exits are null or NaN. Without `until` only many matter, which a sample shows."""
    is_searched = until is not None or _is_missing(cells.sample(exits)).any()
    return _is_missing(exits) if is_searched else exits.is_null()


def _is_missing(column: pl.Series) -> pl.Series:
    return column.is_nan().fill_null(True) if column.dtype.is_float() else column.is_null()


def check_exits_of_the_living(name: str, has_no_exit: pl.Series, died: pl.Series) -> None:
    """Leaving out most of the living would make both groups' lives seem far shorter."""
    if not has_no_exit.any():
        return
    is_alive = died == 0
    lacking, living = (is_alive & has_no_exit).sum(), is_alive.sum()
    if 2 * lacking > living:
        raise DataError(
            f"{name!r} is empty for {lacking:,} of the {living:,} rows of the living. Give the end "
            "of the study as until (--until), or fill in when they were last seen."
        )


def ended_at(
    until: float, read: Mapping[str, pl.Series], has_no_exit: pl.Series, are_dates: bool
) -> dict[str, pl.Series]:
    """The exits and statuses of a study that ends at `until`, less anyone who enters later."""

    def is_later(column: pl.Series) -> pl.Series:
        # A date's whole day belongs to the study, and so does a time within rounding error.
        later = column >= int(until // 1) + 1 if are_dates else column > until * (1 + _ROUNDING)
        return later.fill_null(False)

    exits, died = read["exit"], read["died"]
    outlives = (is_later(exits) & ~has_no_exit) | (has_no_exit & (died == 0).fill_null(False))
    # Whole days stay integers, which are quicker.
    kind = pl.Int32 if exits.dtype == pl.Int32 and are_dates and until % 1 == 0 else pl.Float64
    alive = pl.when(outlives)
    changed = pl.select(
        exit=alive.then(pl.lit(until).cast(kind)).otherwise(exits.cast(kind)),
        died=alive.then(pl.lit(0, died.dtype)).otherwise(died),
    ).to_dict()
    starts = read.get("entry", read.get("born"))
    if starts is None:
        return changed
    # A row whose exit precedes its entry is wrong, and stays to be refused.
    is_too_late = is_later(starts) & ~_is_missing(starts)
    if is_too_late.any():
        is_too_late &= (exits >= starts).fill_null(True)
        rows = is_too_late.sum()
        if rows:
            warn(f"Rows that start after until are left out: {rows:,} of {len(exits):,}.")
        sides = read.get("side", pl.zeros(len(exits), pl.UInt8, eager=True))
        changed["side"] = sides.set(is_too_late, groups.NEITHER)
    return changed
