"""A job on a LazyFrame: polars gathers each table into lists, and the plugin reads them."""

from functools import reduce
from typing import Any

import polars as pl

from outsurv import _options, _plugin
from outsurv._frames.job import Job, Side, is_side, line_up, place, sex_code
from outsurv._frames.layout import Layout


def run(frame: pl.LazyFrame, layout: Layout, job: Job, spec: dict[str, Any]) -> pl.LazyFrame:
    split, shown = job.split, job.shown(layout.keys)
    schema, keys = frame.collect_schema(), layout.keys
    carried = {f"__{role}": column for role, column in layout.columns.items()}

    def imploded(long: pl.LazyFrame, by: list[str]) -> pl.LazyFrame:
        whole = pl.col("__age").is_null().and_(False).alias("__all")
        return long.group_by(by or whole).agg(*carried)

    if any(side.each for side in job.sides):
        tables = imploded(frame.select(*keys, *split, **carried), [*keys, *split])
        items = line_up(tables, schema, keys, job.sides, [*carried])
        inputs = [pl.col(f"{name}_{i}") for i in range(len(job.sides)) for name in carried]
    else:
        # One list holds all sides' rows, and Rust parts them: half the time of a join of lists.
        if split:
            own = (is_side(schema, side).cast(pl.UInt8) * 2**i for i, side in enumerate(job.sides))
            carried["__sides"] = reduce(pl.Expr.add, own)
        if "sex" in split and job.sides[0].labels["sex"] in _options.SEX_CODES:
            # Misspelt sexes belong to no side, but their tables stay, as noted gaps.
            known = (is_side(schema, Side("", {"sex": sex})) for sex in _options.SEX_CODES)
            unknown = ~reduce(pl.Expr.or_, known)
            carried["__sides"] += unknown.cast(pl.UInt8) * 2 ** len(job.sides)
        long = frame.select(*keys, **carried)
        items = imploded(long.filter(pl.col("__sides") > 0) if split else long, keys)
        inputs = [pl.col(name) for name in carried]
    sides, lists = [], len(inputs)
    for i, side in enumerate(job.sides):
        roles = [(name[2:], (i * len(carried) + k) % lists) for k, name in enumerate(carried)]
        sides.append({"columns": [*roles, ("sex", len(inputs))], "place": len(inputs) + 1})
        inputs += [sex_code(keys, side), place(schema, keys, side)]
    result = items.select(
        *shown, _plugin.call(inputs, spec, sides, "row" if job.one_row else "rows", "__rows")
    )
    result = result.sort(shown, nulls_last=True) if shown else result
    return (result if job.one_row else result.explode("__rows", empty_as_null=False)).unnest(
        "__rows"
    )
