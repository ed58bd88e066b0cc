"""The table options, applied beforehand for code that reads columns by their usual names."""

import polars as pl

from outsurv import _options
from outsurv._errors import DataError
from outsurv._frames import roles, tidy
from outsurv._frames.tidy import Frame
from outsurv._options import By, TableOptions
from outsurv._verbs.life_table import life_table


def standard(frame: Frame, options: TableOptions, *kept: str) -> Frame:
    """`frame` with its ages in `age`, and with only the values that the options start from.

    The columns `kept` stay keys whatever `by` says, as do `year`, `cohort`, `territory` and `sex`.
    """
    schema, by = frame.collect_schema(), options.get("by")
    found = roles.find(schema, list(kept), **_options.of_tables(options))
    if not found.is_lifespan:
        raise DataError("This needs life tables, and these values are not of ages at death.")
    always = [name for name in ("year", "cohort", "territory", "sex") if name in schema]
    keys = None if by is None else [*found.keys, *kept, *always]
    if options.get("value") == "deaths" and not _options.given(options, "kind", "old_age"):
        frame = frame.drop(tidy.TABLE_COLUMNS, strict=False)
    elif _options.given(options, "value", "kind", "old_age"):
        # The caller screens the tables, if the user wants that.
        unscreened: TableOptions = {**options, "by": keys, "check": False}
        frame = life_table(frame, **unscreened)
        if options.get("old_age") is None:
            frame = frame.drop(tidy.COUNTS, strict=False)
        else:
            frame = frame.with_columns(deaths=pl.col("mx") * pl.col("exposure"))
    return with_age(frame, found.age, by)


def with_age(frame: Frame, age: str, by: By) -> Frame:
    """`frame` with the column `age` named "age". Another of that name goes, unless it is a key."""
    names = frame.collect_schema().names()
    tidy.require(names, age)
    if age == "age":
        return frame
    if "age" in tidy.key_columns(names, by, age):
        raise DataError(f"The ages are in {age!r}, so 'age' cannot be a key. Drop it, or pass by.")
    return frame.drop("age", strict=False).rename({age: "age"})
