import bz2
import gzip
import os
import subprocess
import sys
import zipfile

import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import ABRIDGED, SEXES, table, text, warning_of, write
from outsurv.cli import main
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("error")
TIDY = pl.DataFrame(
    {"population": place, "year": 2020, "draw": draw, "sex": sex, "age": r["x"], "lx": r["lx"]}
    for place in ("Côte d'Ivoire", "NA")
    for draw in (1, 2)
    for sex in SEXES
    for r in table(sex, ABRIDGED, draw)
)
CSV = TIDY.write_csv()
RESAVED = {
    "as it is": CSV.encode(),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "bare CR": CSV.replace("\n", "\r").encode(),
    "decimal commas": CSV.replace(",", ";").replace(".", ",").encode(),
    "blank rows and spaces": CSV.replace("\n", " \n\n").replace(",", " , ").encode(),
    "title and footnote": f"My tables\n\n{CSV}\nSource: made up\n".encode(),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2 in small blocks": bz2.compress(CSV.encode(), 1),
}


def hmd(title, header, rows):
    return f"{title}\tLast modified: 1 May 2020\n\n  Year  Age  {header}\n" + text(rows, " ")


def read(folder, content, name="t.csv", **hints):
    return outsurv.read(write(folder, {name: content}), **hints)


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_tidy_file_gives_the_clean_frame(form, tmp_path):
    assert_frame_equal(read(tmp_path, RESAVED[form]), TIDY)


@pytest.mark.parametrize(
    ("encoding", "places"),
    [
        ("cp1251", "Москва Уфа Київ"),
        ("koi8_r", "Россия"),
        ("cp1253", "Αθήνα"),
        ("gbk", "北京 上海 广东省"),
        ("cp950", "臺北市"),
        ("cp932", "北海道 大阪府"),
        ("cp949", "서울 경기도"),
        ("cp1250", "Łódź Středočeský"),
        ("cp1252", "Åland España"),
    ],
)
def test_one_name_is_enough_to_tell_the_code_page(encoding, places, tmp_path):
    for place in places.split():
        content = f"population,age,lx\n{place},0,10\n{place},1,5\n".encode(encoding)
        with pytest.warns(outsurv.DataWarning, match="not UTF-8"):
            assert read(tmp_path, content)["population"][0] == place


def test_null_byte_does_not_make_utf8_a_code_page(tmp_path):
    assert_frame_equal(read(tmp_path, CSV + "Source: made up\0\n"), TIDY)


def test_title_of_an_hmd_file_may_be_in_a_code_page(tmp_path):
    content = hmd("全国, Life tables (period 1x1), Males", "lx", [[2000, 0, 10], [2000, "1+", 5]])
    assert read(tmp_path, content.encode("cp932"), "mltper_1x1.txt")["population"][0] == "全国"


def test_tidy_files_are_told_apart_by_the_years_in_their_names(tmp_path):
    files = {f"table_{year}.csv": f"age,lx\n0,10\n1,{year - 2015}\n" for year in (2018, 2019)}
    with warning_of("year was taken from the file's name"):
        frame = outsurv.read(write(tmp_path, files))
    assert frame.filter(age=1).select("year", "lx").rows() == [(2018, 3), (2019, 4)]


@pytest.mark.parametrize("writer", ["write_parquet", "write_ipc", "write_excel"])
def test_typed_formats_give_the_frame_written(writer, tmp_path):
    getattr(TIDY, writer)(tmp_path / "t.xlsx")
    assert_frame_equal(outsurv.read(tmp_path / "t.xlsx"), TIDY, rel_tol=1e-14)


def test_large_file_is_read_like_a_small_one(tmp_path):
    large = pl.concat(TIDY.with_columns(pl.col("draw") + 2 * i) for i in range(60))
    assert_frame_equal(read(tmp_path, large.write_csv()), large)


def test_columns_that_vary_with_age_or_sex_are_no_keys(tmp_path):
    noisy = TIDY.with_columns(
        se=pl.col("lx") / 9, old=pl.col("age") > 60, id=pl.col("sex") == "male"
    )
    with pytest.warns(outsurv.DataWarning, match="Left out the column"):
        assert_frame_equal(read(tmp_path, noisy.write_csv()), TIDY)


def test_exact_repeats_are_dropped_with_a_warning(tmp_path):
    with pytest.warns(outsurv.DataWarning, match="exact repeats of other rows: 3"):
        assert_frame_equal(read(tmp_path, pl.concat([TIDY, TIDY[:3]]).write_csv()), TIDY)


def test_one_impossible_qx_does_not_rescale_its_column(tmp_path):
    rows = [[r["x"], 1.2 if r["x"] == 50 else r["qx"]] for r in table("male")]
    assert read(tmp_path, text([["age", "qx"], *rows]))["qx"][50] == 1.2


def test_hmd_archive_joins_counts_and_skips_other_members(tmp_path):
    rows = [[year, age, 1, ".", 3] for year in ("1959-", "1959+", 1960) for age in (0, "1+")]
    with zipfile.ZipFile(tmp_path / "hmd.zip", "w") as archive:
        archive.writestr("README.txt", "Read me.")
        for name in ("Deaths", "Exposures"):
            archive.writestr(f"GBR_NP.{name}_1x1.txt", hmd("Wrong", "Female Male Total", rows))
    with pytest.warns(outsurv.DataWarning, match="Skipped README.txt"):
        frame = outsurv.read(tmp_path / "hmd.zip")
    assert frame.row(0) == ("GBR_NP", 1959, "1959-", "female", 0, 1.0, 1.0)
    assert frame.filter(sex="male").row(-1) == ("GBR_NP", 1960, None, "male", 1, None, None)


