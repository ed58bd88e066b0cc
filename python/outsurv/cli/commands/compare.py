"""`outsurv compare`."""

from typing import Annotated

import outsurv
from outsurv.cli._comparing import compared
from outsurv.cli._options import Comparison, option
from outsurv.cli._output import Output
from outsurv.cli._source import Source
from outsurv.cli._where import label


def command(
    source: Source,
    group: Annotated[str, option("--group", "COL", "The column that holds the two labels.")],
    a: Annotated[str, option("--a", "LABEL", "Group A: φ is the chance that A outlives B.")],
    b: Annotated[str, option("--b", "LABEL", "Group B.")],
    options: Comparison,
    output: Output,
) -> None:
    """Any two labels of any column: countries, years, levels of education."""
    frame = source.read()
    sides = {"group": group, "a": label(frame, group, a), "b": label(frame, group, b)}
    output.write(
        compared(outsurv.compare, frame, options, **sides),
        title=f"phi: the chance that a member of {a} (a) outlives one of {b} (b)",
    )
