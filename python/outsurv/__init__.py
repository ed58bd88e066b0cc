"""How likely is a random member of one group to outlive a random member of another?"""

import lazy_loader as _lazy_loader

from outsurv import _process  # noqa: F401  Records the process, before any fork.

_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    # Cached, since a second look-up would take longer than φ of one pair.
    value = globals()[name] = _load(name)
    return value
