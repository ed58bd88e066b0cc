"""Align pieces as one table, with a row for each age: lx from one piece beside qx from another."""

import math
from collections.abc import Sequence

import polars as pl

from outsurv._labels import words
from outsurv._read import internal, publishers
from outsurv._read.apply import overlaps
from outsurv._read.grid import Log, Table
from outsurv._read.sex_column import spell_out_sexes
from outsurv._read.stack import Stack, all_rows


def aligned(pieces: Sequence[pl.DataFrame], log: Log, *, tidy: bool, stated: bool) -> Table:
    """The pieces as one table.

    Labels that a layout has `stated` are all keys. Of others, those go that vary within a table.
    """
    stack = Stack(pieces)
    # A lone initial waits for the other files, whose initials tell its language.
    if "sex" in stack.core and len(stack.distinct("sex")) > 1:
        stack.frame = spell_out_sexes(stack.frame, log)
    stack.frame = publishers.wonder_one_label_per_code(stack.frame, log)
    named = [name for name in stack.labels if not internal.is_internal(name)]
    needed = stack.needed_labels(named if stated else ())
    constant = stack.constant_labels(needed)
    for name in named:
        is_year = words.span(name) and not words.remainder(name)
        if name not in (*needed, *constant) and (tidy or is_year):
            log.left_out.setdefault(name, "it varies with age or sex")
    keys = [name for name in stack.frame.columns if name in (*stack.core, *needed, *constant)]
    tables = [name for name in (*stack.core, *needed) if name not in ("age", internal.HIGH)]
    if internal.HIGH in keys:
        stack.frame = overlaps.resolve(stack.frame, tables, stack.values, log)
        keys.remove(internal.HIGH)
    frame = stack.merged(keys)
    if frame["age"].max() == math.inf:
        frame = _with_open_groups_placed(frame, tables, stack.values)
    ends = frame.get_column(internal.END, default=None)
    frame = frame.drop(internal.END, strict=False)
    return Table(frame, log, tidy, ends, keys=tables, stated=stated)


def _with_open_groups_placed(
    frame: pl.DataFrame, tables: list[str], values: list[str]
) -> pl.DataFrame:
    """Start an open group that states no age one year after its table's last age with values."""
    age, has_values = pl.col("age"), pl.any_horizontal(pl.col(values).is_not_null())
    after_the_last = (age.filter(age.is_finite() & has_values).max() + 1).over(tables or all_rows())
    frame = frame.with_columns(age=pl.when(age.is_finite()).then(age).otherwise(after_the_last))
    return frame.drop_nulls("age").filter(has_values | ~pl.struct(*tables, "age").is_duplicated())
