"""A forked process has none of its parent's polars threads, and polars would wait for ever."""

import os
import threading

import polars as pl

from outsurv._process import IMPORTED_IN

_TIMEOUT = 3
"""Seconds, for a query that takes a millisecond."""
_working_in = {IMPORTED_IN}


def check_polars() -> None:
    """Refuse to go on in a forked child in which polars does not answer."""
    if os.getpid() in _working_in:
        return
    query = pl.LazyFrame({"key": [1, 2, 1]}).group_by("key").len()
    probe = threading.Thread(target=query.collect, daemon=True)
    probe.start()
    probe.join(_TIMEOUT)
    if probe.is_alive():
        raise RuntimeError(
            "polars cannot run in a process that was forked after its parent had used polars. "
            "Start workers with multiprocessing.get_context('spawn'), or use the array functions, "
            "which do work after a fork."
        )
    _working_in.add(os.getpid())
