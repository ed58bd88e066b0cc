"""`outsurv compare`."""

from typing import Annotated

import outsurv
from outsurv.cli._comparing import compared
from outsurv.cli._options import AreaComparison, option
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source
from outsurv.cli._where import label


def command(
    source: Source,
    group: Annotated[str, option("--group", "COL", "The column that holds the two labels.")],
    b: Annotated[str, option("--b", "LABEL", "Group B.")],
    pooling: Pooling,
    options: AreaComparison,
    output: Output,
    a: Annotated[
        str | None,
        option(
            "--a", "LABEL", "Group A: φ is the chance that A outlives B. Default: each other label."
        ),
    ] = None,
) -> None:
    """Any two labels of any column, or every label against one: countries, years, education."""
    frame = pooling.apply(source.read())
    of_b = label(frame, group, b)
    if a is None:
        result = compared(outsurv.against, frame, options, group=group, reference=of_b)
    else:
        of_a = label(frame, group, a)
        result = compared(outsurv.compare, frame, options, group=group, a=of_a, b=of_b)
    title = f"phi: the chance that a member of {a or f'each {group}'} (a) outlives one of {b} (b)"
    output.write(result, title=title)
