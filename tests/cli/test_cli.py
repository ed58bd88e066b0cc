"""The commands, on small made-up tables and on the HMD."""

import io
import json
import sys
from itertools import product

import outsurv
import polars as pl
import pytest
from outsurv.cli import main
from polars.testing import assert_frame_equal

# Of 16 pairs, the man outlives the woman in 3 and ties in 5.
PHI = (3 + 5 / 2) / 16


def pair(male=(2, 1, 1), female=(1, 1, 2), **keys):
    columns = {"sex": ["male"] * 3 + ["female"] * 3, "age": [0, 1, 2] * 2, "dx": [*male, *female]}
    return pl.DataFrame(keys | columns)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command on a frame, and gives its status, output and error text."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def call(line, frame=None):
        if frame is not None:
            frame.write_parquet("in.parquet")
        command, *flags = line.split() if isinstance(line, str) else map(str, line)
        status = main([command, *["in.parquet"] * (frame is not None), *flags])
        return (status, *capsys.readouterr())

    return call


@pytest.fixture
def result(run):
    def call(line, frame=None):
        status, out, err = run(line, frame)
        assert status == 0, err
        return pl.read_csv(io.StringIO(out), infer_schema_length=None)

    return call


@pytest.fixture
def terminal(run, monkeypatch):
    def call(line, frame=None):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        status, out, err = run(line, frame)
        assert status == 0, err
        return out

    return call


@pytest.fixture(scope="module")
def usa():
    return outsurv.demo_data().filter(pl.col("year").is_in([1975, 2019]))


@pytest.fixture
def places():
    labels = {"Korea, Rep.": 1950, "SWE": 1960, "DNK": 1970}
    return pl.concat(pair(population=name, year=year) for name, year in labels.items())


@pytest.mark.parametrize(
    ("labels", "condition", "kept"),
    [
        (["SWE", "DNK", "NOR"], "=sweden,Denmark", ["DNK", "SWE"]),
        (["SWE", "DNK"], "!=Sweden", ["DNK"]),
        (["FRATNP", "FRACNP"], "=France", ["FRATNP"]),
        (["FRATNP", "FRACNP"], "=FRA", ["FRATNP"]),
        (["GBR_NP", "GBR_SCO", "GBRTENW"], "=Scotland,UK", ["GBR_NP", "GBR_SCO"]),
        (["Sweden", "France", "Japan"], "=swe,FRATNP", ["France", "Sweden"]),
        (["Republic of Korea", "Niger"], "=South Korea", ["Republic of Korea"]),
        (["KOR", "NER"], "=Korea, Republic of", ["KOR"]),
        (["Sweden", "SWE"], "=SWE", ["SWE"]),
    ],
)
def test_where_takes_a_countrys_name_or_code(labels, condition, kept, result):
    frame = pl.concat(pair(population=label) for label in labels)
    found = result(["period", "--where", f"population{condition}"], frame)
    assert found["population"].to_list() == kept


@pytest.mark.parametrize(
    ("labels", "asked"),
    [(["DEUTE", "DEUTW"], "Germany"), (["France"], "FRACNP"), (["CA", "NY", "TX"], "Canada")],
)
def test_where_takes_no_part_or_namesake_for_a_country(labels, asked, run):
    frame = pl.concat(pair(population=label) for label in labels)
    status, _, err = run(f"period --where population={asked}", frame)
    assert status == 1 and "No row has" in err


def test_the_reader_advises_suppressed_only_to_those_who_left_it_out(run, tmp_path):
    rows = [f"{sex},{age},{20 + age},9000" for sex in ("male", "female") for age in range(0, 90, 5)]
    rows[2] = "male,10,Suppressed,9000"
    (tmp_path / "hidden.csv").write_text("\n".join(["sex,age,deaths,exposure", *rows]))
    told = run("period hidden.csv --suppressed 9")[2]
    assert "suppressed, and so missing: 1." in told and "--suppressed" not in told
    assert "(--suppressed 9)" in run("period hidden.csv")[2]


@pytest.mark.parametrize("model", ["lee_carter", "ratio_trend"])
def test_a_cohorts_limits_from_a_published_model_come_with_its_coverage(model, run):
    line = f"cohort --from-period --where cohort=1960 --draws 10 --seed 1 --model {model}"
    status, _, err = run(line, outsurv.demo_data())
    assert status == 0 and ("intervals of the four published" in err) == (model == "lee_carter")


def test_a_cohort_born_too_late_to_follow_is_refused_with_that_cause(run):
    status, _, err = run("cohort --from-period --where cohort=2300", outsurv.demo_data())
    assert status == 1 and "over 100 years after the last year" in err


