"""`difference`: whether two estimates differ."""

from typing import Any

import polars as pl

from outsurv import _options, _tidy


def difference(
    result: Any,
    start: Any,
    end: Any,
    *,
    along: str = "year",
    measure: str = "phi",
    ci: float = 0.95,
) -> Any:
    """The difference of two independent estimates, `end` minus `start`, with a normal interval.

    `result` comes from a comparison with `ci`. `measure` is any of its columns that has an `_se`.

    >>> result = pl.DataFrame({"year": [1, 2], "phi": [0.25, 0.5], "phi_se": [0.03, 0.04]})
    >>> difference(result, 1, 2).select("difference", "difference_se").row(0)
    (0.25, 0.05)
    """
    result, z = _tidy.as_polars(result), _options.normal_quantile(ci)
    schema, se = result.collect_schema(), f"{measure}_se"
    names = schema.names()
    _tidy.require(names, along, "phi", measure, se)
    not_keys = (along, *_tidy.other_names(along))
    keys = [name for name in names[: names.index("phi")] if name not in not_keys]
    one, other = (
        result.lazy()
        .filter(_tidy.has_label(schema, along, label))
        .select(*keys, measure, se, __all=0)
        for label in (start, end)
    )
    change = pl.col(f"{measure}_right") - pl.col(measure)
    error = (pl.col(se) ** 2 + pl.col(f"{se}_right") ** 2).sqrt()
    both = one.join(other, on=[*keys, "__all"], how="full", coalesce=True, nulls_equal=True)
    plan = both.sort(*keys, "__all").select(
        *keys,
        difference=change,
        difference_se=error,
        difference_low=change - z * error,
        difference_high=change + z * error,
        note=pl.when(error.is_null()).then(pl.lit("one of the two estimates is missing")),
    )
    return plan if isinstance(result, pl.LazyFrame) else plan.collect()
