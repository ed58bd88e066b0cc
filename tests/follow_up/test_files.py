"""Paths and frames are read alike: columns, numbers, groups and strata."""

import gzip
from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter
from helpers.studies import EIGHT, EIGHT_PHI, END, register, study
from outsurv import DataError, DataWarning, follow_up, kaplan_meier, period
from polars.testing import assert_frame_equal


def phi(*arguments, **options):
    return follow_up(*arguments, **options)["phi"].item()


@pytest.fixture
def saved(tmp_path):
    def save(text, name="study.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", ["csv", "parquet", "ipc", "excel"])
def test_a_path_gives_what_the_frame_does(tmp_path, form):
    records, path = register(), tmp_path / ("study.xlsx" if form == "excel" else f"study.{form}")
    getattr(records, f"write_{form}")(path)
    options = {"born": "birth", "until": END, "from_age": 65, "to_age": 90}
    for source in (path, str(path), [path]):
        assert_frame_equal(follow_up(source, **options), follow_up(records, **options))
    assert_frame_equal(
        kaplan_meier(path, "sex", **options), kaplan_meier(records, "sex", **options)
    )


def test_files_may_differ_in_their_form(saved):
    halves = EIGHT.with_columns(pl.col("exit") + 0.125).partition_by("sex")
    first = saved(gzip.compress(halves[0].write_csv().encode()), "a.csv.gz")
    second = saved(halves[1].write_csv(separator=";", decimal_comma=True), "b.csv")
    assert phi([first, second]) == EIGHT_PHI


def test_a_workbook_may_have_titles_notes_and_other_sheets(tmp_path):
    def write(*sheets):
        with xlsxwriter.Workbook(tmp_path / "study.xlsx") as book:
            book.add_worksheet("About").write(0, 0, "The exit is in years.")
            for name in sheets:
                sheet = book.add_worksheet(name)
                rows = [["A study"], [], ["Sex", "Exit", "Died"], *EIGHT.rows(), [], ["Source: us"]]
                for number, row in enumerate(rows):
                    sheet.write_row(number, 1, row)
        return tmp_path / "study.xlsx"

    assert phi(write("People")) == EIGHT_PHI
    with pytest.raises(DataError, match=r"several sheets.*sheet='Raw'"):
        follow_up(write("Raw", "Clean"))
    assert phi(write("Raw", "Clean"), sheet="clean") == EIGHT_PHI


@pytest.mark.parametrize(
    "footer",
    [
        "Source: a register",
        "Source: a register, 2020",
        "\nNote,,\nn = 8,,",
        "Total,31,3",
        ",,3",
        "(8 rows)",
    ],
)
def test_a_footer_is_no_record(saved, footer):
    assert_frame_equal(follow_up(saved(f"{EIGHT.write_csv()}{footer}\n")), follow_up(EIGHT))


@pytest.mark.parametrize("line", ["male", "male,3", "male,soon,1"])
def test_a_damaged_last_record_is_no_footer(saved, line):
    with pytest.raises(DataError, match=r"study.csv, line 10"):
        follow_up(saved(f"{EIGHT.write_csv()}{line}\n"))


def test_decimal_commas_are_read_in_files_and_frames(saved):
    ages = EIGHT.with_columns(pl.col("exit") + 64.167)
    text = ages.write_csv(separator="\t", decimal_comma=True, float_precision=3)
    assert "65,167" in text
    frame = pl.read_csv(text.encode(), separator="\t", infer_schema=False)
    for records in (saved(text, "study.tsv"), frame):
        assert_frame_equal(follow_up(records), follow_up(ages))


@pytest.mark.parametrize("mark", ",.")
def test_a_mark_that_must_part_thousands_is_read_so_and_said(mark):
    days = EIGHT.with_columns(pl.col("exit") * 401)
    text = days.with_columns(
        exit=pl.Series([f"{day:,}".replace(",", mark) for day in days["exit"]])
    )
    with pytest.warns(DataWarning, match="was read as 2005"):
        assert_frame_equal(follow_up(text), follow_up(days))


