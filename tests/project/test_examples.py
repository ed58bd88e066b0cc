"""Every script in examples/ runs, and those of the papers come near the published figures."""

import subprocess
import sys
import zipfile
from pathlib import Path

import outsurv
import polars as pl
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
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


def run(script, data, output):
    command = [sys.executable, "-X", "utf8", EXAMPLES / script, data, output]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    """One country as the HMD packs it and as the UN names it, and none of the papers' values."""
    folder = tmp_path_factory.mktemp("downloads")
    tables = outsurv.demo_data().filter(pl.col("year").is_between(1975, 2010))

    def text(title, rows):
        lines = (" ".join(map(str, row)) for row in [rows.columns, *rows.rows()])
        return f"U.S.A., {title}\n\n" + "\n".join(lines) + "\n"

    named = tables.rename({"year": "Year", "age": "Age"}).drop("population")
    with zipfile.ZipFile(folder / "USA.zip", "w") as archive:
        for sex in ("male", "female"):
            table = text("Life tables (period 1x1)", named.filter(sex=sex).drop("sex"))
            archive.writestr(f"USA/STATS/{sex[0]}ltper_1x1.txt", table)
        for name, column in (("Deaths", "dx"), ("Exposures", "Lx")):
            counts = named.pivot("sex", index=["Year", "Age"], values=column).rename(str.title)
            archive.writestr(f"USA/STATS/{name}_1x1.txt", text(f"{name} (period 1x1)", counts))
    places = pl.DataFrame({"LocID": [900, 840], "Location": ["World", "United States of America"]})
    un = tables.select(Time="year", Sex="sex", AgeGrpStart="age", mx="mx")
    places.join(un, how="cross").write_csv(folder / "WPP2024_Life_Table_Complete_Medium.csv")
    return folder


@pytest.mark.parametrize(
    ("script", "figures"),
    [
        ("males_outliving_females.py", {"trend", "gap_from_50", "regions", "world"}),
        ("outsurvival_inequality.py", {"laws"}),
        ("sex_gap.py", {"effects", "gompertz_rates", "forecasts_li_lee"}),
    ],
)
def test_example_runs_on_downloads_without_the_published_values(
    script, figures, downloads, tmp_path
):
    done = run(script, downloads, tmp_path)
    assert done.returncode == 0, done.stderr
    assert figures <= {path.stem for path in tmp_path.glob("*.png")}


@pytest.mark.parametrize("script", ["males_outliving_females.py", "sex_gap.py"])
def test_example_says_what_an_empty_folder_lacks(script, tmp_path):
    done = run(script, tmp_path, tmp_path / "figures")
    assert done.stderr.startswith("There are no ")
    assert done.returncode == 1
