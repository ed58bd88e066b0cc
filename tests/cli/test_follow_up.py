"""`outsurv follow-up`."""

import gzip
import io

import polars as pl
import pytest
from outsurv.cli import main

# Half of the males die at 5.5 and half of the females at 6.5: φ is 1/4 + 1/4 · 1/2.
PHI = 0.375
PLAIN = "sex,exit,died\nmale,5.5,1\nmale,9,0\nfemale,6.5,1\nfemale,9,0\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain.csv").write_text(PLAIN)

    def run(line):
        status = main(line.split())
        out, err = capsys.readouterr()
        return status, out, err

    return run


def result(run, line):
    status, out, err = run(line)
    assert (status, err) == (0, "")
    return pl.read_csv(io.StringIO(out))


def test_records_are_read_in_any_format_and_spelling(run, tmp_path):
    text = "A study\n\nSEX;Stop;Dead\nH;5,5;TRUE\nH;9;FALSE\nF;6,5;TRUE\nF;9;FALSE\nF;NA;FALSE\n"
    (tmp_path / "french.csv.gz").write_bytes(gzip.compress(text.encode()))
    found = result(run, "follow-up french.csv.gz --exit stop --died dead")
    assert found["phi"].item() == PHI
    assert found["note"].item().endswith("; 1 row with no exit is left out")
    frame = pl.read_csv(tmp_path / "plain.csv").with_columns(sex=pl.Series([1, 1, 2, 2]))
    frame.with_columns(exit=pl.duration(hours=pl.col("exit") * 24)).write_parquet("days.parquet")
    found = result(run, "follow-up days.parquet --to-age 8")
    assert found.select("to_age", "phi").row(0) == (8, PHI)


def test_a_stata_file_is_read_with_its_value_labels(run):
    pytest.importorskip("pyreadstat")
    frame = pl.DataFrame({"sex": [7, 7, 8, 8], "exit": [5.5, 9, 6.5, 9], "died": [1, 0, 1, 0]})
    labels = {"sex": {7: "Men", 8: "Women"}, "died": {0: "Alive", 1: "Dead"}}
    frame.to_pandas().to_stata("study.dta", value_labels=labels)
    assert result(run, "follow-up study.dta")["phi"].item() == PHI


def test_groups_pairs_strata_and_conditions_are_flags(run, tmp_path):
    one = pl.read_csv(tmp_path / "plain.csv").rename({"sex": "arm"})
    for year in (999, 2000, 2001):
        one.with_columns(year=year, twins=pl.Series([1, 2, 2, 1])).write_csv(f"{year}.txt")
    line = "follow-up *.txt --group arm --a female --b male --by year --where year<2001"
    assert result(run, line).select("year", "phi").rows() == [(999, 1 - PHI), (2000, 1 - PHI)]
    assert result(run, f"{line} --pair twins")["phi"].to_list() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("male,-1,1", "bad.csv, line 6 has an exit before the entry (sex=male, exit=-1.0"),
        ("male,soon,1", "bad.csv, line 6: exit must be a number, not 'soon'"),
        ("male,3", "bad.csv, line 6: it has 2 fields"),
        ("male,3,2", "it holds 0, 1, 2"),
    ],
)
def test_a_bad_record_is_named_by_its_file_and_line(run, tmp_path, line, message):
    (tmp_path / "bad.csv").write_text(f"{PLAIN}{line}\n")
    status, _, err = run("follow-up plain.csv bad.csv --where sex=male,female")
    assert status == 1
    assert message in err


def test_the_output_can_be_a_figure_but_never_an_input(run, tmp_path):
    assert run("follow-up . -o plain.csv")[0] == 2
    assert (tmp_path / "plain.csv").read_text() == PLAIN
    pytest.importorskip("vl_convert")
    assert run("follow-up plain.csv -o curves.svg")[0] == 0
    assert "φ = 37.5%" in (tmp_path / "curves.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line",
    [
        "period plain.csv",
        "subgroups --group sex --deaths plain.csv",
        "subgroups --group sex --deaths plain.csv --population plain.csv",
    ],
)
def test_other_commands_point_to_it(run, line):
    status, _, err = run(line)
    assert status
    assert "outsurv follow-up" in err


def test_rows_of_an_unknown_sex_are_counted(run, tmp_path):
    (tmp_path / "slips.csv").write_text(PLAIN + "femlae,3,1\nfemlae,4,1\nmael,2,1\n")
    status, out, err = run("follow-up slips.csv")
    assert status == 0 and pl.read_csv(io.StringIO(out))["phi"].item() == PHI
    assert "3 rows were left out" in err and "'femlae', 'mael'" in err


def test_the_status_and_the_end_of_the_study_are_flags(run, tmp_path):
    men = "M,1,2000-01-01,2005-01-01,2\nM,2,2000-01-01,,1\n"
    women = "F,3,2000-01-01,2006-01-01,3\nF,4,2000-01-01,,1\n"
    (tmp_path / "dates.csv").write_text(f"sex,person,birth,exit,died\n{men}{women}")
    line = "follow-up dates.csv --born birth --entry 0 --until 31.12.2009 --id person"
    assert "--death 2" in run(line)[2]
    for death in ("--death 2 --death 3", "--death 2,3"):
        assert result(run, f"{line} {death}")["phi"].item() == PHI


def test_a_number_names_a_group_however_the_file_writes_it(run, tmp_path):
    (tmp_path / "arms.csv").write_text(
        PLAIN.replace("female", "0.0").replace("male", "1.0").replace("sex", "arm")
    )
    assert result(run, "follow-up arms.csv --group arm --a 1 --b 0")["phi"].item() == PHI


def test_the_headline_names_the_age_if_many_pairs_are_undecided(run, tmp_path):
    assert "by age 8" in " ".join(
        run("follow-up plain.csv --from-age 1 --to-age 8 --format table")[1].split()
    )
    (tmp_path / "over.csv").write_text(PLAIN.replace(",0", ",1"))
    assert " by " not in run("follow-up over.csv --from-age 1 --format table")[1]
