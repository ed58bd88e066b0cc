"""`outsurv batch`."""

from typing import Annotated, Any, cast, get_args

import polars as pl

import outsurv
from outsurv._options import ComparisonName, check
from outsurv.cli._options import Comparison, across_option, argument, listed, option, switch
from outsurv.cli._output import note_gaps, require_values
from outsurv.cli._terminal import tell


def command(
    inputs: Annotated[
        list[str],
        argument("INPUT...", "Tidy Parquet files, folders of them, or globs."),
    ],
    folder: Annotated[
        str,
        option("-o --output", "DIR", "The folder for parts and manifest."),
    ],
    options: Comparison,
    comparison: Annotated[
        str | None,
        option(
            "--comparison",
            "NAME",
            f"{listed(ComparisonName)}. Default: compare with --a, against with --b alone, "
            "subgroups with --group alone, and otherwise period.",
            get_args(ComparisonName),
        ),
    ] = None,
    group: Annotated[str | None, option("--group", "COL", "The column compared.")] = None,
    a: Annotated[str | None, option("--a", "LABEL", "For compare.")] = None,
    b: Annotated[str | None, option("--b", "LABEL", "For compare and against.")] = None,
    across: Annotated[str | None, option("--across", "sex|none", "For subgroups.")] = None,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on this Dask scheduler's workers.")
    ] = None,
    rows_per_part: Annotated[
        int | None,
        option("--rows-per-part", "N", "Input rows behind a part. Default: up to 2000000."),
    ] = None,
    overwrite: Annotated[
        bool, switch("--overwrite", "Discard the results that are in the folder.")
    ] = False,
) -> None:
    """Parquet larger than memory, in parts that can be resumed.

    The same command again carries on a run that was stopped. `outsurv summarise` and
    `outsurv plot` take the folder that it writes.
    """
    from outsurv._batch.job import misfit

    flags = {"group": group, "a": a, "b": b, "across": across}
    pairing: dict[str, Any] = {name: text for name, text in flags.items() if text is not None}
    if comparison == "against" or (comparison is None and a is None and b is not None):
        comparison = "against"
        if b is not None:
            pairing["reference"] = pairing.pop("b")
    usual = "compare" if a is not None else "subgroups" if group else "period"
    chosen = cast(ComparisonName, comparison or usual)
    check("--comparison", chosen, ComparisonName)
    if problem := misfit(chosen, pairing):
        raise ValueError(f"{chosen} {problem[0]} --{problem[1].replace('reference', 'b')}.")
    if across:
        pairing["across"] = across_option(across)
    result = outsurv.batch(
        inputs,
        folder,
        comparison=chosen,
        scheduler=scheduler,
        rows_per_part=rows_per_part,
        overwrite=overwrite,
        **pairing,
        **options.given(),
    )
    counts = result.select(pl.len(), pl.col("phi").null_count())
    rows, gaps = counts.collect(engine="streaming").row(0)
    if gaps == rows:
        require_values(result.head(1000).collect(), "phi")
    tell(f"{rows:,} rows are in {folder}.")
    note_gaps(gaps, rows, "phi")
