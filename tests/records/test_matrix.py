import io

import numpy as np
import polars as pl
import pytest
from helpers import synthetic_records as synthetic
from helpers.made_up_tables import warning_of
from outsurv import DataError, DataWarning, records
from outsurv.cli import main

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("records")
    synthetic.write(path, seed=1)
    return path


def run(capsys, *words):
    try:
        status = main([*map(str, words)])
    except SystemExit as stop:
        status = stop.code
    return (status, *capsys.readouterr())


def test_the_command_gives_back_the_true_matrix(folder, capsys):
    files = ["--deaths", *folder.glob("mort*"), "--population", *folder.glob("acs*")]
    status, out, err = run(capsys, "subgroups", *files, "--group", "education")
    assert not status, err
    result = pl.read_csv(io.StringIO(out))
    assert result.height == 9
    for row in result.iter_rows(named=True):
        a, b = row["education_a"], row["education_b"]
        assert abs(row["phi"] - synthetic.true_phi(a, b)) < 3 * row["phi_se"] < 0.04
        assert abs(row["ex_a"] - synthetic.true_ex(a, "male", 25)) < 3 * row["ex_a_se"]
        assert row["phi_low"] < row["phi"] < row["phi_high"]
        assert 0 < row["phi_se_survey"] < row["phi_se"]
    assert "4,000 non-resident" in err
    assert "under age 25" in err


def cells(labels="ab", ages=(30, 60, 80), **columns):
    grid = [(sex, age, label) for sex in "mf" for age in ages for label in labels]
    frame = pl.DataFrame(grid, ["sex", "age", "g"], orient="row")
    return frame.with_columns(**{name: pl.lit(value) for name, value in columns.items()})


def counts(frame, **options):
    return records.tabulate(frame, "g", weight="n", **options)


def test_the_unknown_are_spread_in_proportion_or_dropped():
    known = cells().with_columns(n=pl.when(pl.col("g") == "a").then(300.0).otherwise(100.0))
    blank = pl.DataFrame({"sex": "m", "age": [60, None], "g": [None, "a"], "n": [40.0, 90.0]})
    deaths, population = counts(pl.concat([known, blank])), counts(cells(n=1e4))
    with warning_of("1 of unknown age, 1 of unknown g were spread", "too small"):
        spread = records.rates(deaths, population).filter(sex="male", age=60)
    assert spread["deaths"].to_list() == pytest.approx([330 + 40 * 33 / 43, 100 + 40 * 10 / 43])
    with warning_of("were dropped", "too small"):
        dropped = records.rates(deaths, population, unknown="drop").filter(sex="male", age=60)
    assert dropped["deaths"].to_list() == [300, 100]


def test_person_years_are_scaled_to_the_years_of_the_deaths():
    deaths = counts(pl.concat([cells(n=200, year=year) for year in (2018, 2019)]))
    with pytest.warns(DataWarning, match="multiplied by 2/1"):
        table = records.rates(deaths, counts(cells(n=1e4, year=2019)))
    assert set(table.select("deaths", "exposure").rows()) == {(400, 2e4)}


def test_sound_input_gives_no_warning_and_keeps_the_order_of_groups():
    order = {"recode": {"g": {"a": "low", "b": "high"}}}
    result = records.matrix(counts(cells(n=200), **order), counts(cells(n=1e4), **order))
    assert result["g_a"].to_list() == ["low", "low", "high", "high"]


def test_small_groups_and_unshared_labels_are_reported():
    with pytest.warns(DataWarning, match="too small"):
        records.rates(counts(cells(n=5)), counts(cells(n=1e4)))
    with pytest.warns(DataWarning, match="only in the deaths: 'b'; only in the population: 'c'"):
        records.rates(counts(cells(n=200)), counts(cells("ac", n=1e4)))
    with pytest.raises(DataError, match="share no label"):
        records.rates(counts(cells(n=200)), counts(cells("xy", n=1e4)))