def test_a_range_of_years_left_out_is_each_of_them(result):
    line = "couple --age-male 80 --age-female 80 --start 2023"
    of_range, of_list, of_none = (
        result(f"{line} {flag}", outsurv.demo_data())["phi"].item()
        for flag in ("--leave-out 2020..2022", "--leave-out 2020,2021,2022", "")
    )
    assert of_range == of_list != of_none


def test_a_pipe_gets_data_and_a_terminal_percent(run, result, terminal):
    assert result("period", pair())["phi"].item() == PHI
    assert json.loads(run("period --format json", pair())[1])[0]["phi"] == PHI
    assert "34.4%" in terminal("period", pair())


def test_a_file_is_written_by_its_extension_and_nothing_is_printed(run):
    assert run("period -o out.PARQUET", pair())[:2] == (0, "")
    assert pl.read_parquet("out.PARQUET")["phi"].item() == PHI


def test_flags_reach_the_function(result, usa):
    flags = "--from-age 0 --from-age 50,65 --ties proportional --measure gini --measure tie"
    expected = outsurv.period(
        usa,
        from_age=[0, 50, 65],
        ties="proportional",
        measures=["gini", "tie"],
        value="qx",
        by="year",
    )
    found = result(f"period {flags} --value qx --by year", usa)
    assert_frame_equal(found, expected, check_dtypes=False, check_exact=True)
    assert result("period --measure none --from-age all", pair()).shape == (3, 3)


def test_a_seeded_interval_is_repeatable_and_holds_phi(result, usa):
    counts = usa.select("year", "sex", "age", deaths="dx", exposure=pl.col("Lx") + 1)
    line = "period --ci 0.9 --ci-method bootstrap --draws 50 --seed 0"
    found = result(line, counts)
    assert found.equals(result(line, counts))
    assert found.select(pl.col("phi").is_between("phi_low", "phi_high").all()).item()


@pytest.mark.parametrize(
    ("conditions", "years"),
    [
        (["population=Korea, Rep."], [1950]),
        (["population=swe,DNK"], [1960, 1970]),
        (["year=1950", "year=1970.0"], [1950, 1970]),
        (["year=1955..", "population!=DNK"], [1960]),
        (["year>1950", "year<=1960"], [1960]),
    ],
)
def test_where_keeps_the_rows_named(result, places, conditions, years):
    flags = [word for condition in conditions for word in ("--where", condition)]
    assert sorted(result(["period", *flags], places)["year"]) == years


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("period --where population=FRA", 1, "DNK, Korea, Rep., SWE"),
        ("period --where year=1950 --where population=SWE", 1, "No row has"),
        ("period --where land=SWE", 2, "no such column"),
        ("period --where year", 2, "COL=VALUE"),
        ("period --from-age old", 2, "takes numbers"),
        ("period --from-age 1.5", 1, "from_age 1.5"),
        ("period --ties even", 2, "equal, proportional"),
        ("period --format xml", 2, "table, csv, json"),
        ("period -o out.txt", 2, ".csv, .json, .parquet, .xlsx"),
        ("period -o out.xlsx --format csv", 2, "does not fit"),
        ("period -o nowhere/out.csv", 2, "no such folder"),
        ("period -o in.parquet", 2, "is an input"),
        ("period --bogus", 2, "--bogus"),
        ("compare --group year --a 1950 --b 1951", 1, "1950, 1960, 1970"),
        ("table --regroup 0,5,...,12", 2, "do not lead"),
        ("table --pool-width 5", 2, "go with --pool"),
        ("batch -o out --a x", 2, "needs --group"),
        ("batch -o out --across none", 2, "period takes no --across"),
        ("batch -o out --group population --a SWE --b FRA", 1, "No table has population 'FRA'"),
        ("forecast --backtest --adjust dt", 2, "takes no --adjust"),
        ("couple --age-male 1", 2, "--age-female"),
        ("period --ci high", 2, "--ci"),
    ],
)
def test_a_mistake_gets_its_status_and_a_sentence(run, places, line, status, words):
    found, out, err = run(line, places)
    assert (found, out) == (status, "")
    assert words in err and "Traceback" not in err


def test_wrong_data_leave_the_old_output_whole(run, result, tmp_path):
    frame = pl.concat([pair(year=1), pair(male=(2, -1, 1), year=2)])
    (tmp_path / "out.csv").write_text("old")
    status, _, err = run("period -o out.csv", frame)
    assert status == 1 and "year=2" in err
    assert (tmp_path / "out.csv").read_text() == "old"
    assert result("period --errors null", frame)["phi"].to_list() == [PHI, None]


def test_an_unforeseen_fault_is_no_traceback(run, monkeypatch):
    monkeypatch.setattr(outsurv, "period", lambda frame: {}["lost"])
    status, _, err = run("period", pair())
    assert status == 1 and err.count("\n") == 1 and "KeyError" in err