@pytest.mark.parametrize("fast", [False, True])
def test_zipped_file_is_read_whole_or_refused(fast, tmp_path, monkeypatch):
    if not fast:
        monkeypatch.setitem(sys.modules, "deflate", None)  # As if it were not installed.
    path = tmp_path / "t.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", CSV)
    assert_frame_equal(outsurv.read(path), TIDY)
    whole = path.read_bytes()
    checksum = whole.rindex(b"PK\x01\x02") + 16
    for at in (40, 900, checksum):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :])
        with pytest.raises(outsurv.DataError, match="damaged"):
            outsurv.read(path)


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_hmd_cohort_table_is_keyed_by_cohort(encoding, tmp_path):
    content = hmd(
        "Sweden, Life tables (cohort 1x1), Males", "qx lx", [[1900, 0, 0.5, 10], [1900, "1+", 1, 5]]
    )
    frame = read(tmp_path, content.encode(encoding), "SWE.mltcoh_1x1.txt")
    assert frame.columns == ["population", "cohort", "sex", "age", "qx", "lx"]
    assert frame["age"].dtype == pl.Int64
    assert frame.rows() == [("SWE", 1900, "male", 0, 0.5, 10), ("SWE", 1900, "male", 1, 1, 5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<!DOCTYPE html><html>Log in</html>", "web page"),
        ("", "is empty"),
        (b"PK\x03\x04 and no more", "damaged"),
        ("name,height\nx,3\ny,4\n", "no column of ages"),
        ("Age,Male,Female\n0,3,4\n1,5,6\n", "quantity='qx'"),
        ("age,lx\n0,100\n1,9o\n2,80\n", "row 3, column B .* '9o' is not a number"),
        ("age,lx\n0,100\nwon,90\n2,80\n", "row 3, column A: 'won' is not an age"),
        ("age,sex,lx\n0,male,9\n1,male,8\n,male,7\n", "row 4, column A: the age is empty"),
        ("age,lx,lx\n0,100,100\n1,90,95\n2,50,70\n", "two columns of survivors"),
        ("age,lx\n0,100\n1,90,5\n2,80\n", "row 3 has 3 cells"),
        ("age,sex,lx\n0,0,9\n1,0,8\n0,1,9\n1,1,7\n", "codes sex as 0 and 1"),
        ("age;deaths\n0;1.234\n1;2.345\n", "decimal mark or a thousands separator"),
        ("Age,l(x)\n0,100\n1,90\n0,100\n1,80\n", "age 1 is repeated"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_cause(content, message, tmp_path):
    with pytest.raises(outsurv.DataError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("10,000 columns", "age" + ",lx" * 10_000 + "\n0" + ",1" * 10_000),
        ("200,000,000 cells", "age" + ",lx" * 9_000 + "\n" + "0,1\n" * 25_000),
        ("5,000 ages", "age,lx\n" + "".join(f"{i / 50},{6_000 - i}\n" for i in range(5_001))),
    ],
    ids=["columns", "cells", "ages"],
)
def test_input_beyond_a_limit_is_refused(limit, content, tmp_path):
    with pytest.raises(outsurv.DataError, match=f"limit of {limit}"):
        read(tmp_path, content)


def test_archive_that_unpacks_beyond_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", CSV)
        archive.getinfo("t.csv").file_size = 5 * 2**30
    with pytest.raises(outsurv.DataError, match="limit of 4 GB"):
        outsurv.read(tmp_path / "t.zip")


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
@pytest.mark.parametrize("is_capped", [True, False])
def test_polars_keeps_no_freed_addresses_under_a_cap(is_capped):
    cap = "r.setrlimit(r.RLIMIT_AS, (1 << 36, 1 << 36))" if is_capped else "pass"
    program = f"import os, resource as r; {cap}; import outsurv, polars; "
    program += "print(os.getenv('_RJEM_MALLOC_CONF'))"
    settings = {name: text for name, text in os.environ.items() if "MALLOC" not in name}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, env=settings)
    assert done.returncode == 0
    assert (b"retain:false" in done.stdout) == is_capped


def test_hints_overrule_guesses(tmp_path):
    hints = {"columns": {"a": "age", "#B": "qx"}, "sex": {"t.csv": "female"}, "year": 1999}
    with pytest.warns(outsurv.DataWarning, match="Left out the column 'c'"):
        frame = read(
            tmp_path, "Males\na,b,c\n0,500,1\n1,1000,2\n", per=1000, population="X", **hints
        )
    assert frame.rows() == [("X", 1999, "female", 0, 0.5), ("X", 1999, "female", 1, 1)]


def test_variable_other_than_age_is_compared_from_the_command_line(tmp_path, capsys):
    (path,) = write(tmp_path, {"t.csv": "town,income,n\nA,0,1\nA,5000,3\nB,0,1\nB,5000,1\n"})
    flags = "--group town --a A --b B --age income --value n --kind dx --format csv"
    assert main(["compare", str(path), *flags.split()]) == 0
    assert pl.read_csv(capsys.readouterr().out.encode())["phi"].to_list() == [0.625]


def test_inspect_shows_what_was_found_where(tmp_path, capsys):
    (path,) = write(tmp_path, {"t.csv": "Age;Alive men;Alive women\n0;10;10\n1;8;9\n"})
    assert main(["inspect", str(path), "--quantity", "lx"]) == 0
    shown = capsys.readouterr().out
    assert 'values = ["Alive men", "Alive women"]\nquantity = "lx"  # by a hint' in shown
    assert "sex (2): female, male" in shown
