"""`outsurv summarise`."""

from typing import Annotated

import outsurv
from outsurv.cli._options import argument, numbers, option
from outsurv.cli._output import TableOrFigure
from outsurv.cli._results import DRAW, scan_results, summarised
from outsurv.cli._source import Where
from outsurv.cli._terminal import say, working


def command(
    folder: Annotated[str, argument("DIR", "The output folder of `outsurv batch`.")],
    output: TableOrFigure,
    over: Annotated[str, option("--over", "COL", "The column of the draws. Default: draw.")] = DRAW,
    levels: Annotated[
        list[str] | None,
        option("--level", "P", "A quantile. Repeatable. Default: 0.025,0.1,0.5,0.9,0.975."),
    ] = None,
    where: Where = None,
) -> None:
    """Quantiles over the draws in the output of batch, or their trend."""
    if levels and output.figure:
        raise ValueError("The figure has bands of 80% and 95%, so it takes no --level.")
    options = {"levels": numbers("--level", levels)} if levels else {}
    with working("Summarising"):
        result = summarised(scan_results(folder, where), over, **options)
    if output.figure:
        with working("Drawing"):
            outsurv.plot.save(outsurv.plot.trend(result), output.figure)
        say(f"Wrote {output.figure}")
    else:
        output.write(result, title=f"Quantiles over {over}")
