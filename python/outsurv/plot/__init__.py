"""Figures of outsurvival, as Altair charts that can be restyled, combined and saved."""

from importlib.util import find_spec

if not (find_spec("altair") and find_spec("vl_convert")):
    raise ImportError(
        "Figures and reports need the plot extra. "
        'In the folder of outsurv\'s source, run: pip install ".[plot]"',
        name="altair",
    )

from outsurv.plot._decomposition import decomposition
from outsurv.plot._effects import effects
from outsurv.plot._files import save
from outsurv.plot._forecast import forecast
from outsurv.plot._heat_map import matrix
from outsurv.plot._laws import laws
from outsurv.plot._lifespans import area, distributions
from outsurv.plot._ranking import ranking
from outsurv.plot._rates import rates
from outsurv.plot._scatter import scatter
from outsurv.plot._survival import survival
from outsurv.plot._trajectory import trajectory
from outsurv.plot._trend import trend
from outsurv.plot._world import world

__all__ = [
    "area",
    "decomposition",
    "distributions",
    "effects",
    "forecast",
    "laws",
    "matrix",
    "ranking",
    "rates",
    "save",
    "scatter",
    "survival",
    "trajectory",
    "trend",
    "world",
]
