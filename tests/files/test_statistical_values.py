"""Arrays, dates, durations, text and labels in the files of Stata, SPSS, SAS and R."""

import shutil
import struct
from datetime import date, datetime, timedelta, timezone
from pathlib import Path

import outsurv
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from helpers import r_writer as r
from helpers.made_up_tables import warning_of
from outsurv import DataError, records
from outsurv._files.statistical import load
from outsurv._files.unpack import unpack

TABLE = {"sex": ["male"] * 2 + ["female"] * 2, "age": [60, 61] * 2, "qx": [0.5, 1, 0.25, 1]}
ROWS = list(zip(*TABLE.values(), strict=True))


def saved(folder, content, name="data.rds"):
    (folder / name).write_bytes(content)
    return folder / name


def loaded(path):
    """The first chunk, as both `read` and `records` get it."""
    (file,) = unpack(path, None, named=True)
    return next(load.chunks(file, load.format_of(file.head(load.HEAD))))


def array(values, dimensions, named=True):
    labels = {name: r.vector(list(map(str, levels))) for name, levels in dimensions.items()}
    dimnames = r.named_list(labels) if named else r.unnamed_list(labels.values())
    sizes = r.vector(list(map(len, dimensions.values())))
    return r.vector(values, {"dim": sizes, "dimnames": dimnames, "class": r.vector(["table"])})


QX_ARRAY = array(TABLE["qx"], {"age": [60, 61], "sex": ["male", "female"]})


def test_an_array_has_a_row_for_each_cell_and_its_first_dimension_varies_fastest(tmp_path):
    dimensions = {"a": ["x", "y"], "b": [1, 2, 3], "c": ["p", "q"]}
    frame = loaded(saved(tmp_path, r.rds(array([*range(11), None], dimensions)))).frame
    assert frame.columns == ["a", "b", "c", "value"]
    assert frame.rows()[:3] == [("x", "1", "p", 0), ("y", "1", "p", 1), ("x", "2", "p", 2)]
    assert frame.rows()[-3:] == [("y", "2", "q", 9), ("x", "3", "q", 10), ("y", "3", "q", None)]


def test_dimensions_with_no_names_are_named_as_r_names_them(tmp_path):
    matrix = array([1, 2], {"a": ["x"], "b": ["y", "z"]}, named=False)
    assert loaded(saved(tmp_path, r.rds(matrix))).frame.columns == ["Var1", "Var2", "value"]


def test_an_array_is_read_as_a_table(tmp_path):
    assert outsurv.read(saved(tmp_path, r.rds(QX_ARRAY)), quantity="qx").rows() == ROWS


def test_an_array_beside_a_table_is_read_only_if_it_is_asked_for(tmp_path):
    table = r.data_frame(TABLE | {"qx": [0.1, 1, 0.2, 1]})
    path = saved(tmp_path, r.workspace(summary=QX_ARRAY, table=table))
    assert outsurv.read(path)["qx"].to_list() == [0.1, 1, 0.2, 1]
    assert outsurv.read(path, sheet="summary", quantity="qx").rows() == ROWS


def test_the_cells_of_an_array_are_not_counted_as_people(tmp_path):
    with pytest.raises(DataError, match="holds no data frame"):
        records.tabulate(saved(tmp_path, r.rds(QX_ARRAY)), "value")


def posixct(time, zone):
    attributes = {"class": r.vector(["POSIXct", "POSIXt"]), "tzone": r.vector([zone])}
    return r.rds(r.data_frame({"t": r.vector([time.timestamp()], attributes)}))


@pytest.mark.parametrize(("zone", "hours"), [("Europe/Berlin", 1), ("America/Lima", -5), ("", 0)])
def test_midnight_keeps_its_date_in_any_time_zone(zone, hours, tmp_path):
    midnight = datetime(2020, 1, 1, tzinfo=timezone(timedelta(hours=hours)))
    chunk = loaded(saved(tmp_path, posixct(midnight, zone)))
    assert (chunk.frame.item(), chunk.column_cautions) == (datetime(2020, 1, 1), {})


@pytest.mark.parametrize("zone", ["", "Nowhere/Else"])
def test_a_time_of_no_known_zone_is_in_doubt(zone, tmp_path):
    chunk = loaded(saved(tmp_path, posixct(datetime(2019, 12, 31, 23, tzinfo=timezone.utc), zone)))
    assert "may be off by a day" in chunk.column_cautions["t"]