def test_an_age_without_population_joins_the_next_and_keeps_its_deaths():
    population = counts(cells(n=1e4).filter((pl.col("age") != 60) | (pl.col("g") == "a")))
    with pytest.warns(DataWarning, match="merged"):
        table = records.rates(counts(cells(n=200)), population)
    assert set(table.select("age", "deaths").rows()) == {(30, 200), (60, 400)}


def test_deaths_in_age_groups_meet_the_population_of_the_whole_group():
    deaths, population = (
        counts(cells(ages=(20, 30, 40), n=500)),
        counts(cells(ages=range(50), n=1e3)),
    )
    table = records.rates(deaths, population)
    assert set(table.select("age", "deaths", "exposure").rows()) == {(30, 500, 1e4), (40, 500, 1e4)}
    with pytest.raises(DataError, match="deaths come in groups, and 25 is inside one"):
        records.rates(deaths, population, from_age=25)


def test_groups_of_one_sex_meet_within_it():
    deaths = cells(n=100).with_columns(pl.col("n") * (1 + (pl.col("g") == "b")))
    deaths, population = (counts(side.filter(sex="f")) for side in (deaths, cells(n=1e4)))
    with warning_of("too small"):
        result = records.matrix(deaths, population, across=None, ties="refined")
    # Hazards in the ratio of 1 to 2.
    assert result.filter(g_a="a", g_b="b")["phi"].item() == pytest.approx(2 / 3, abs=0.01)


def test_every_age_can_be_a_start():
    result = records.matrix(counts(cells(n=200)), counts(cells(n=1e4)), from_age="all")
    assert set(result["from_age"]) >= {30, 60}


def test_swapped_arguments_are_noticed():
    with pytest.warns(DataWarning, match="swapped"):
        records.rates(counts(cells(n=1e4)), counts(cells(n=200)))


def test_survey_error_is_the_scaled_spread_of_the_replicates():
    deaths = counts(cells(n=200))
    people = cells(n=1e4).with_columns(r=pl.when(pl.col("sex") == "m").then(12e3).otherwise(1e4))
    plain, moved = (
        records.matrix(deaths, records.tabulate(people, "g", weight=name)) for name in "nr"
    )
    result = records.matrix(deaths, counts(people, replicates=["r", "n"], replicate_scale=0.25))
    survey = (moved["phi"] - plain["phi"]).abs().to_numpy() / 2
    assert survey.min() > 0.01
    np.testing.assert_allclose(result["phi_se"], np.hypot(survey, plain["phi_se"].to_numpy()))


def test_the_command_reads_any_registry_and_shows_a_matrix(tmp_path, capsys):
    cells(weight=200).write_csv(tmp_path / "d.csv")
    cells(weight=1e4).write_parquet(tmp_path / "p.parquet")
    files = ["--deaths", tmp_path / "d.csv", "--population", tmp_path / "p.parquet"]
    status, out, _ = run(capsys, "subgroups", *files, "--group", "g", "--format", "table")
    assert not status
    assert "50.0" in out
    assert "rows are group a" in out
    assert run(capsys, "subgroups", *files[:2], "--group", "g")[0] == 2
    assert run(capsys, "subgroups", *files, "--group", "g", "-o", files[1])[0] == 2


def test_french_standards_of_living_give_the_expected_corners(data, capsys):
    path = data / "subgroups/insee_living_standard.xls"
    status, out, err = run(capsys, "subgroups", path, "--group", "group")
    assert not status, err
    result = pl.read_csv(io.StringIO(out))
    phi = {(a, b): value for a, b, value in result.select("group_a", "group_b", "phi").rows()}
    assert len(phi) == 21 * 21
    pairs = [("Ensemble", "Ensemble"), ("95-100%", "0-5%"), ("0-5%", "95-100%")]
    expected = pl.read_csv(data / "subgroups/EXPECTED.tsv", separator="\t")["phi"].to_list()
    assert [phi[pair] for pair in pairs] == pytest.approx(expected, abs=1e-6)
