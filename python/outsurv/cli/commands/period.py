"""`outsurv period`."""

import outsurv
from outsurv.cli._comparing import compared
from outsurv.cli._options import AreaComparison
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source


def command(source: Source, pooling: Pooling, options: AreaComparison, output: Output) -> None:
    """Males against females in each period life table."""
    result = compared(outsurv.period, pooling.apply(source.read()), options)
    output.write(result, title="phi: the chance that a male outlives a female")
