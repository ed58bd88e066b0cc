"""What is settled about the process when it imports outsurv."""

import os
import sys

#: So that a forked child can tell that it is one.
IMPORTED_IN = os.getpid()
#: The settings of polars' allocator, jemalloc, which it reads when polars is imported.
_ALLOCATOR = "_RJEM_MALLOC_CONF"


def _return_freed_addresses() -> None:
    """Under `ulimit -v`, have polars unmap the memory that it frees.

    It would keep the addresses, which count against that cap: 1 GB more for a CSV of 1 GB.
    """
    if sys.platform == "linux" and "polars" not in sys.modules:
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ.setdefault(_ALLOCATOR, "retain:false")


_return_freed_addresses()
