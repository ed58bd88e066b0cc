"""`read`, `records` and `batch` find, unpack and decode files alike, and read labels alike."""

import bz2
import gzip
import io
import lzma
import os
import random
import struct
import warnings
import zipfile
from collections import Counter
from dataclasses import fields

import inflate64
import outsurv
import polars as pl
import pytest
from helpers.synthetic_records import nchs_line
from outsurv import DataError, DataWarning, records
from outsurv._read.hints import Hints, ReadHints
from outsurv.cli import main

# Both a table of deaths for `read`, and weighted records for `tabulate`.
ROWS = [("male", 0, 3), ("male", 1, 5), ("female", 0, 2), ("female", 1, 7)]
ACS = "AGEP,SEX,MAR,PWGTP\n40,1,1,10\n50,2,5,7\n"


def table(male="male", female="female", town="Ely", young="0", old="1", separator=","):
    spelled = {"male": male, "female": female, 0: young, 1: old}
    rows = [(town, spelled[sex], spelled[age], str(n)) for sex, age, n in ROWS]
    return "".join(separator.join(r) + "\n" for r in [("town", "sex", "age", "deaths"), *rows])


def save(folder, content, name="t.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def tabulated(path):
    return records.tabulate(path, "town", weight="deaths")


def assert_both_give_the_rows(path):
    assert sorted(outsurv.read(path).select("sex", "age", "deaths").rows()) == sorted(ROWS)
    counts = tabulated(path)
    assert sorted(counts.table.select("sex", "age", "count").rows()) == sorted(ROWS)
    assert (counts.read, counts.excluded) == (len(ROWS), {})


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def deflate64(data):
    packer = inflate64.Deflater()
    raw = bytearray(zipped({"t.csv": packer.deflate(data) + packer.flush()}, zipfile.ZIP_STORED))
    entry = raw.rindex(b"PK\x01\x02")
    struct.pack_into("<H", raw, entry + 10, 9)
    struct.pack_into("<I", raw, entry + 16, zipfile.crc32(data))
    struct.pack_into("<I", raw, entry + 24, len(data))
    return bytes(raw)


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"t.csv": data}),
    "deflate64": deflate64,
    "gzip in zip": lambda data: zipped({"t.csv.gz": gzip.compress(data)}),
    "zip in zip": lambda data: zipped({"inner.zip": zipped({"t.csv": data})}),
}


@pytest.mark.parametrize("packing", PACKERS)
def test_every_reader_takes_every_packing(packing, tmp_path):
    pack = PACKERS[packing]
    assert_both_give_the_rows(save(tmp_path, pack(table().encode())))
    parquet = io.BytesIO()
    pl.read_csv(table().encode()).write_parquet(parquet)
    assert_both_give_the_rows(save(tmp_path, pack(parquet.getvalue())))
    assert records.read_acs(save(tmp_path, pack(ACS.encode())), "marital").used == 2
    assert records.read_nchs(save(tmp_path, pack(nchs_line().encode())), "marital").used == 1


@pytest.mark.parametrize("packing", PACKERS)
@pytest.mark.parametrize("reader", [outsurv.read, tabulated])
def test_a_download_that_was_cut_short_is_refused(packing, reader, tmp_path):
    path = save(tmp_path, PACKERS[packing](table().encode())[:-12])
    with pytest.raises(DataError, match="damaged or was not fully downloaded"):
        reader(path)


def test_a_first_column_named_pk_is_no_zip(tmp_path):
    content = "PK," + "1,".join(table().splitlines(keepends=True))
    assert_both_give_the_rows(save(tmp_path, content))


CLUTTER = ["2019\\.ipynb_checkpoints\\x.csv", "2019/.git/x.csv", "__MACOSX/x.csv", "~$x.csv"]


@pytest.mark.parametrize("name", [*CLUTTER, "_temporary/0/x.csv"])
def test_clutter_is_passed_over_in_folders_patterns_and_archives(name, tmp_path):
    members = {"2019/t.csv": table(), name: table(town="Copy")}
    for member, content in members.items():
        save(tmp_path / "in", content, member)
    for source in ("in", "in/**/*.csv", save(tmp_path, zipped(members), "all.zip")):
        assert_both_give_the_rows(tmp_path / source)


def test_clutter_that_a_pattern_asks_for_is_read(tmp_path):
    save(tmp_path, table(), ".cache/t.csv")
    assert_both_give_the_rows(tmp_path / ".ca*" / "*.csv")


@pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows.")
def test_linked_folders_are_entered_once(tmp_path):
    save(tmp_path, table(), "elsewhere/t.csv")
    (tmp_path / "in").mkdir()
    (tmp_path / "in/link").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "in/loop").symlink_to(tmp_path / "in")
    assert_both_give_the_rows(tmp_path / "in")


