"""Combine the tables of all the files into the frame that `read` returns."""

import polars as pl

from outsurv._errors import DataError
from outsurv._frames.tidy import FIRST_UN_REGION
from outsurv._read.combine import hmd
from outsurv._read.grid import Log, Table
from outsurv._read.hints import Hints


def combine(tables: list[Table], hints: Hints, log: Log) -> pl.DataFrame:
    """One tidy frame, with the rows and the names that the hints ask for."""
    frame = hmd.combine(tables)
    if frame is None:
        # Imported here, so that reading the HMD does not wait for the general reader to load.
        from outsurv._read.combine.one_frame import merge_tables

        frame = merge_tables(tables, log, any_number=bool(hints.age))
    if hints.countries:
        if not frame.schema.get("code", pl.String()).is_integer():
            raise DataError("countries needs the UN's numeric location codes, and there are none.")
        frame = frame.filter(pl.col("code") < FIRST_UN_REGION)
    if hints.cohort is not None and {"year", "cohort"} <= set(frame.columns):
        other = "year" if hints.cohort else "cohort"
        if frame[other].null_count():
            frame = frame.filter(pl.col(other).is_null()).drop(other)
    names = {"age": hints.age, "count": hints.value}
    return frame.rename({old: new for old, new in names.items() if new and old in frame.columns})
