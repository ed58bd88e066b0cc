import gzip
import struct
import zipfile

import inflate64
import polars as pl
import pytest
from helpers.synthetic_records import nchs_line
from outsurv import DataError, DataWarning, records

LINES = [
    nchs_line(),
    nchs_line(resident=3, education="12 0", sex="F", age="1105", marital="W"),
    nchs_line(resident=4),
    nchs_line(age="4027", education="  11", marital="S"),
    nchs_line(age="1999", education="   2", marital="U"),
]
TEXT = "\n".join(LINES) + "\n"
COUNTED = [
    (2019, "female", 105, "high school", 1, 1.0),
    (2019, "male", 0, "less", 1, 1.0),
    (2019, "male", 70, "degree", 1, 1.0),
    (2019, "male", None, None, 1, 1.0),
]
ACS = "SERIALNO,AGEP,SEX,MAR,SCHL,PWGTP\n2019HU0000001,40,1,4,21,10\n2019GQ0000002,02,2,5,,7\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="records"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT[:-1],
        "\ufeff" + TEXT + "\n\x1a",
        "\n".join(line.rstrip() for line in LINES),
        "\n".join(line.ljust(817) for line in LINES),
        TEXT.encode("utf-16"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=["plain", "crlf", "cr", "no last newline", "marks", "trimmed", "2020", "utf-16", "gzip"],
)
def test_death_records_count_alike_however_saved(saved, content):
    deaths = records.read_nchs(saved(content), "education")
    assert deaths.table.rows() == COUNTED
    assert (deaths.read, deaths.used, deaths.excluded) == (5, 4, {"non-resident": 1})


def test_deflate64_archives_are_read_and_checked(tmp_path, saved):
    packer = inflate64.Deflater()
    packed = packer.deflate(TEXT.encode()) + packer.flush()
    with zipfile.ZipFile(tmp_path / "stored", "w") as archive:
        archive.writestr("VS19MORT.DUSMCPUB", packed)
    raw = bytearray((tmp_path / "stored").read_bytes())
    entry = raw.rindex(b"PK\x01\x02")
    struct.pack_into("<H", raw, entry + 10, 9)
    with pytest.raises(DataError, match="checksum"):
        records.read_nchs(saved(raw), "education")
    struct.pack_into("<I", raw, entry + 16, zipfile.crc32(TEXT.encode()))
    assert records.read_nchs(saved(raw), "education").table.rows() == COUNTED


@pytest.mark.parametrize(
    "line",
    [LINES[0][:80], LINES[0][:300], LINES[0] * 2, nchs_line(sex="X"), nchs_line(age="10a0")],
    ids=["short", "cut after the fields", "run together", "sex", "age"],
)
def test_a_malformed_death_record_is_named_or_counted(saved, line):
    path = saved(TEXT * 1000 + line + "\n" + TEXT)
    with pytest.raises(DataError, match="line 5001:"):
        records.read_nchs(path, "marital")
    deaths = records.read_nchs(path, "marital", malformed="count")
    assert (deaths.read, deaths.used, deaths.excluded["malformed"]) == (5006, 4004, 1)


def test_records_without_line_ends_are_not_one_record(saved):
    with pytest.raises(DataError, match="2450 characters"):
        records.read_nchs(saved("".join(LINES)), "marital")


def test_a_folder_is_read_without_its_clutter_and_an_empty_download_is_refused(tmp_path, saved):
    for name in ("2019.dat", "Thumbs.db", "desktop.ini", "~$notes.txt", "README.txt"):
        saved(TEXT, name)
    assert records.read_nchs(tmp_path, "marital").read == 5
    assert records.read_nchs(tmp_path / "**" / "*.dat", "marital").read == 5
    saved("", "mort2018us.zip")
    with pytest.raises(DataError, match=r"mort2018us\.zip is empty"):
        records.read_nchs(tmp_path, "marital")


@pytest.mark.parametrize(("nchs", "acs"), [(6, 21), ("1989:08", 21), ("2003:6", "21")])
def test_a_grouping_whose_codes_could_match_nothing_is_refused(nchs, acs):
    with pytest.raises(ValueError, match="code"):
        records.Grouping("education", {nchs: "degree"}, {acs: "degree"})


def test_causes_and_a_grouping_of_ones_own(saved):
    grouping = records.Grouping("marital", {"W": "widowed", "M": "married"}, {2: "widowed"})
    table = records.read_nchs(saved(TEXT), grouping, cause=True).table
    assert table["marital"].drop_nulls().sort().to_list() == ["widowed", "married"]
    assert set(table["cause"]) == {"I64"}


