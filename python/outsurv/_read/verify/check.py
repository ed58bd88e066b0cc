"""Align a grid's pieces, and check their columns against each other."""

import math

import polars as pl

from outsurv._labels import words
from outsurv._read import age_reached, internal, publishers
from outsurv._read.grid import HmdTable, Log, Pieces, Table
from outsurv._read.hints import Hints
from outsurv._read.sex_column import spell_out_sexes
from outsurv._read.stack import Stack, all_rows
from outsurv._read.verify import identities, overlaps


def check_pieces(pieces: Pieces, hints: Hints) -> Table:
    """The pieces as one table, each of whose columns holds what its name says."""
    frame, tables = _aligned(pieces.frames, pieces.log, pieces.tidy)
    ends = frame.get_column(internal.END, default=None)
    frame = frame.drop(internal.END, strict=False)
    frame = identities.confirm(frame, tables, pieces.denominators, hints, pieces.log, pieces.tidy)
    if pieces.by_age_reached if hints.age_reached is None else hints.age_reached:
        frame = age_reached.with_timing(frame, pieces.log)
    if pieces.hmd:
        return HmdTable(frame, pieces.log, identity=pieces.hmd, pristine=False)
    return Table(frame, pieces.log, pieces.tidy, ends)


def _aligned(frames: list[pl.DataFrame], log: Log, tidy: bool) -> tuple[pl.DataFrame, list[str]]:
    """The frames as one, with a row for each table and age; and the keys that tell tables apart."""
    stack = Stack(frames)
    # A lone initial waits for the other files, whose initials tell its language.
    if "sex" in stack.core and len(stack.distinct("sex")) > 1:
        stack.frame = spell_out_sexes(stack.frame, log)
    stack.frame = publishers.wonder_one_label_per_code(stack.frame, log)
    needed = stack.needed_labels()
    constant = stack.constant_labels(needed)
    for name in stack.labels:
        if name not in (*needed, *constant) and not internal.is_internal(name):
            message = f"Left out the column {name!r}, which varies with age or sex"
            if tidy or (words.span(name) and not words.remainder(name)):
                log.caution(message)
            else:
                log.found(message)
    keys = [name for name in stack.frame.columns if name in (*stack.core, *needed, *constant)]
    tables = [name for name in (*stack.core, *needed) if name not in ("age", internal.HIGH)]
    if internal.HIGH in keys:
        stack.frame = overlaps.resolve(stack.frame, tables, stack.values, log)
        keys.remove(internal.HIGH)
    frame = stack.merged(keys)
    if frame["age"].max() == math.inf:
        frame = _with_open_groups_placed(frame, tables, stack.values)
    return frame, tables


def _with_open_groups_placed(
    frame: pl.DataFrame, tables: list[str], values: list[str]
) -> pl.DataFrame:
    """Start an open group that states no age one year after its table's last age with values."""
    age, has_values = pl.col("age"), pl.any_horizontal(pl.col(values).is_not_null())
    after_the_last = (age.filter(age.is_finite() & has_values).max() + 1).over(tables or all_rows())
    frame = frame.with_columns(age=pl.when(age.is_finite()).then(age).otherwise(after_the_last))
    return frame.drop_nulls("age").filter(has_values | ~pl.struct(*tables, "age").is_duplicated())
