"""Every script in examples/ runs, and those of the papers come near the published figures."""

import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
SCRIPTS = sorted(path.name for path in EXAMPLES.glob("*.py") if path.name != "published.py")
NEEDS_NO_DATA = {"polars_pipeline.py"}

# The largest difference from the published figures, in each table's own unit.
AGREEMENT = {
    "males_outliving_females.py": {"populations.csv": 0.15, "gompertz.csv": 0.001},
    "outsurvival_inequality.py": {"examples.csv": 5e-6},
    "sex_gap.py": {"gompertz_a_max.csv": 0.34, "gompertz_theta_max.csv": 0.14},
}


@pytest.mark.parametrize("script", SCRIPTS)
def test_example_runs_and_agrees_with_its_paper(script, request, tmp_path):
    folders = [] if script in NEEDS_NO_DATA else [request.getfixturevalue("data"), tmp_path]
    command = [sys.executable, "-X", "utf8", EXAMPLES / script, *folders]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout
    for name, limit in AGREEMENT.get(script, {}).items():
        differences = pl.read_csv(tmp_path / name)["difference"]
        assert differences.null_count() == 0
        assert differences.abs().max() <= limit
