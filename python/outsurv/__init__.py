"""How likely is a random member of one group to outlive a random member of another?"""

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
    from outsurv._frames.couple import couple
    from outsurv._frames.drivers import decompose, difference, sensitivity
    from outsurv._frames.tables import life_table, pool, regroup
    from outsurv._report import report
    from outsurv._samples import phi_samples
    from outsurv.io._read import read
    from outsurv.models._backtest import backtest
    from outsurv.models._continuous import phi_continuous
    from outsurv.models._forecast import forecast, forecast_parameters
    from outsurv.models._quantiles import quantiles
    from outsurv.models._simulate import simulate
    from outsurv.models._ungroup import ungroup

# Loaded on first use, so that `import outsurv` costs next to nothing: name → module.
_LAZY: dict[str, str] = {
    "couple": "_frames.couple",
    "backtest": "models._backtest",
    "forecast": "models._forecast",
    "forecast_parameters": "models._forecast",
    "quantiles": "models._quantiles",
    "ungroup": "models._ungroup",
    "phi_samples": "_samples",
    "simulate": "models._simulate",
    "phi_continuous": "models._continuous",
    "batch": "_batch",
    "outcomes": "_arrays",
    "phi": "_arrays",
    "phi_matrix": "_arrays",
    "cohort": "_frames.compare",
    "compare": "_frames.compare",
    "period": "_frames.compare",
    "subgroups": "_frames.compare",
    "decompose": "_frames.drivers",
    "difference": "_frames.drivers",
    "sensitivity": "_frames.drivers",
    "life_table": "_frames.tables",
    "pool": "_frames.tables",
    "regroup": "_frames.tables",
    "demo_data": "_demo",
    "read": "io._read",
    "report": "_report",
}
_SUBMODULES: tuple[str, ...] = (
    "sexgap",
    "records",
    "laws",
    "plot",
    "expr",
)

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
    if name not in _LAZY:
        raise AttributeError(f"module 'outsurv' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"outsurv.{_LAZY[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
