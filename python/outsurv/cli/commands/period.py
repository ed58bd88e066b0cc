"""`outsurv period`."""

import outsurv
from outsurv._analyses.smoothing import Smoothing
from outsurv.cli._comparing import compared
from outsurv.cli._options import Comparison
from outsurv.cli._output import Output
from outsurv.cli._source import Source


def command(source: Source, options: Comparison, smoothing: Smoothing, output: Output) -> None:
    """Males against females in each period life table."""
    result = compared(outsurv.period, source.read(), options, smoothing)
    output.write(result, title="phi: the chance that a male outlives a female")