@pytest.mark.parametrize("codes", [[7, None], [7.0, None]])
def test_a_missing_number_that_was_made_text_stays_missing(codes, tmp_path):
    people = r.data_frame({"sex": ["f", "f"], "age": [50, 50], "g": r.as_character(codes)})
    assert loaded(saved(tmp_path, r.rds(people))).frame["g"].to_list() == ["7", None]


def test_lengths_of_time_are_all_in_days(tmp_path):
    def difftime(value, units):
        return r.vector([value], {"class": r.vector(["difftime"]), "units": r.vector([units])})

    units = {"days": 14.0, "weeks": 2, "hours": 336.0, "mins": 20_160.0, "secs": 1_209_600.0}
    frame = r.data_frame({unit: difftime(value, unit) for unit, value in units.items()})
    chunk = loaded(saved(tmp_path, r.rds(frame)))
    assert chunk.frame.row(0) == pytest.approx([14] * 5, rel=1e-15)
    assert chunk.column_cautions["weeks"] == "Converted 'weeks' from weeks to days"


@pytest.mark.parametrize(
    "other",
    [struct.pack(">i", 252), struct.pack(">i", 250), struct.pack(">2i", 24, 1) + b"x"],
    ids=["a model's unset value", "base R's namespace", "raw bytes"],
)
def test_an_object_that_cannot_be_passed_over_is_not_called_damage(other, tmp_path):
    path = saved(tmp_path, r.workspace(table=r.data_frame(TABLE), fit=other))
    with pytest.raises(DataError, match=r"data\.rds holds an R object .* fitted model .* saveRDS"):
        outsurv.read(path)


def test_sas_data_are_read_beside_a_catalog_that_cannot_be(tmp_path):
    stored = next((Path(__file__).parent.parent).rglob("*.sas7bdat*"))
    path = Path(shutil.copy(stored, tmp_path))
    saved(tmp_path, b"not a catalog" * 100, "formats.sas7bcat")
    with warning_of("formats.sas7bcat cannot be read, so codes stand"):
        frame = outsurv.read(path, sex={2: "male", 1: "female"})
    assert frame.filter(age=60).select("sex", "qx").rows() == [("male", 0.5), ("female", 0.25)]


#: 1 March 2020 is 21,975 days after 1 January 1960, and that 137,775 after 14 October 1582.
DAYS, SPSS_DAYS, DAY = 21_975.0, 21_975.0 + 137_775, 86_400
TIMES = [
    ("sav", "DATE11", SPSS_DAYS * DAY, date(2020, 3, 1)),
    ("sav", "DATETIME20", SPSS_DAYS * DAY + 3_601, datetime(2020, 3, 1, 1, 0, 1)),
    ("sav", "TIME8", 30.0 * 3_600, timedelta(hours=30)),
    ("sav", "DTIME11", 400.0 * DAY, timedelta(days=400)),
    ("sav", "F8.2", 1.5, 1.5),
    ("dta", "%tdDD/NN/CCYY", DAYS, date(2020, 3, 1)),
    ("dta", "%td", -1.0, date(1959, 12, 31)),
    ("dta", "%tc", DAYS * DAY * 1000 + 500, datetime(2020, 3, 1, 0, 0, 0, 500_000)),
    ("dta", "%ty", 2020.0, 2020),
    ("xport", "YYMMDD10.", DAYS, date(2020, 3, 1)),
    ("xport", "DATETIME19.", DAYS * DAY + 60, datetime(2020, 3, 1, 0, 1)),
]


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_a_number_is_the_date_or_duration_that_its_format_says(kind, tmp_path):
    cases = {f"v{i}": case for i, (of, *case) in enumerate(TIMES) if of == kind}
    frame = pd.DataFrame({name: [number] for name, (_, number, _) in cases.items()})
    formats = {name: display for name, (display, _, _) in cases.items()}
    getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "t"), variable_format=formats)
    assert loaded(tmp_path / "t").frame.row(0) == tuple(wanted for *_, wanted in cases.values())