def test_every_record_is_used_or_excluded_for_one_reason(saved):
    adults = records.read_nchs(saved(TEXT), "marital").select(from_age=25, unknown="drop")
    assert str(adults) == (
        "5 records read = 2 used + 1 non-resident + 1 under age 25 + 1 unknown age"
    )


def test_a_file_named_twice_is_refused(saved):
    with pytest.raises(ValueError, match="twice"):
        records.read_nchs([saved(TEXT)] * 2, "marital")


def test_survey_archives_have_parts_in_either_case_and_a_pdf(tmp_path):
    with zipfile.ZipFile(tmp_path / "csv_pus.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("psam_pusa.csv", ACS)
        archive.writestr("psam_pusb.csv", ACS.replace("AGEP", "agep").replace("\n", "\r\n"))
        archive.writestr("ACS2019_PUMS.pdf", "%PDF")
    assert records.read_acs(tmp_path / "csv_pus.zip", "marital").table.rows() == [
        (2019, "female", 2, "unmarried", 2, 14.0),
        (2019, "male", 40, "married", 2, 20.0),
    ]


def test_surveys_count_alike_from_r_and_from_parquet(tmp_path, saved):
    pl.read_csv(ACS.encode()).write_parquet(tmp_path / "acs.parquet")
    for path in (saved(ACS.replace(",,", ",NA,")), tmp_path / "acs.parquet"):
        assert records.read_acs(path, "education").table.rows() == [
            (2019, "female", 2, None, 1, 7.0),
            (2019, "male", 40, "degree", 1, 10.0),
        ]


def test_the_education_codes_of_surveys_before_2008_are_refused(saved):
    path = saved("AGEP,SEX,MAR,SCHL,PWGTP\n40,1,1,13,10\n", "ss07pusa.csv")
    with pytest.raises(DataError, match="records of 2007"):
        records.read_acs(path, "education")
    assert records.read_acs(path, "marital").used == 1


def test_multi_year_weights_become_person_years(saved):
    with pytest.warns(DataWarning, match="2-year"):
        people = records.read_acs(saved(ACS.replace("2019GQ", "201800")), "marital")
    assert (people.years, people.table["count"].sum()) == ((2018, 2019), 34)


def test_older_surveys_are_dated_by_their_name(saved):
    path = saved(ACS.replace("2019HU", "").replace("2019GQ", ""), "ss15pusa.csv")
    assert records.read_acs(path, "marital").years == (2015,)


@pytest.mark.parametrize("line", ["1,40,1", "1,40,3,1,1,5", "1,40,1,1,1,x", "1,40,1,1,1,5,6"])
def test_a_malformed_survey_line_is_named_or_counted(saved, line):
    with pytest.raises(DataError, match="line 4:"):
        records.read_acs(saved(ACS + line), "marital")
    people = records.read_acs(saved(ACS + line), "marital", malformed="count")
    assert (people.used, people.excluded) == (2, {"malformed": 1})


def test_frames_and_files_of_any_registry_count_alike(tmp_path, saved):
    people = pl.DataFrame(
        {"kön": [1, 2, 2], "yrs": [70.9, 80, None], "job": ["b", "a;\nz", "b"], "w": [1.5, 2, 4]}
    )
    people.write_parquet(tmp_path / "people.parquet")
    text = saved(people.write_csv(separator=";").encode("cp1252"))
    for source in (people, people.lazy(), people.to_pandas(), text, tmp_path / "people.parquet"):
        counts = records.tabulate(
            source, "job", sex="kön", age="yrs", weight="w", recode={"job": {"b": "top"}}
        )
        assert counts.table.sort("job", "count").drop("year", "records").rows() == [
            ("male", 70, "top", 1.5),
            ("female", None, "top", 4),
            ("female", 80, "a;\nz", 2),
        ]


@pytest.mark.parametrize(
    "content",
    [
        "sex,age,g,w\nm,50,1e3,1.5\nf,85,b,2\n",
        "sex,age,g,w\rm,50-54,1e3,1.5\rf,85+,b,2\r",
        "sep=;\r\nsex;age;g;w\r\nm;50,5;1e3;1,5\r\nf;85;b;2\r\n;;;\r\n;;;\r\n",
        '\n"sex","age","g","w","x"\n"m",50,"1e3",1.5,"5""\n"\n\n"f",85,"b",2,""\n',
    ],
    ids=["plain", "old Mac, age groups", "Excel", "quoted"],
)
def test_a_registry_counts_alike_however_saved(saved, content):
    counts = records.tabulate(saved(content), "g", weight="w")
    assert counts.table.drop("year").rows() == [
        ("female", 85, "b", 1, 2),
        ("male", 50, "1e3", 1, 1.5),
    ]


def test_inch_marks_do_not_join_records(saved):
    counts = records.tabulate(saved('sex,age,g\nm,50,5"\nf,60,6"\n'), "g")
    assert counts.table["g"].to_list() == ['6"', '5"']


def test_a_workbook_is_refused_as_such(saved):
    with pytest.raises(DataError, match="is a workbook"):
        records.tabulate(saved(b"PK\x03\x04", "people.xlsx"), "g")


def test_labels_with_numbers_sort_by_number():
    people = pl.DataFrame({"sex": "f", "age": 50, "band": ["10-15%", "5-10%"]})
    assert records.tabulate(people, "band").table["band"].to_list() == ["5-10%", "10-15%"]


@pytest.mark.parametrize("highest", [16, 24])
def test_undated_survey_is_known_to_be_old_by_its_education_codes(highest, saved):
    rows = "".join(f"{30 + i % 40},{1 + i % 2},{1 + i % highest},10\n" for i in range(96))
    path = saved(f"AGEP,SEX,SCHL,PWGTP\n{rows}", "survey.csv")
    if highest == 24:
        assert records.read_acs(path, "education").used == 96
    else:
        with pytest.raises(DataError, match=r"no SCHL above 16.* other codes before 2008"):
            records.read_acs(path, "education")


@pytest.mark.parametrize(
    "content",
    [
        'sex, age, g\nm, 50, "Korea, South"\nf, 85, b\n',
        'Deaths by sex and age and g\nsex  age g\n m   50 "Korea, South" \n\n f   85 b\n',
        '"sex" "age" "g"\n"1" "m" 50 "Korea, South"\n"2" "f" 85 "b"\n',
        '# sex age g\nm 50 "Korea, South"\r\nf 85 b\r\n',
        'Title\rsex,age,g\nm,50,"Korea, South"\rf,85,b\n',
    ],
    ids=["spaces after commas", "spaces", "R's row names", "numpy's header", "mixed line ends"],
)
def test_records_are_split_as_tables_are(content, saved):
    counts = records.tabulate(saved(content), "g").table
    assert counts.select("sex", "age", "g").rows() == [
        ("female", 85, "b"),
        ("male", 50, "Korea, South"),
    ]


def test_records_between_two_stray_quotes_are_not_lost(saved):
    with pytest.raises(DataError, match="line 3: a quote is not closed"):
        records.tabulate(saved('sex,age,g\nm,40,a\nm,50,"a\nf,55,b\nf,60,"b"\n'), "g")


@pytest.mark.parametrize("write", [pl.DataFrame.write_ipc, pl.DataFrame.write_ipc_stream])
def test_records_may_be_an_arrow_file(write, saved, tmp_path):
    write(pl.DataFrame({"sex": "f", "age": [50, 50], "g": "a"}), path := tmp_path / "people.arrow")
    assert records.tabulate(path, "g").table.rows() == [(None, "female", 50, "a", 2, 2)]
    with pytest.raises(DataError, match="cannot be read as Arrow"):
        records.tabulate(saved(path.read_bytes()[:200], "cut.arrow"), "g")


def test_a_stray_byte_of_a_code_page_splits_no_group(saved):
    content = "sex,age,g\nm,50,Zürich\nm,50,Łódź\n".encode() + "m,50,Zürich\n".encode("cp1252")
    with pytest.warns(DataWarning, match="UTF-8 but for some bytes, which were read as cp1252"):
        counts = records.tabulate(saved(content), "g").table
    assert dict(counts.select("g", "records").rows()) == {"Zürich": 2, "Łódź": 1}


@pytest.mark.parametrize("labels", [["North", "north"], ["Zurich", "Zürich"]])
def test_a_respelt_label_gets_a_warning(labels):
    people = pl.DataFrame({"sex": "f", "age": 50, "g": [*labels, "A+", "A-"]})
    with pytest.warns(DataWarning, match=r"kept apart: '\w+' and '\w+'\. If"):
        assert records.tabulate(people, "g").table.height == 4


def test_an_accent_apart_from_its_letter_is_recoded_like_any_other(saved):
    path = saved("sex,age,g\nm,50,Zu\u0308rich\n")
    assert records.tabulate(path, "g", recode={"g": {"Zürich": "ZH"}}).table["g"].item() == "ZH"
