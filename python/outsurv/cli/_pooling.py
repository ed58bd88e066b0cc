"""--pool: counts summed over a column before the command's own work."""

from dataclasses import dataclass
from typing import Annotated, Any

import polars as pl

import outsurv
from outsurv.cli._options import Age, option, split


@dataclass(frozen=True, kw_only=True)
class Pooling:
    pool: Annotated[
        list[str] | None,
        option(
            "--pool",
            "COL",
            "First sum deaths and exposure over cause, population, year or another. Repeatable.",
        ),
    ] = None
    pool_name: Annotated[
        str | None, option("--pool-name", "TEXT", "The pooled population's name.")
    ] = None
    pool_width: Annotated[
        int | None, option("--pool-width", "N", "Pool years in spans of this many.")
    ] = None
    age: Age = None

    def __post_init__(self) -> None:
        if not self.pool and (self.pool_name, self.pool_width) != (None, None):
            raise ValueError("--pool-name and --pool-width go with --pool COL.")

    @property
    def columns(self) -> list[str]:
        return split(self.pool or [])

    def apply(self, frame: pl.DataFrame, by: list[str] | None = None) -> pl.DataFrame:
        """`outsurv.pool` over each column in turn."""
        columns = self.columns
        # The width is for the years, wherever they stand among several columns.
        spanned = [name for name in columns if name in ("year", "cohort")] or columns[-1:]
        for name in columns:
            options: dict[str, Any] = {
                "name": self.pool_name,
                "width": self.pool_width if name in spanned else None,
                "by": by and [*by, *columns],
                "age": self.age,
            }
            frame = outsurv.pool(frame, name, **{k: v for k, v in options.items() if v is not None})
        return frame