def test_an_spss_duration_is_read(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    seconds = EIGHT.with_columns(pl.col("exit") * 86_400.0).to_pandas()
    pyreadstat.write_sav(seconds, str(tmp_path / "a.sav"), variable_format={"exit": "DTIME23.2"})
    assert follow_up(tmp_path / "a.sav").select("to_age", "phi").row(0) == (timedelta(5), EIGHT_PHI)


@pytest.mark.parametrize("writer", ["write_dta", "write_sav", "write_xport"])
def test_the_dates_of_statistical_files_are_read(tmp_path, writer):
    write = getattr(pytest.importorskip("pyreadstat"), writer)
    records = register()
    write(records.to_pandas(), str(tmp_path / "study"))
    options = {"born": "birth", "until": date(2009, 12, 31), "from_age": 65}
    assert_frame_equal(follow_up(tmp_path / "study", **options), follow_up(records, **options))


def test_columns_are_found_in_any_case():
    records = study(100).drop("sample")
    assert_frame_equal(follow_up(records.rename(str.title)), follow_up(records))


@pytest.mark.parametrize(
    "name", ["entry_age", "start", "AgeAtEntry", "tstart", "enter", "Eintrittsalter"]
)
def test_an_entry_under_another_name_is_warned_of(saved, name):
    records = study(100).drop("sample")
    renamed = records.rename({"entry": name})
    for source in (renamed, saved(renamed.write_csv())):
        with pytest.warns(DataWarning, match=f"entry='{name}'"):
            ignored = follow_up(source)
        assert_frame_equal(follow_up(source, entry=0), ignored)
        assert_frame_equal(follow_up(source, entry=name), follow_up(records))


def test_another_age_beside_the_age_at_exit_may_be_the_entry():
    records = study(100).rename({"entry": "age_at_diagnosis", "exit": "last_age"})
    with pytest.warns(DataWarning, match="entry='age_at_diagnosis'"):
        follow_up(records, exit="last_age")


def with_groups(a, b, name="sex"):
    return EIGHT.drop("sex").with_columns(pl.Series(name, [a] * 4 + [b] * 4))


@pytest.mark.parametrize(
    "labels", [("M", "F"), ("Male ", "FEMALE"), ("H", "M"), ("Männer", "Frauen"), (1, 2)]
)
def test_the_sexes_may_be_written_in_any_way(saved, labels):
    records = with_groups(*labels)
    assert phi(records) == 1 - phi(records, "sex", "female", "male") == EIGHT_PHI
    assert phi(with_groups(*labels, "gender"), "gender") == EIGHT_PHI
    curves = kaplan_meier(saved(records.write_csv()), "sex")
    assert period(curves)["phi"].item() == pytest.approx(EIGHT_PHI)
    assert {*kaplan_meier(records, "sex")["sex"]} == {*labels}


def test_codes_of_the_sexes_are_said_or_refused():
    assert "sex 1 is read as male and 2 as female" in follow_up(with_groups(1, 2))["note"].item()
    with pytest.raises(DataError, match=r"either way.*a=1, b=0"):
        follow_up(with_groups(1, 0))
    assert phi(with_groups(1, 0), "sex", 1, 0) == EIGHT_PHI


@pytest.mark.parametrize(
    ("labels", "asked"),
    [
        (("1.0", "0.0"), (1, 0)),
        ((1, 0), ("1.0", "0")),
        (("NA", "EU"), ("NA", "EU")),
        (("Drug ", "Placebo"), ("drug", "placebo")),
    ],
)
def test_a_group_is_found_however_it_is_written(saved, labels, asked):
    records = with_groups(*labels, "arm")
    assert (
        phi(records, "arm", *asked) == phi(saved(records.write_csv()), "arm", *asked) == EIGHT_PHI
    )


def test_a_labelled_group_is_named_by_its_label_or_its_code(tmp_path):
    pytest.importorskip("pyreadstat")
    path, labels = tmp_path / "trial.dta", {"arm": {1: "Drug", 2: "Placebo"}}
    with_groups(1, 2, "arm").to_pandas().to_stata(path, value_labels=labels)
    assert phi(path, "arm", "drug", "placebo") == phi(path, "arm", 1, 2) == EIGHT_PHI


def test_a_respelt_label_does_not_split_a_group_or_stratum_in_silence(saved):
    def in_towns(*names):
        return pl.concat(EIGHT.with_columns(town=pl.lit(name)) for name in names)

    assert follow_up(in_towns("Zürich", "Zu\u0308rich\u00a0"), by="town").height == 1
    for records in (in_towns("Zürich", "zurich"), saved(in_towns("Bern", "BERN").write_csv())):
        with pytest.warns(DataWarning, match="differ only in case or accents"):
            assert follow_up(records, by="town").height == 2
    with pytest.warns(DataWarning, match="'AA' and 'Aa'|'aa' and 'Aa'"):
        records = pl.concat([with_groups("AA", "aa", "gene"), with_groups("Aa", "Aa", "gene")])
        assert phi(records, "gene", "AA", "aa") == EIGHT_PHI
    text = in_towns("Zürich", "Zürich").write_csv().encode().replace("ü".encode(), b"\xfc", 1)
    with pytest.warns(DataWarning, match="cp1252"):
        assert follow_up(saved(text), by="town")["town"].to_list() == ["Zürich"]