@pytest.mark.parametrize(
    ("encoding", "town"),
    [("cp1250", "Łódź"), ("cp1251", "Москва"), ("cp932", "北海道"), ("cp1252", "Åland")],
)
def test_a_name_in_a_code_page_is_the_same_in_tables_and_records(encoding, town, tmp_path):
    path = save(tmp_path, table(town=town).encode(encoding))
    for reader in (outsurv.read, lambda path: tabulated(path).table):
        with pytest.warns(DataWarning, match=f"not UTF-8 and was read as {encoding}"):
            assert set(reader(path)["town"]) == {town}


def test_a_code_page_is_told_by_names_far_down_the_file(tmp_path):
    content = "sex,age,town\nf,50,Kraków\n" + "m,50,Radom\n" * 900_000 + "f,60,Łódź\n"
    with pytest.warns(DataWarning, match="cp1250"):
        counts = records.tabulate(save(tmp_path, content.encode("cp1250")), "town")
    assert set(counts.table["town"]) == {"Kraków", "Radom", "Łódź"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_in_any_form(encoding, tmp_path):
    assert_both_give_the_rows(save(tmp_path, table(town="Łódź").encode(encoding)))


@pytest.mark.parametrize(
    "spelling",
    [
        {"male": "H", "female": "F"},
        {"male": "H", "female": "M"},
        {"male": "M", "female": "W"},
        {"male": "Hombre", "female": "Mujer"},
        {"male": "Mężczyźni", "female": "Kobiety"},
        {"young": "<1", "old": "1+"},
        {"young": "Under 1 year", "old": "1 year and over"},
        {"young": "Y_LT1", "old": "Y_GE1"},
    ],
    ids=str,
)
def test_sexes_and_ages_are_spelled_alike_in_tables_and_records(spelling, tmp_path):
    assert_both_give_the_rows(save(tmp_path, table(**spelling)))


def test_the_initial_m_is_read_by_the_other_initials_of_its_own_file(tmp_path):
    spanish = save(tmp_path, "sex,age,g\n" + "M,50,es\n" * 3 + "H,50,es\n", "es.csv")
    english = save(tmp_path, "sex,age,g\n" + "M,50,en\n" * 3 + "F,50,en\n", "en.csv")
    counts = records.tabulate([spanish, english], "g").table.filter(records=3)
    assert counts.select("g", "sex").rows() == [("es", "female"), ("en", "male")]


def test_a_heading_tells_the_language_of_the_initials():
    people = pl.DataFrame({"Sexo": ["V", "M", "M"], "age": 50, "g": "a"})
    counts = records.tabulate(people, "g", sex="Sexo").table
    assert counts.select("sex", "records").rows() == [("female", 2), ("male", 1)]


@pytest.mark.parametrize("label", ["U", "Unknown", "Not stated"])
def test_an_unknown_sex_is_unknown_in_tables_and_records(label, tmp_path):
    path = save(tmp_path, table("M", "F") + f"Ely,{label},0,1\nEly,{label},60,1\n")
    with pytest.warns(DataWarning, match="unknown sex"):
        assert set(outsurv.read(path)["sex"]) == {"male", "female"}
    assert tabulated(path).unknown == {"sex": 2}


def test_u_is_unisex_if_it_stands_alone_or_a_hint_says_so(tmp_path):
    rows = "Ely,U,0,5\nEly,U,60,12\n"
    assert set(outsurv.read(save(tmp_path, "town,sex,age,deaths\n" + rows))["sex"]) == {"total"}
    frame = outsurv.read(save(tmp_path, table("M", "F") + rows), sex={"U": "total"})
    assert frame.filter(sex="total")["deaths"].to_list() == [5, 12]


@pytest.mark.parametrize("line", ["Total,50", "T,50", "m,-1.5", "m,>84", "m,2001-04-01", "m,Total"])
def test_a_total_or_a_doubtful_age_is_no_record(line, tmp_path):
    with pytest.raises(DataError, match="line 2: "):
        records.tabulate(save(tmp_path, f"sex,age,g\n{line},a\n"), "g")


def test_marks_for_missing_numbers_are_unknown_ages_but_may_be_groups(tmp_path):
    content = "sex,age,g\nm,..,none\nm,-,x\nf,Not stated,F\nf,50,NA\n"
    counts = records.tabulate(save(tmp_path, content), "g")
    assert counts.unknown == {"age": 3, "g": 1}
    assert set(counts.table["g"]) == {"none", "x", "F", None}


@pytest.mark.parametrize(
    ("separator", "weights"),
    [(";", ["1.234,5", "2.000"]), ("\t", ["1 234,5", "2000"]), (",", ['"1,234.5"', '"2,000"'])],
)
def test_weights_may_have_decimal_commas_and_thousands_separators(separator, weights, tmp_path):
    rows = [["sex", "age", "g", "w"], *(["m", "50", "a", weight] for weight in weights)]
    path = save(tmp_path, "\n".join(map(separator.join, rows)))
    assert records.tabulate(path, "g", weight="w").table["count"].to_list() == [3234.5]


def test_a_weight_that_can_be_read_two_ways_is_refused(tmp_path):
    with pytest.raises(DataError, match="line 2: the weight w"):
        records.tabulate(save(tmp_path, "sex\tage\tg\tw\nm\t50\ta\t1,234\n"), "g", weight="w")


TITLES = ["Deaths by sex, age, town, 2019", 'From the 5" disk', "Register,,,", "# sex: m or f", ""]
FILLERS = ["   ", "\t", ",,,", "", "# checked", '# a 5" disk', "# one, two, three, four"]


@pytest.mark.parametrize("seed", range(20))
def test_titles_comments_and_blank_lines_change_no_count_and_no_line_number(seed, tmp_path):
    rng = random.Random(seed)
    people = [(rng.choice(["male", "female"]), rng.randrange(3)) for _ in range(30)]
    lines = [*rng.sample(TITLES, rng.randrange(4)), "id,sex,age,g"]
    for i, (sex, age) in enumerate(people):
        lines += [*rng.sample(FILLERS, rng.randrange(3)), f"#{i},{sex},{age},a"]
    end = rng.choice(["\n", "\r\n"])
    counts = records.tabulate(save(tmp_path, end.join(lines)), "g")
    cells = counts.table.select("sex", "age", "records").rows()
    assert {(sex, age): n for sex, age, n in cells} == Counter(people)
    with pytest.raises(DataError, match=f"line {len(lines) + 1}: "):
        records.tabulate(save(tmp_path, end.join([*lines, "#31,male"])), "g")


def test_a_hash_inside_a_quoted_field_starts_no_comment(tmp_path):
    counts = records.tabulate(save(tmp_path, 'sex,age,g\nm,50,"a\n# b"\nf,60,c\n'), "g")
    assert set(counts.table["g"]) == {"a\n# b", "c"}


def test_the_us_files_may_have_comments_and_blank_lines(tmp_path):
    survey = save(tmp_path, "An extract\n# of 2019\n" + ACS + "  \n# end\n")
    assert records.read_acs(survey, "marital").read == 2
    deaths = save(tmp_path, "\n".join(["# 2019", nchs_line(), "   ", nchs_line(), " " * 490]))
    assert records.read_nchs(deaths, "marital").read == 2


def registry(count):
    rows = [f"{sex};{age};Ely;{count}\n" for sex in "HF" for age in ("<1", "60", "80+")]
    return "Register of Ely\n# made up\n  \nsex;age;town;weight\n" + "".join(rows)


def test_the_command_tells_delimited_records_from_the_nchs_layout(tmp_path, capsys):
    living = save(tmp_path, registry(50_000), "living.csv")
    flags = ["--population", str(living), "--group", "town", "--format", "csv"]
    deaths = save(tmp_path, bz2.compress(registry(900).encode()), "deaths.csv.bz2")
    assert main(["subgroups", "--deaths", str(deaths), *flags]) == 0
    # The sexes have the same rates.
    assert pl.read_csv(capsys.readouterr().out.encode())["phi"].item() == pytest.approx(0.5)
    assert main(["subgroups", "--deaths", str(save(tmp_path, "m 50 Ely\n")), *flags]) != 0
    assert "neither the NCHS layout" in capsys.readouterr().err


@pytest.mark.parametrize("writer", ["write_parquet", "write_csv"])
@pytest.mark.parametrize(
    "key", ["_id", "_kind", "_high", "_label0", "_title", "_period", "_row", "_all", "_value"]
)
def test_a_key_with_a_leading_underscore_keeps_its_name(key, writer, tmp_path):
    radixes = [("a", 100.0), ("b", 1000.0)]
    frame = pl.DataFrame(
        [(label, sex, age, radix - age) for label, radix in radixes for sex, age, _ in ROWS],
        schema=[key, "sex", "age", "lx"],
        orient="row",
    )
    getattr(frame, writer)(tmp_path / "t")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert outsurv.read(tmp_path / "t").equals(frame)


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    outsurv.demo_data().write_csv(tmp_path / "in.csv")
    return tmp_path


def test_a_tilde_is_the_home_folder_in_inputs_and_outputs(home):
    assert main(["period", "~/in.csv", "-o", "~/out.csv"]) == 0
    assert "phi" in pl.read_csv(home / "out.csv").columns
    chart = outsurv.plot.area(outsurv.demo_data())
    assert outsurv.plot.save(chart, "~/area.svg").samefile(home / "area.svg")
    assert outsurv.report(outsurv.demo_data(), "~/page.html").samefile(home / "page.html")


def test_a_tilde_does_not_hide_that_the_output_is_an_input(home):
    before = (home / "in.csv").read_bytes()
    for source, output in (("~/in.csv", home / "in.csv"), (home / "in.csv", "~/in.csv")):
        assert main(["period", str(source), "-o", str(output)]) == 2
    assert (home / "in.csv").read_bytes() == before


def test_the_typed_hints_are_those_that_are_checked():
    assert [*ReadHints.__annotations__] == [field.name for field in fields(Hints) if field.repr]
