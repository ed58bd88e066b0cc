"""Small linear algebra on one thread."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The number of BLAS threads belongs to the process, so only one fit at a time may change it.
_FITTING = threading.Lock()


@contextmanager
def one_thread() -> Iterator[None]:
    """On a busy machine, BLAS threads make work on small matrices tens of times slower."""
    with _FITTING, _thread_pools("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools(has_scipy: bool) -> ThreadpoolController:
    """Find the loaded libraries, which takes longer than a fit. scipy brings a BLAS of its own."""
    return ThreadpoolController()
