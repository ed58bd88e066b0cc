"""How likely is a random member of one group to outlive a random member of another?"""

import os as _os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from outsurv._core import __version__
from outsurv._errors import DataError, DataWarning

if TYPE_CHECKING:
    from outsurv import expr, laws, plot, records, sexgap
    from outsurv._arrays import outcomes, phi, phi_matrix
    from outsurv._batch import batch
    from outsurv._demo import demo_data
    from outsurv._frames.compare import cohort, compare, period, subgroups
    from outsurv._frames.counts import pool, regroup
    from outsurv._frames.couple import couple
    from outsurv._frames.decompose import decompose, sensitivity
    from outsurv._frames.difference import difference
    from outsurv._frames.life_table import life_table
    from outsurv._report import report
    from outsurv._samples import phi_samples
    from outsurv.io._read import read
    from outsurv.models._backtest import backtest
    from outsurv.models._continuous import phi_continuous
    from outsurv.models._forecast import forecast, forecast_parameters
    from outsurv.models._quantiles import quantiles
    from outsurv.models._simulate import simulate
    from outsurv.models._ungroup import ungroup

_PROCESS = _os.getpid()

# Loaded on first use, so that `import outsurv` costs next to nothing.
_NAMES = {
    "_arrays": ("outcomes", "phi", "phi_matrix"),
    "_batch": ("batch",),
    "_demo": ("demo_data",),
    "_frames.compare": ("cohort", "compare", "period", "subgroups"),
    "_frames.counts": ("pool", "regroup"),
    "_frames.couple": ("couple",),
    "_frames.decompose": ("decompose", "sensitivity"),
    "_frames.difference": ("difference",),
    "_frames.life_table": ("life_table",),
    "_report": ("report",),
    "_samples": ("phi_samples",),
    "io._read": ("read",),
    "models._backtest": ("backtest",),
    "models._continuous": ("phi_continuous",),
    "models._forecast": ("forecast", "forecast_parameters"),
    "models._quantiles": ("quantiles",),
    "models._simulate": ("simulate",),
    "models._ungroup": ("ungroup",),
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}
_SUBMODULES = ("expr", "laws", "plot", "records", "sexgap")

__all__ = [
    "DataError",
    "DataWarning",
    "__version__",
    "backtest",
    "batch",
    "cohort",
    "compare",
    "couple",
    "decompose",
    "demo_data",
    "difference",
    "expr",
    "forecast",
    "forecast_parameters",
    "laws",
    "life_table",
    "outcomes",
    "period",
    "phi",
    "phi_continuous",
    "phi_matrix",
    "phi_samples",
    "plot",
    "pool",
    "quantiles",
    "read",
    "records",
    "regroup",
    "report",
    "sensitivity",
    "sexgap",
    "simulate",
    "subgroups",
    "ungroup",
]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"outsurv.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'outsurv' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"outsurv.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
