"""The output of `batch`, summarised over draws and drawn."""

import io

import outsurv
import polars as pl
import pytest
from outsurv.cli import main


@pytest.fixture(autouse=True)
def results(tmp_path, monkeypatch):
    """All women die at 61, and men at 60 or 62, so that φ is the men's share of deaths at 62."""
    monkeypatch.chdir(tmp_path)
    tables = [
        pl.DataFrame(
            {"population": place, "year": year, "draw": draw, "age": [60, 61, 62] * 2}
            | {"sex": ["male"] * 3 + ["female"] * 3, "dx": [100 - late, 0, late, 0, 100, 0]}
        )
        for place, base in (("SWE", 30), ("JPN", 20))
        for year in (2000, 2001)
        for draw, late in enumerate(range(base, base + 5))
    ]
    pl.concat(tables).write_parquet("draws.parquet")
    outsurv.batch("draws.parquet", "phi", rows_per_part=30, check=False)


def test_the_quantiles_are_those_of_the_draws_in_all_parts(capsys):
    assert main(["summarise", "phi", "--level", "0,0.25,1", "--where", "year=2001"]) == 0
    summary = pl.read_csv(io.StringIO(capsys.readouterr().out))
    assert summary["population"].to_list() == ["JPN"] * 3 + ["SWE"] * 3
    assert summary["phi"].to_list() == pytest.approx([0.2, 0.21, 0.24, 0.3, 0.31, 0.34])


def test_a_summary_is_drawn_as_a_trend(tmp_path):
    assert main(["summarise", "phi", "--where", "population=SWE", "-o", "trend.svg"]) == 0
    assert "<svg" in (tmp_path / "trend.svg").read_text("utf-8")


@pytest.mark.parametrize("kind", ["trend", "ranking", "scatter", "world"])
def test_plot_takes_the_folder_of_results(kind, tmp_path):
    assert main(["plot", kind, "phi", "-o", "figure.svg"]) == 0
    assert "<svg" in (tmp_path / "figure.svg").read_text("utf-8")


def test_a_ranking_of_draws_shows_their_medians(tmp_path):
    assert main(["plot", "ranking", "phi", "-o", "figure.svg"]) == 0
    figure = (tmp_path / "figure.svg").read_text("utf-8")
    assert "32.0" in figure and "22.0" in figure


@pytest.mark.parametrize(
    ("words", "cause"), [("area phi", "draws only"), ("trend phi --from-age 61", "--where")]
)
def test_plot_refuses_what_needs_the_life_tables(words, cause, capsys):
    assert main(["plot", *words.split(), "-o", "figure.svg"]) == 2
    assert cause in capsys.readouterr().err


def test_a_run_that_lost_a_part_is_not_summarised(tmp_path, capsys):
    next(tmp_path.glob("phi/part-*")).unlink()
    assert main(["summarise", "phi"]) == 1
    assert "lost a part" in capsys.readouterr().err


def test_a_wrong_folder_or_column_is_named(capsys):
    assert main(["summarise", "draws.parquet"]) == 2
    assert "draws.parquet is not a folder" in capsys.readouterr().err
    assert main(["summarise", "phi", "--over", "path"]) == 1
    assert "population, year, draw" in capsys.readouterr().err
