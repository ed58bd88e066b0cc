"""The warning for a result in which each cause of death stands as a population of its own."""

import polars as pl

from outsurv._errors import warn
from outsurv._frames import tidy
from outsurv._frames.tidy import Frame
from outsurv._options import ColumnOptions

_EACH_CAUSE = (
    "Each cause was taken alone, as if no one died of anything else. For all causes together, "
    'first sum them with pool(frame, "cause") (--pool cause).'
)


def warn_of_each_cause(result: Frame, tables: Frame, options: ColumnOptions) -> Frame:
    """`result`, after a warning if it has several labels of `cause`; once collected, if lazy.

    Only rates and counts add up over causes, so other `tables`, such as survivors with one cause
    deleted, get no warning.
    """
    if not options.get("check", True) or "cause" not in _columns(result):
        return result
    if "mx" not in _columns(tables) and not {"deaths", "exposure"} <= {*_columns(tables)}:
        return result
    return tidy.deferred(result, _warned, filter_first=True)


def _columns(frame: Frame) -> list[str]:
    # A DataFrame's schema takes longer to build than a small job takes.
    return frame.columns if isinstance(frame, pl.DataFrame) else frame.collect_schema().names()


def _warned(result: pl.DataFrame) -> pl.DataFrame:
    if result["cause"].n_unique() > 1:
        warn(_EACH_CAUSE)
    return result
