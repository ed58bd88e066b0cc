import io

import outsurv
import polars as pl
import pytest
from helpers.small_towns import towns
from outsurv.cli import main


@pytest.fixture
def path(tmp_path):
    towns(6).write_parquet(tmp_path / "towns.parquet")
    return str(tmp_path / "towns.parquet")


def run(capsys, *words):
    assert main([*words, "--smooth", "town", "--ties", "equal"]) == 0
    printed = capsys.readouterr()
    return pl.read_csv(io.StringIO(printed.out)), printed.err


def test_limits_are_quantiles_of_the_draws_however_many_are_made_at_once(tmp_path, capsys):
    counts, path = towns(200), tmp_path / "many.parquet"
    counts.write_parquet(path)
    result, notes = run(capsys, "period", str(path), "--ci", "0.8", "--draws", "450", "--seed", "7")
    assert notes == ""
    assert result.columns[:6] == ["town", "from_age", "phi", "phi_low", "phi_high", "ex_male"]
    central = outsurv.period(outsurv.smooth(counts, "town"))
    drawn = outsurv.period(outsurv.smooth(counts, "town", draws=450, seed=7))
    assert result["phi"].to_list() == pytest.approx(central["phi"].to_list())
    for name, level in (("phi_low", 0.1), ("phi_high", 0.9)):
        expected = outsurv.quantiles(drawn, levels=[level])["phi"]
        assert result[name].to_list() == pytest.approx(expected.to_list(), abs=1e-6)


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        ("period --from-age 0,65", 12),
        ("period --from-age all --by town", 6 * 19),
        ("compare --group town --a t000 --b t001", 2),
        ("compare --group town --b t001", 10),
        ("subgroups --group town", 36),
    ],
)
def test_every_comparison_gets_limits_about_its_phi(path, capsys, words, rows):
    command, *flags = words.split()
    result, _ = run(capsys, command, path, *flags, "--seed", "1")
    assert result.height == rows
    assert result["phi"].is_between(result["phi_low"], result["phi_high"]).all()


def test_a_cohort_gets_limits_once_it_is_extinct(tmp_path, capsys):
    extinct = towns(3, 200_000, range(111)).with_columns(cohort=1900)
    alive = extinct.with_columns(pl.when(pl.col("age") < 60).then("deaths"), cohort=1960)
    pl.concat([extinct, alive]).write_parquet(tmp_path / "cohorts.parquet")
    result, _ = run(capsys, "cohort", str(tmp_path / "cohorts.parquet"))
    assert result.drop_nulls("phi_low")["cohort"].to_list() == [1900] * 3
    assert result.filter(cohort=1960)["note"].str.contains("not yet extinct").all()


def test_suppressed_cells_are_left_out_of_the_fit(tmp_path, capsys):
    counts = towns(6)
    is_hidden = pl.int_range(pl.len()) % 17 == 0
    hidden = pl.when(is_hidden).then(pl.lit("Suppressed")).otherwise(pl.col("deaths").cast(str))
    counts.with_columns(deaths=hidden).write_csv(tmp_path / "hidden.csv")
    result, _ = run(capsys, "period", str(tmp_path / "hidden.csv"), "--suppressed", "9")
    expected = outsurv.period(outsurv.smooth(counts.filter(~is_hidden), "town"))["phi"]
    assert result["phi"].to_list() == pytest.approx(expected.to_list())


def test_each_place_is_ranked_against_one(path, tmp_path):
    figure = tmp_path / "against.svg"
    flags = ["--group", "town", "--b", "t000", "--smooth", "town", "--where", "sex=male"]
    assert main(["plot", "ranking", path, *flags, "-o", str(figure)]) == 0
    assert "5 ranked by φ." in figure.read_text("utf-8")


def test_flags_that_smoothing_replaces_are_warned_of(path, capsys):
    _, notes = run(capsys, "period", path, "--old-age", "kannisto")
    assert "old_age has no effect with smooth" in notes


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("period --smooth city", "no column 'city'"),
        ("period --smooth town --ci 95", "between 0 and 1"),
        ("period --smooth town --draws 1", "from 10"),
        ("plot world --smooth town -o map.svg", "--smooth does not apply to world"),
    ],
)
def test_wrong_calls_are_refused(path, capsys, words, message):
    assert main([*words.split(), path]) != 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("flags", ["--smooth town", "--ci 0.9"])
def test_a_ranking_is_drawn_with_intervals(path, tmp_path, flags):
    figure = tmp_path / "ranking.svg"
    words = ["plot", "ranking", path, *flags.split(), "--highlight", "t003", "-o", str(figure)]
    assert main(words) == 0
    assert "6 ranked by φ. Lines: intervals." in figure.read_text("utf-8")
