import signal
import subprocess
import sys

import pytest

# Each would run for many minutes.
WORK = {
    "arrays": "outsurv.phi(a[:, None], a, ties='proportional_by_age')",
    "frames": "outsurv.period(counts, ci=0.95, ci_method='bootstrap')",
    "one table": "outsurv.period(counts.filter(draw=0), from_age='all', ci=0.95, "
    "ci_method='bootstrap', draws=10**6, ties='refined')",
}
SCRIPT = """
import numpy as np, polars as pl, outsurv, os, signal, threading
a = np.ones((30_000, 500))
cells = [{"draw": range(100_000)}, {"sex": ["male", "female"]}, {"age": range(20)}]
counts = pl.DataFrame({"deaths": [50], "exposure": [500]})
for cell in cells:
    counts = counts.join(pl.DataFrame(cell), how="cross")
outsurv.phi, outsurv.period
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("work", WORK)
def test_ctrl_c_stops_long_work(work):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT + WORK[work]], capture_output=True, timeout=120
    )
    assert b"KeyboardInterrupt" in done.stderr
    assert done.returncode in (1, -signal.SIGINT)