def test_one_impossible_date_costs_only_itself(tmp_path):
    frame = pd.DataFrame({"sex": "f", "age": [50, 60], "g": "a", "seen": [SPSS_DAYS * DAY, 1e15]})
    path = tmp_path / "people.sav"
    pyreadstat.write_sav(frame, str(path), variable_format={"seen": "DATE11"})
    with warning_of(r"Dates in 'seen' .* read as missing: 1"):
        assert records.tabulate(path, "seen").table["seen"].to_list() == ["2020-03-01", None]
    with warning_of():
        assert records.tabulate(path, "g").used == 2


@pytest.mark.parametrize(
    ("name", "stored_as", "hint"),
    [
        ("Côte Álava", "utf-8", None),
        ("Москва", "utf-8", None),
        ("Santa Fé", "cp1252", None),
        ("Côte – Est", "cp1252", None),
        ("서울", "euc-kr", "EUC-KR"),
        ("東京", "shift_jis", "Shift-JIS"),
        ("Côte", "mac-roman", "macroman"),
    ],
)
def test_names_in_an_old_stata_file_are_read_in_their_encoding(name, stored_as, hint, tmp_path):
    stored, path = name.encode(stored_as).decode("latin-1"), tmp_path / "old.dta"
    frame = pd.DataFrame(TABLE | {"population": stored, "group": 1})
    frame.to_stata(path, version=114, write_index=False, value_labels={"group": {1: stored}})
    assert outsurv.read(path, encoding=hint).select("population", "group").row(0) == (name, name)


def test_a_wrong_encoding_is_not_called_damage(tmp_path):
    frame = pd.DataFrame(TABLE | {"population": "Côte"})
    frame.to_stata(path := tmp_path / "old.dta", version=114, write_index=False)
    with pytest.raises(DataError, match="has text that cannot be read as utf-8"):
        outsurv.read(path, encoding="utf-8")


def test_two_codes_with_one_label_are_not_merged_in_silence(tmp_path):
    frame = pd.concat(pd.DataFrame(TABLE | {"county": code}) for code in (1, 2, 3))
    labels = {"county": {1: "Lincoln", 2: "Lincoln", 3: "Clay", 4: "Clay"}}
    pyreadstat.write_dta(frame, str(path := tmp_path / "t.dta"), variable_value_labels=labels)
    with warning_of("each has its code added: 'Lincoln' "):
        assert set(outsurv.read(path)["county"]) == {"Lincoln (1)", "Lincoln (2)", "Clay"}
    with warning_of("count as one: 'Lincoln' "):
        assert set(records.tabulate(path, "county").table["county"]) == {"Lincoln", "Clay"}


PATTERN = "^Q.*$"


@pytest.fixture(params=["parquet", "rds", "dta", "csv"])
def named_like_a_pattern(request, tmp_path):
    path, columns = tmp_path / f"t.{request.param}", TABLE | {PATTERN: [1.0] * 4}
    if request.param == "rds":
        path.write_bytes(r.rds(r.data_frame(columns | {PATTERN: r.labelled([1.0] * 4, {1: "a"})})))
    elif request.param == "dta":  # Stata itself allows no such name.
        pyreadstat.write_dta(pd.DataFrame(columns).rename(columns={PATTERN: "QQQQQ"}), str(path))
        path.write_bytes(path.read_bytes().replace(b"QQQQQ", PATTERN.encode()))
    else:
        getattr(pl.DataFrame(columns), f"write_{request.param}")(path)
    return path


def test_a_name_like_a_pattern_works_or_is_refused_by_name(named_like_a_pattern):
    path = named_like_a_pattern
    assert outsurv.read(path, columns={PATTERN: "ignore"}).rows() == ROWS
    if path.suffix == ".parquet":  # A tidy frame keeps its names.
        with pytest.raises(DataError, match=r"'\^Q\.\*\$' for a pattern"):
            outsurv.read(path)
    else:
        frame = outsurv.read(path)
        (name,) = (name for name in frame.columns if name.startswith(PATTERN))
        assert frame.select(name).columns == [name]
        assert frame.drop(name).rows() == ROWS
    with pytest.raises(DataError, match=r"'\^Q\.\*\$' for a pattern"):
        records.tabulate(path, PATTERN)
    assert records.tabulate(path, "qx").used == 4
    if path.suffix != ".rds":
        assert records.tabulate(path, "qx", weight=PATTERN).table["count"].sum() == 4
