"""Quantiles over the paths of a forecast."""

from collections.abc import Iterable

import polars as pl

from outsurv import _options
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame


@verb
def quantiles(
    result: AnyFrame, *, levels: Iterable[float] = (0.025, 0.1, 0.5, 0.9, 0.975), over: str = "draw"
) -> Frame:
    """The quantiles of φ and each measure over the draws of a result, a row for each `quantile`.

    Draws that have no φ are left out, and counted in `note`.

    Args:
        result: the result of a comparison, with a row for each draw.
        levels: the quantiles to give, from 0 to 1.
        over: the column that tells the draws apart.

    Returns:
        The result's columns, with `quantile` in place of the column `over`.

    >>> draws = pl.DataFrame({"draw": [1, 2, 3], "from_age": 0, "phi": [0.3, 0.5, 0.4]})
    >>> quantiles(draws, levels=[0.5])["phi"].item()
    0.4
    """
    result, chosen = tidy.as_polars(result), [_options.number("A level", p) for p in levels]
    names = result.collect_schema().names()
    tidy.require(names, over, "from_age", "phi")
    if not chosen or not all(0 <= level <= 1 for level in chosen):
        raise ValueError("levels must be probabilities, from 0 to 1.")
    keys = [name for name in tidy.result_keys(names) if name != over]
    values = [name for name in names if name not in (*keys, "note", over)]
    tidy.check_names(values)
    result = result.with_columns(pl.col("phi").fill_nan(None))
    # One pass, so that a lazy forecast behind the result runs once.
    lists = (
        pl.concat_list(pl.col(name).quantile(level, "linear") for level in chosen)
        for name in values
    )
    rows = result.group_by(keys).agg(*lists, note=_note(names))
    rows = rows.select(*keys, pl.lit(chosen).alias("quantile"), *values, "note")
    return rows.explode("quantile", *values, empty_as_null=False).sort(*keys, "quantile")


def _note(columns: list[str]) -> pl.Expr:
    """How many draws have no φ, and why; or else a note that most draws have."""
    missing = pl.col("phi").is_null()
    left_out = pl.format("{} of {} draws have no phi and are left out", missing.sum(), pl.len())
    if "note" not in columns:
        return pl.when(missing.any()).then(left_out)
    note = pl.col("note").cast(pl.String)
    cause = pl.concat_str(left_out, note.filter(missing).min(), separator=": ", ignore_nulls=True)
    usual = pl.when(2 * note.count() > pl.len()).then(note.drop_nulls().mode().min())
    return pl.when(missing.any()).then(cause).otherwise(usual)
