"""How likely is a random member of one group to outlive a random member of another?"""

import os as _os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from outsurv._core import __version__
from outsurv._errors import DataError, DataWarning

if TYPE_CHECKING:
    from outsurv import expr, laws, plot, records, sexgap
    from outsurv._arrays.compare import outcomes, phi, phi_matrix
    from outsurv._arrays.samples import phi_samples
    from outsurv._batch import batch
    from outsurv._demo import demo_data
    from outsurv._models.continuous import phi_continuous
    from outsurv._models.forecasts.backtest import backtest
    from outsurv._models.forecasts.forecast import forecast, forecast_parameters
    from outsurv._models.simulate import simulate
    from outsurv._models.ungroup import ungroup
    from outsurv._read.driver import read
    from outsurv._report import report
    from outsurv._verbs.compare import cohort, compare, period, subgroups
    from outsurv._verbs.counts import pool, regroup
    from outsurv._verbs.couple import couple
    from outsurv._verbs.decompose import decompose, sensitivity
    from outsurv._verbs.difference import difference
    from outsurv._verbs.life_table import life_table
    from outsurv._verbs.quantiles import quantiles

_PROCESS = _os.getpid()

# Loaded on first use, so that `import outsurv` costs next to nothing.
_NAMES = {
    "_arrays.compare": ("outcomes", "phi", "phi_matrix"),
    "_batch": ("batch",),
    "_demo": ("demo_data",),
    "_verbs.compare": ("cohort", "compare", "period", "subgroups"),
    "_verbs.counts": ("pool", "regroup"),
    "_verbs.couple": ("couple",),
    "_verbs.decompose": ("decompose", "sensitivity"),
    "_verbs.difference": ("difference",),
    "_verbs.life_table": ("life_table",),
    "_report": ("report",),
    "_arrays.samples": ("phi_samples",),
    "_read.driver": ("read",),
    "_models.forecasts.backtest": ("backtest",),
    "_models.continuous": ("phi_continuous",),
    "_models.forecasts.forecast": ("forecast", "forecast_parameters"),
    "_verbs.quantiles": ("quantiles",),
    "_models.simulate": ("simulate",),
    "_models.ungroup": ("ungroup",),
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
