"""Timing side by side, and the rows of the table that `make bench` prints."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


class NoDataError(Exception):
    """The benchmark needs real data, and OUTSURV_DATA does not name them."""


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str
    ratio: str
    target: str
    met: bool


def data_folder() -> Path:
    folder = os.environ.get("OUTSURV_DATA")
    if not folder or not Path(folder).is_dir():
        raise NoDataError
    return Path(folder)


def best_times(
    *calls: Callable[[], object],
    repeats: int = 7,
    run: int = 1,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Each call's shortest time in seconds. They take turns, so that all meet the same noise.

    A turn is a `run` of calls, which gives the spinning threads of the one before time to sleep.
    """
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            for _ in range(run):
                start = clock()
                call()
                best[i] = min(best[i], clock() - start)
    return best


_EXTRA_MEMORY = """
import re
def resident(field):
    return 1024 * int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
{setup}
open("/proc/self/clear_refs", "w").write("5")  # Starts the peak afresh.
before = resident("VmRSS")
{work}
print(resident("VmHWM") - before)
"""


def extra_memory(setup: str, work: str) -> int:
    """The bytes by which the code `work` raises a new process's peak, after `setup`. Linux only."""
    code = _EXTRA_MEMORY.format(setup=setup, work=work)
    return int(subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout)


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def faster(work: str, ours: float, peer_name: str, peer: float, *, at_least: float) -> Row:
    """A row whose target is a speed-up over the peer."""
    ratio = peer / ours
    timed = f"{peer_name}: {duration(peer)}"
    return Row(
        work, duration(ours), timed, f"{ratio:.2f}× faster", f"≥ {at_least:g}×", ratio >= at_least
    )


def within(work: str, ours: float, peer_name: str, peer: float, *, at_most: float) -> Row:
    """A row whose target is a limit on our time as a multiple of the peer's."""
    ratio = ours / peer
    timed = f"{peer_name}: {duration(peer)}"
    return Row(
        work, duration(ours), timed, f"{ratio:.2f}× its time", f"≤ {at_most:g}×", ratio <= at_most
    )


def under(work: str, ours: float, *, limit: float, unit: str) -> Row:
    """A row whose target is an absolute limit, with no peer."""
    return Row(work, f"{ours:.3g} {unit}", "", "", f"< {limit:g} {unit}", ours < limit)
