"""Refusing a result that is too large, since polars aborts the process if it cannot allocate."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

# A result below this size is not worth the look at the system's limits.
_SMALL_BYTES = 100_000_000


def check_size(what: str, rows: int, most_rows: int, needed_bytes: int, remedy: str) -> None:
    """Refuse a result that would pass `most_rows`, or the memory that this process can have."""
    if rows > most_rows:
        raise ValueError(
            f"{what} would have up to {rows:,} rows, and the limit is {most_rows:,}. {remedy}"
        )
    if needed_bytes > _SMALL_BYTES and needed_bytes > (room := _room()):
        raise ValueError(
            f"{what} would take about {needed_bytes / 1e9:.1f} GB of memory, and there is room for "
            f"{max(room, 0) / 1e9:.1f} GB. {remedy}"
        )


def _room() -> float:
    """The bytes left under the machine's memory and swap, a container's cap, and `ulimit`.

    Other systems than Linux grow their swap as needed, so they have no such bound.
    """
    if sys.platform != "linux":
        return math.inf
    import resource

    rooms = [math.inf]
    with suppress(OSError, ValueError):
        pages = Path("/proc/self/statm").read_text().split()
        mapped, resident, *_, data, _ = (int(n) * os.sysconf("SC_PAGE_SIZE") for n in pages)
        for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(cap - used)
        lines = map(str.split, Path("/proc/meminfo").read_text().splitlines())
        total = sum(1024 * int(line[1]) for line in lines if line[0] in ("MemTotal:", "SwapTotal:"))
        rooms.append(total - resident)
        # Without a cap this file is absent, or holds "max".
        rooms.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - resident)
    return min(rooms)
