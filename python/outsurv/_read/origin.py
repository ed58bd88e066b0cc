"""What files say about their tables that the tidy frame has no column for."""

import os
import re
from dataclasses import dataclass

import polars as pl

from outsurv._read import internal
from outsurv._read.grid import HmdTable, Table

# The last year of the estimates in each revision of the UN's World Population Prospects.
_UN_OBSERVED_UNTIL = {"2019": 2019, "2022": 2021, "2024": 2023}


@dataclass(frozen=True)
class Origin:
    """The files behind a frame, for a figure or a report to name."""

    tables: list[Table]

    def files(self) -> list[str]:
        """Their names, without their folders."""
        paths = (table.log.origin.partition(", sheet ")[0] for table in self.tables)
        return list(dict.fromkeys(map(os.path.basename, paths)))

    def titles(self) -> list[str]:
        """The lines that stand above every table, from the top."""
        first, *others = (table.titles for table in self.tables)
        return [line for line in first if all(line in lines for lines in others)]

    def observed_until(self) -> int | None:
        """The last year that is no projection, if the files are named for one UN revision."""
        found = {match and match[1] for match in map(re.compile(r"WPP(\d{4})").match, self.files())}
        return _UN_OBSERVED_UNTIL.get(found.pop() or "") if len(found) == 1 else None

    def with_spans(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with each span of years as text, such as `2015-2020`, for its first year."""
        for time in ("year", "cohort"):
            if not frame.schema.get(time, pl.String()).is_integer() or "period" in frame.columns:
                continue
            spans = pl.concat(_spans(table, time) for table in self.tables).unique()
            if not spans["span"].str.contains("-", literal=True).any():
                continue
            keys = {"first": pl.col(time).cast(pl.Int64)}
            if "population" in frame.columns and not spans["population"].has_nulls():
                keys["population"] = pl.col("population").cast(pl.String)
            # A year with which two spans begin stays a year.
            spans = spans.select(*keys, "span").unique().unique(list(keys), keep="none")
            found = frame.select(**keys).join(spans, list(keys), how="left", maintain_order="left")
            texts = found.select(pl.coalesce("span", pl.col("first").cast(pl.String)).alias(time))
            frame = frame.with_columns(texts)
        return frame


def _spans(table: Table, time: str) -> pl.DataFrame:
    """The `population`, `first` year and `span` of each of a table's dates."""
    frame = table.frame
    if time not in frame.columns:
        return pl.DataFrame(schema={"population": pl.String, "first": pl.Int64, "span": pl.String})
    first = pl.col(time).cast(pl.Int64, strict=False)
    span = first.cast(pl.String)
    if internal.PERIOD in frame.columns:
        span = pl.col(internal.PERIOD).cast(pl.String)
    elif isinstance(table, HmdTable) and table.spans:
        span = span.replace({text.partition("-")[0]: text for text in table.spans})
    population = pl.col("population") if "population" in frame.columns else pl.lit(None)
    return frame.select(population=population.cast(pl.String), first=first, span=span).unique()
