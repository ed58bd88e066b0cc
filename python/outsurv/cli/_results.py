"""The output folder of `batch`, as the input of `summarise` and `plot`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

import outsurv
from outsurv._errors import DataError
from outsurv._files.atomic import check_target
from outsurv._files.paths import expanded
from outsurv._frames import tidy
from outsurv.cli._options import numbers
from outsurv.cli._source import Source
from outsurv.cli._terminal import say, tell, working
from outsurv.cli._where import Condition, keep

DRAW = "draw"
# The other kinds of figure are drawn from life tables, which the output no longer holds.
_KINDS = ("trend", "ranking", "scatter", "world")
# A quantile needs all of its draws in memory. This many rows take a few hundred MB.
_ROWS_AT_ONCE = 4_000_000


def is_batch_output(paths: Sequence[str]) -> bool:
    from outsurv._batch.manifest import MANIFEST_NAME

    return len(paths) == 1 and (expanded(paths[0]) / MANIFEST_NAME).is_file()


def scan_results(folder: str, where: Sequence[str] | None) -> pl.LazyFrame:
    """The rows of a complete run that meet the conditions of --where."""
    from outsurv._batch.output import OutputFolder

    conditions = [Condition.parse(text) for text in where or ()]
    if not is_batch_output([folder]):
        raise ValueError(f"{folder} is not a folder that `outsurv batch -o` wrote.")
    output = OutputFolder(expanded(folder), overwrite=False)
    if not output.is_complete():
        raise DataError(
            f"The run in {folder} is unfinished, or has lost a part. "
            "Give the same `outsurv batch` command again to complete it."
        )
    rows = pl.scan_parquet(output.parts(), glob=False, hive_partitioning=False)
    if not conditions:
        return rows
    # The conditions are tried on the distinct labels, so that the rows need not fit in memory.
    columns = list(dict.fromkeys(condition.column for condition in conditions))
    tidy.require(rows.collect_schema().names(), *columns)
    tidy.check_names(columns)
    labels = keep(rows.select(columns).unique().collect(engine="streaming"), conditions)
    return rows.join(labels.lazy(), on=columns, how="semi", nulls_equal=True)


def summarised(rows: pl.LazyFrame, over: str = DRAW, **options: Any) -> pl.DataFrame:
    """`quantiles`, for some of the keys at a time."""
    columns = rows.collect_schema().names()
    keys = tidy.result_keys(columns)
    if over not in keys or over == "from_age":
        others = ", ".join(key for key in keys if key != "from_age") or "none"
        raise DataError(
            f"The results have no draws in a column {over!r}. Name the column of the draws with "
            f"--over; the keys are: {others}."
        )
    keys.remove(over)
    height = rows.select(pl.len()).collect(engine="streaming").item()
    passes = max(1, math.ceil(height / _ROWS_AT_ONCE))
    turn = pl.struct(keys).hash() % passes
    pieces = (rows.filter(turn == n).collect(engine="streaming") for n in range(passes))
    summaries = [outsurv.quantiles(piece, over=over, **options) for piece in pieces]
    return pl.concat(summaries).sort(*keys, "quantile")


def draw_results(
    kind: str, source: Source, output: str, flags: dict[str, Any], comparing: Sequence[object]
) -> None:
    """`outsurv plot` on a folder of results. Any flag in `comparing` is refused."""
    from outsurv.plot._files import file_format

    (folder,) = source.paths
    if kind not in _KINDS:
        raise ValueError(f"From the results in {folder}, plot draws only {', '.join(_KINDS)}.")
    if any(group != type(group)() for group in (*comparing, source.hints)):
        raise ValueError(
            f"{folder} holds finished results, so flags for reading and comparing do not apply. "
            "Choose rows with --where, as in --where from_age=0."
        )
    file_format(Path(output))
    check_target(output)
    if kind == "world":
        flags = {"year": [int(year) for year in numbers("--panel", flags.get("panel", []))]}
    with working("Drawing"):
        rows = _for_figure(kind, scan_results(folder, source.where))
        chart = getattr(outsurv.plot, kind)(rows, **flags)
        outsurv.plot.save(chart, output)
    if kind == "world" and chart.usermeta["not_drawn"]:
        tell(f"Not drawn: {'; '.join(chart.usermeta['not_drawn'])}.")
    say(f"Wrote {output}")


def _for_figure(kind: str, rows: pl.LazyFrame) -> pl.DataFrame:
    """The rows; or, of draws, the quantiles for a trend and the medians for another figure."""
    if DRAW not in rows.collect_schema():
        return rows.collect()
    if kind == "trend":
        return summarised(rows)
    summary = summarised(rows, levels=(0.025, 0.5, 0.975))
    low, median, high = (summary.gather_every(3, offset).drop("quantile") for offset in range(3))
    return median.with_columns(phi_low=low["phi"], phi_high=high["phi"])
