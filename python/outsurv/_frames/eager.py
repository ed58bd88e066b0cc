"""A job on a DataFrame: each table has a number, and Rust reads its rows where they lie."""

import json
from typing import Any

import polars as pl

from outsurv import _core
from outsurv._errors import DataError
from outsurv._frames import diagnose
from outsurv._frames.job import Job, line_up, place, sex_code
from outsurv._frames.layout import Layout

_TABLE = "__table"
# A larger result stays in the pieces that the threads made, which saves a copy.
_RECHUNK_ROWS = 1_000_000


def run(frame: pl.DataFrame, layout: Layout, job: Job, spec: dict[str, Any]) -> pl.DataFrame:
    split, shown = job.split, job.shown(layout.keys)
    named = [*layout.keys, *split]
    found = _core.Tables([_as_key(frame[name]) for name in named], frame.height)
    heads = pl.DataFrame(found.heads())
    tables = pl.DataFrame(
        [
            *(frame[name].gather(heads["first"]) for name in named),
            pl.int_range(heads.height, dtype=pl.UInt32, eager=True).alias(_TABLE),
        ]
    )
    if job.refuse_one_age and heads["size"].min() == 1:
        spec["rules"]["one_age"] = diagnose.one_age(frame, layout, split)
    diagnose.check_labels(tables, [side.labels for side in job.sides])
    plan = line_up(tables.lazy(), frame.schema, layout.keys, job.sides, [_TABLE])
    items = (plan.sort(shown, nulls_last=True) if shown else plan).collect(engine="in-memory")
    numbers = [items[f"{_TABLE}_{i}"] for i in range(len(job.sides))]
    sexes = [items.select(sex_code(layout.keys, side)).to_series() for side in job.sides]
    try:
        columns = frame.lazy().select(**layout.columns).collect(engine="in-memory")
    except pl.exceptions.InvalidOperationError as error:
        raise DataError(f"Ages and values must be numbers: {str(error).splitlines()[0]}") from None

    def named_place(item: int, side: int) -> str:
        return str(items[item].select(place(frame.schema, layout.keys, job.sides[side])).item())

    sides = [(tables, [("sex", sex)]) for tables, sex in zip(numbers, sexes, strict=True)]
    pieces, owners = found.run(json.dumps(spec), [(c.name, c) for c in columns], sides, named_place)
    if spec["rules"]["one_age"] is None or heads["size"].min() != 1:
        diagnose.check_paired(items.select(layout.keys), numbers)
    parts = [pl.DataFrame(piece) for piece in pieces]
    result = pl.concat(parts, rechunk=sum(part.height for part in parts) < _RECHUNK_ROWS)
    if not shown:
        return result
    keys = items.select(shown)
    if not job.one_row:
        keys = keys[pl.DataFrame(owners)["item"]]
    return keys.hstack(result)


def _as_key(column: pl.Series) -> pl.Series:
    """Text as it is; anything else as integers or floats that are equal just when the keys are."""
    if column.dtype == pl.String:
        return column
    if column.dtype in (pl.Boolean, pl.Null):
        return column.cast(pl.UInt8)
    if column.dtype.is_float():
        return column.cast(pl.Float64).fill_nan(float("nan")).replace(-0.0, 0.0)
    physical = column.to_physical()
    narrow = physical.dtype.is_integer() and "128" not in str(physical.dtype)
    return physical if narrow else column.rank("dense")