@pytest.mark.parametrize("line", ["period", "period --format csv", "subgroups --group name"])
def test_labels_cannot_act_on_a_terminal(terminal, line):
    out = terminal(line, pair(name="[red]:smile:\x1b[2J\x9b\u202e"))
    assert r"[red]:smile:\x1b[2J\x9b\u202e" in out and "\x1b" not in out


def test_a_long_table_is_cut_and_says_so_and_a_wide_one_fits(terminal):
    tables = outsurv.demo_data()
    out = terminal("table", tables)
    assert "30 of 19,980 rows" in out
    assert max(map(len, out.splitlines())) <= 80


def test_compare_takes_numbers_as_labels(result):
    frame = pair().with_columns(sex=pl.col("sex").replace_strict({"male": 1, "female": 2}))
    assert (
        result("compare --group year --a 1 --b 2", frame.rename({"sex": "year"}))["phi"][0] == PHI
    )


def test_subgroups_are_a_matrix_with_males_in_rows(terminal):
    frame = pl.concat([pair(kind="x"), pair(male=(0, 0, 1), female=(2, 1, 1), kind="y")])
    rows = [line.split() for line in terminal("subgroups --group kind", frame).splitlines()]
    assert ["x", "34.4%", "50.0%"] in rows and ["y", "75.0%", "87.5%"] in rows


def test_records_may_name_their_age_column(result):
    cells = {"sex": ["male", "female"], "years": [30, 31, 32], "kind": ["x"]}
    records = pl.DataFrame(list(product(*cells.values())), [*cells], orient="row")
    records.write_csv("deaths.csv")
    pl.concat([records] * 5).write_csv("living.csv")
    line = "subgroups --group kind --deaths deaths.csv --population living.csv --age years"
    assert result(line)["phi"].item() == pytest.approx(0.5)


@pytest.mark.filterwarnings("ignore:Mortality in 2020–2022:outsurv.DataWarning")
def test_forecast_flags_reach_the_models(result):
    tables = outsurv.demo_data().filter(pl.col("year") >= 2000).select("year", "sex", "age", "mx")
    rates = outsurv.forecast(tables, model="lee_carter", horizon=2, adjust="e0")
    found = result("forecast --model lee_carter --horizon 2 --adjust e0", tables)
    assert found["phi"].equals(outsurv.period(rates)["phi"])
    options = {"horizon": 2, "window": 15, "paths": 10, "seed": 1, "jump_rates": "observed"}
    flags = [word for n, v in options.items() for word in ("--" + n.replace("_", "-"), v)]
    found = result(["forecast", "--backtest", "--model", "li_lee", *flags], tables)
    assert found["phi_mae"].equals(outsurv.backtest(tables, models="li_lee", **options)["phi_mae"])


def test_refined_ties_are_suggested_only_where_they_matter(run, usa):
    coarse = outsurv.regroup(usa, [0, 1, *range(5, 85, 5)])
    assert "--ties refined" in run("period", coarse)[2]
    assert "--ties refined" in run("period", outsurv.regroup(usa, range(76)))[2]
    assert "--ties refined" not in run("period --ties equal", coarse)[2]
    assert "--ties refined" not in run("period", usa)[2]
    assert "--ties refined" not in run("period", outsurv.regroup(usa, range(101)))[2]


def test_table_pools_and_regroups(result):
    counts = pl.DataFrame({"year": [2000, 2001], "deaths": [10, 30], "exposure": 200})
    counts = counts.join(pl.DataFrame({"age": range(20, 50)}), how="cross")
    line = "table --pool year --regroup 20,25,...,40 --ax constant_hazard --radix 1"
    table = result(line, counts)
    assert table["age"].to_list() == [20, 25, 30, 35, 40]
    assert table["lx"].log().to_list() == pytest.approx([0, -0.5, -1, -1.5, -2])


def test_contributions_sum_to_the_change_in_both_views(result, terminal, usa):
    before, after = outsurv.period(usa)["phi"]
    line = "decompose --start 1975 --end 2019"
    assert result(line, usa)["contribution"].sum() == pytest.approx(after - before, abs=1e-8)
    assert terminal(line, usa).split()[-1] == f"{100 * (after - before):.2f}"


@pytest.mark.parametrize(("command", "time"), [("period", "year"), ("cohort", "cohort")])
def test_the_hmd_gives_the_published_figures(result, data, command, time):
    found = result([command, data / f"hmd/{command}.zip", "--from-age", "0,50"])
    published = pl.read_csv(data / "published/hmd_phi.csv").filter(table=command)
    both = published.rename({"year": time}).join(found, ["population", time, "from_age"])
    assert both.height == published.height
    assert (100 * both["phi"] - both["phi_percent"]).abs().max() <= 0.15
    if command == "period":
        phi = found.filter(from_age=0)["phi"]
        assert (phi.count(), phi.null_count()) == (4826, 5)
