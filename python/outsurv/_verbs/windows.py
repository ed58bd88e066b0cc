"""Whether results of `follow_up` cover the same ages, without which they cannot be compared."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import polars as pl

#: With fewer pairs undecided, later ages cannot move φ by 0.1 points.
_SETTLED = 0.002
#: The digits of a bound in a message, and those to which two bounds must agree to be the same.
_SHOWN, _SAME = 6, 9
BOUNDS = ("from_age", "to_age")


def differ(results: pl.DataFrame) -> bool:
    """Whether the rows start at different ages, or some stop earlier with pairs undecided."""
    windows = _windows(results)
    if windows.is_empty():
        return False
    starts, ends = (windows[name].round_sig_figs(_SAME) for name in BOUNDS)
    return starts.n_unique() > 1 or bool((windows["is_open"] & (ends != ends.max())).any())


def advice(results: pl.DataFrame) -> str:
    """A sentence that names the ages which all the rows cover."""
    windows = _windows(results)
    start = _rounded(windows["from_age"].sort()[-1], ROUND_CEILING)
    ends = windows.filter("is_open")["to_age"].sort()
    end = _rounded(ends[0] if len(ends) else windows["to_age"].sort()[-1], ROUND_FLOOR)
    if start >= end:
        return "They have no ages in common."
    form = "timedelta(days={:.12g})" if results.schema["to_age"] == pl.Duration else "{:.12g}"
    return (
        f"For a common window, give from_age={form.format(start)}, to_age={form.format(end)} "
        f"(--from-age {start:.12g} --to-age {end:.12g})."
    )


def _windows(results: pl.DataFrame) -> pl.DataFrame:
    """The bounds as numbers, of the rows that have a result; and whether later ages matter."""
    bounds = pl.col(*BOUNDS)
    if results.schema["to_age"] == pl.Duration:
        bounds = bounds.dt.total_microseconds() / 86_400e6
    is_open = pl.col("undecided") >= _SETTLED if "undecided" in results.columns else pl.lit(True)
    return results.select(bounds.cast(pl.Float64), is_open=is_open).drop_nulls()


def _rounded(age: float, inwards: str) -> float:
    return float(Context(_SHOWN, inwards).create_decimal(f"{age:.12g}"))
