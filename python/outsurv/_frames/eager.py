"""A job on a DataFrame: each table has a number, and Rust reads its rows where they lie."""

import json

import polars as pl

from outsurv import _core, _options
from outsurv._frames import diagnose, numbers, tidy
from outsurv._frames.job import TABLE, Job, Side, line_up
from outsurv._frames.roles import Layout

# A larger result stays in the pieces that the threads made, which saves a copy.
_RECHUNK_ROWS = 1_000_000


def run(frame: pl.DataFrame, layout: Layout, job: Job, *, whole: bool) -> pl.DataFrame:
    """Unless the frame is `whole`, a filter may have taken a label, and so that is no fault."""
    named, shown = [*layout.keys, *job.split], job.shown(layout.keys)
    found = _core.Tables([_as_key(frame[name]) for name in named], frame.height)
    heads = pl.DataFrame(found.heads())
    numbered = {TABLE: pl.int_range(heads.height, dtype=pl.UInt32, eager=True)}
    tables = pl.DataFrame({name: frame[name].gather(heads["first"]) for name in named} | numbered)
    if whole:
        diagnose.check_labels(tables, [side.labels for side in job.sides])
    items = line_up(tables, layout.keys, job)
    chosen = [items[f"{TABLE}_{i}"] for i in range(len(job.sides))]
    sides = [
        (table, _sexes(items, layout.keys, side))
        for table, side in zip(chosen, job.sides, strict=True)
    ]
    columns = numbers.selected(frame, layout.columns, [*named, layout.age])

    def place(item: int, side: int) -> str:
        row, own = items.row(item, named=True), job.sides[side]
        each = {name: row[column] for name, column in own.each.items()}
        return tidy.place({key: row[key] for key in layout.keys} | each | own.labels)

    has_one_age = job.refuse_one_age and heads["size"].min() == 1
    advice = diagnose.one_age(frame, layout, job.split) if has_one_age else None
    spec = {
        "job": job.options,
        "rules": layout.rules | {"one_age": advice},
        "columns": job.columns,
        "sides": [side.name for side in job.sides],
        "names": layout.names,
        "null_errors": job.errors == "null",
    }
    pieces, owners = found.run(json.dumps(spec), [(c.name, c) for c in columns], sides, place)
    if whole and not has_one_age:
        diagnose.check_paired(items.select(layout.keys), chosen)
    parts = [pl.DataFrame(piece) for piece in pieces]
    result = pl.concat(parts, rechunk=sum(part.height for part in parts) < _RECHUNK_ROWS)
    if not shown:
        return result
    keys = items.select(shown)
    if not job.one_row:
        keys = keys[pl.DataFrame(owners)["item"]]
    return keys.hstack(result)


def _sexes(items: pl.DataFrame, keys: list[str], side: Side) -> pl.Series:
    """The code of the side's sex in each item, or one for all."""
    column = "sex" if "sex" in keys else side.each.get("sex")
    if column is None:
        return pl.Series([_options.SEX_CODES.get(side.labels.get("sex", "total"), 0.0)])
    return (
        items[column]
        .cast(pl.String)
        .replace_strict(_options.SEX_CODES, default=0.0, return_dtype=pl.Float64)
    )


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
