"""`outsurv cohort`."""

import outsurv
from outsurv.cli._comparing import compared
from outsurv.cli._options import Comparison
from outsurv.cli._output import Output
from outsurv.cli._smoothing import Smoothing
from outsurv.cli._source import Source


def command(source: Source, options: Comparison, smoothing: Smoothing, output: Output) -> None:
    """Males against females in each birth cohort."""
    result = compared(outsurv.cohort, source.read(), options, smoothing)
    output.write(
        result, title="phi: the chance that a male outlives a female born in the same year"
    )
