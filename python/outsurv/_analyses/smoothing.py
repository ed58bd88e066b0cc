"""--smooth: φ with limits for areas too small to have their own rates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import polars as pl

from outsurv import _options
from outsurv._analyses.limits import Limits
from outsurv._frames import tidy
from outsurv.cli._options import option

# Options that say how counts become rates and limits, which smoothing does in its own way.
_REPLACED = ("value", "kind", "old_age", "ci_method")


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    smooth: Annotated[
        str | None,
        option(
            "--smooth",
            "COL",
            "Smooth the counts of the small areas in this column, and add limits to φ.",
        ),
    ] = None


def smoothed(
    compare: Callable[..., pl.DataFrame], frame: pl.DataFrame, over: str, given: dict[str, Any]
) -> tuple[pl.DataFrame, pl.DataFrame, dict[str, Any]]:
    """`compare` of the smoothed rates, with `phi_low` and `phi_high`.

    The rates follow it, and then those of the options `given` that went to `compare`.
    """
    from outsurv._models.small_areas import smooth

    options = dict(given)
    replaced = [name for name in _REPLACED if options.pop(name, "deaths") != "deaths"]
    _options.warn_of_no_effect((f"--{n.replace('_', '-')}" for n in replaced), "with --smooth")
    options.pop("suppressed", None)  # Hidden cells are null, and so are left out of the fit.
    limits = Limits.taken_from(options)
    seed = smooth.checked_seed(options.pop("seed", None))
    age, by = options.pop("age", "age"), options.pop("by", None)
    if age in frame.columns:
        frame = frame.rename({age: "age"})
    if by is not None and "group" in options:
        by = [*by, options["group"]]

    keys = smooth.find_keys(frame.schema, over, by)
    tidy.check_free(keys, ["draw"])
    areas = smooth.Areas(frame, over, keys, seed)
    rates = areas.rates()

    def compare_draws(count: int) -> pl.DataFrame:
        return compare(areas.draw(count), **options | {"measures": ()})

    return limits.added(compare(rates, **options), compare_draws, rates.height), rates, options
