"""The data files of Stata, SPSS, SAS and R, as tables and as records.

The files in `sas/` were written by the library ReadStat, since pyreadstat writes neither kind. They
hold the table below, with the sexes coded 2 and 1 and labelled in the catalog.
"""

import bz2
import gzip
import lzma
import os
import random
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import outsurv
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from helpers import r_writer as r
from outsurv import DataError, DataWarning, records
from outsurv._files.statistical import load
from outsurv._files.unpack import unpack

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SEXES, AGES, QX = ["Male"] * 3 + ["Female"] * 3, [60, 61, 62] * 2, [0.5, 0.5, 1, 0.25, 1 / 3, 1]
# Deaths are 2, 1, 1 and 1, 1, 2: of 16 pairs the male wins 3 and ties 5.
PHI = (3 + 5 / 2) / 16
# Against the usual codes, so that only the labels give the right φ.
CODES, SEX_LABELS = [2.0] * 3 + [1.0] * 3, {1: "Female", 2: "Male"}
KINDS = ("dta", "old.dta", "sav", "zsav", "por", "xpt", "sas7bdat", "rds", "rdata")


def write(path, kind, columns, labels=None, **options):
    """Formats that cannot hold labels get them in place of the codes."""
    frame, labels = pd.DataFrame(columns), labels or {}
    if kind in ("rds", "rdata"):
        table = r.data_frame(
            {n: r.labelled(c, labels[n]) if n in labels else c for n, c in columns.items()}
        )
        path.write_bytes(r.rds(table) if kind == "rds" else r.workspace(table=table))
    elif kind in ("por", "xpt"):
        frame = pd.DataFrame(
            {n: [*map(labels[n].get, c)] if n in labels else c for n, c in columns.items()}
        )
        (pyreadstat.write_por if kind == "por" else pyreadstat.write_xport)(frame, str(path))
    elif kind.endswith("dta"):
        version = 10 if kind == "old.dta" else 15
        pyreadstat.write_dta(frame, str(path), version=version, variable_value_labels=labels)
    else:
        options |= {"compress": kind == "zsav", "variable_value_labels": labels}
        pyreadstat.write_sav(frame, str(path), **options)
    return path


def life_table(folder, kind):
    """A file whose name does not tell its format."""
    if kind != "sas7bdat":
        return write(
            folder / "table", kind, {"sex": CODES, "age": AGES, "qx": QX}, {"sex": SEX_LABELS}
        )
    for name, packed in (("table", "table.sas7bdat"), ("formats.sas7bcat", "formats.sas7bcat")):
        data = (Path(__file__).parent / "sas" / f"{packed}.gz").read_bytes()
        (folder / name).write_bytes(gzip.decompress(data))
    return folder / "table"


def r_table(**changes):
    return r.data_frame(
        {"sex": r.factor(SEXES, ["Female", "Male"]), "age": AGES, "qx": QX} | changes,
        ["tbl_df", "tbl"],
    )


def saved(folder, data):
    (folder / "saved").write_bytes(data)
    return folder / "saved"


def phi(source, **hints):
    return outsurv.period(outsurv.read(source, **hints))["phi"].to_list()


@pytest.mark.parametrize("kind", KINDS)
def test_a_life_table_gives_its_phi_by_its_value_labels(tmp_path, kind):
    assert phi(life_table(tmp_path, kind)) == pytest.approx([PHI])


@pytest.mark.parametrize("packing", [gzip, bz2, lzma, zstd], ids=lambda module: module.__name__)
def test_an_r_file_may_be_compressed_in_any_way(tmp_path, packing):
    packed = packing.compress(r.rds(r_table()))
    assert phi(saved(tmp_path, packed)) == pytest.approx([PHI])
    with pytest.raises(DataError, match="damaged"):
        outsurv.read(saved(tmp_path, packed[:12] + bytes(8) + packed[20:]))


def test_a_file_may_lie_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(life_table(tmp_path, "dta"), "table.dta")
    assert phi(tmp_path / "a.zip") == pytest.approx([PHI])


def test_the_data_frames_of_a_workspace_are_like_sheets(tmp_path):
    males = r.data_frame({"age": AGES[:3], "qx": QX[:3]})
    females = r.data_frame({"qx": QX[3:]}, row_names=["60", "61", "62"])
    path = saved(
        tmp_path, r.workspace(n=r.vector([1]), males=males, more=r.named_list({"females": females}))
    )
    assert phi(path, columns={"row.names": "age"}) == pytest.approx([PHI])
    assert set(outsurv.read(path, sheet="males")["sex"]) == {"male"}
    with pytest.raises(DataError, match=r"no data frame 'x', but has males, more\$females"):
        outsurv.read(path, sheet="x")


def test_an_r_file_with_no_table_is_refused_alone_and_skipped_among_others(tmp_path):
    with pytest.raises(DataError, match="holds no data frame"):
        outsurv.read(saved(tmp_path, r.rds(r.vector([1.5]))))
    life_table(tmp_path, "rds")
    with pytest.warns(DataWarning, match="Skipped saved"):
        assert phi(tmp_path) == pytest.approx([PHI])


def test_text_in_a_legacy_code_page_gets_a_warning(tmp_path):
    path = saved(tmp_path, r.rds(r_table(population=["Åland".encode("cp1252")] * 6)))
    with pytest.warns(DataWarning, match="read as cp1252"):
        assert set(outsurv.read(path)["population"]) == {"Åland"}
    assert set(outsurv.read(path, encoding="cp1252")["population"]) == {"Åland"}


@pytest.mark.parametrize(
    ("codes", "labels", "ages"),
    [
        ([0, 1, 2], {0: "Newborn", 2: "2+"}, [0, 1, 2]),
        ([88, 89, 90], {90: "90 (90+ in 1980 and 1990)"}, [88, 89, 90]),
        ([1, 2, 3], {1: "60-64", 2: "65-69", 3: "70+"}, [60, 65, 70]),
    ],
)
def test_labelled_ages_stay_usable(tmp_path, codes, labels, ages):
    columns = {"sex": ["male"] * 3, "age": codes, "home": ["a"] * 3, "lx": [100, 50, 25]}
    path = write(tmp_path / "t", "dta", columns, {"age": labels})
    assert outsurv.read(path)["age"].to_list() == ages
    assert records.tabulate(path, "home").table["age"].to_list() == ages


PEOPLE = {
    "sex": [2.0, 2.0, 1.0, 1.0],
    "age": [70.0, 110.0, 80.0, 999.0],
    "home": [2.0, 1.0, 3.0, 9.0],
    "n": [1.5, 2.0, 0.0, 4.0],
}
PEOPLE_LABELS = {
    "sex": SEX_LABELS,
    "age": {110: "110+", 999: "Unknown"},
    "home": {1: "rents", 2: "owns", 9: "Refused"},
    "n": {0: "not in the sample"},
}


def counts(path, **options):
    table = records.tabulate(path, "home", weight="n", **options).table
    return table, set(table.select("sex", "age", "home", "count").rows())


@pytest.mark.parametrize("kind", ["sav", "rds"])
def test_records_take_labels_in_their_order_and_lose_declared_missing_values(tmp_path, kind):
    if kind == "sav":
        path = write(tmp_path / "t", kind, PEOPLE, PEOPLE_LABELS, missing_ranges={"home": [9]})
    else:
        columns = {name: r.labelled(PEOPLE[name], PEOPLE_LABELS[name]) for name in PEOPLE}
        columns["home"] = r.labelled(PEOPLE["home"], PEOPLE_LABELS["home"], na_values=[9.0])
        path = saved(tmp_path, r.rds(r.data_frame(columns)))
    table, rows = counts(path)
    assert rows == {
        ("male", 70, "owns", 1.5),
        ("male", 110, "rents", 2),
        ("female", 80, "3", 0),
        ("female", None, None, 4),
    }
    assert table["home"].drop_nulls().sort().to_list() == ["rents", "owns", "3"]


def test_recode_takes_codes_and_labels(tmp_path):
    path = write(tmp_path / "t", "dta", PEOPLE, PEOPLE_LABELS)
    table, _ = counts(path, recode={"home": {1: "a", "owns": "b", 3: "b", "Refused": None}})
    assert table["home"].to_list() == ["b", None, "b", "a"]
    assert table["home"].dtype == pl.Enum(["a", "b"])


def test_an_age_that_only_stands_for_an_answer_is_never_counted_as_an_age(tmp_path):
    columns = PEOPLE | {"age": [70.0, 99.0, 80.0, 81.0]}
    path = write(tmp_path / "t", "dta", columns, {"age": {99: "Declined"}})
    with pytest.raises(DataError, match="row 2: age cannot be 'Declined'"):
        counts(path)


def test_records_come_from_the_data_frame_that_has_their_columns(tmp_path):
    people = r.data_frame(PEOPLE | {"age": [70, 71, 72, None]})
    assert len(counts(saved(tmp_path, r.workspace(table=r_table(), people=people)))[1]) == 4
    with pytest.raises(DataError, match="could be the records: a, b"):
        counts(saved(tmp_path, r.workspace(a=people, b=people)))


def test_subgroups_gives_the_same_from_stata_as_from_text(tmp_path):
    cells = [(sex, age, home) for sex in (1, 2) for age in (60, 80) for home in (1, 2)]
    frame = pl.DataFrame(cells, ["sex", "age", "home"], orient="row")
    homes = {1: "a", 2: "b", 3: "not in use"}
    for name, weights in (
        ("died", [9, 6, 15, 13, 6, 4, 12, 10]),
        ("lived", [300, 300, 99, 99] * 2),
    ):
        side = frame.with_columns(weight=pl.Series(weights))
        write(tmp_path / f"{name}.dta", "dta", side.to_dict(as_series=False), {"home": homes})
        side.with_columns(pl.col("home").replace_strict(homes)).write_csv(tmp_path / f"{name}.csv")

    def printed(kind):
        command = f"subgroups --deaths died.{kind} --population lived.{kind} --group home"
        command = [sys.executable, "-m", "outsurv", *command.split(), "--from-age", "60"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout

    assert printed("dta") == printed("csv") != b""


@pytest.mark.parametrize("kind", ["dta", "zsav", "por", "xpt", "sas7bdat"])
def test_chunks_hold_each_row_once(tmp_path, kind):
    [file] = unpack(life_table(tmp_path, kind), None, named=True)
    chunks = load.chunks(file, load.format_of(file.head(load.HEAD)), cells_in_a_chunk=6)
    frames = [chunk.frame for chunk in chunks]
    assert max(frame.height for frame in frames) == 2
    assert [age for frame in frames for age in frame[:, 1]] == AGES


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_gives_a_table_or_a_data_error(tmp_path, kind):
    path, chance = life_table(tmp_path, kind), random.Random(kind)
    sound = path.read_bytes()
    path.write_bytes(sound[: len(sound) * 2 // 3 | 1])
    with pytest.raises(DataError, match="damaged"):
        outsurv.read(path)
    for _ in range(int(os.environ.get("OUTSURV_FUZZ", 2))):
        data = bytearray(sound)
        for _ in range(3):
            data[chance.randrange(len(data))] = chance.choice(
                [0, 0x7F, 0xFF, chance.randrange(256)]
            )
        path.write_bytes(data)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                assert outsurv.read(path).height
            except DataError as error:
                assert "table" in str(error)
        assert all(w.category is DataWarning and "table" in str(w.message) for w in caught)


def run(program, folder):
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True
    )
    return done.stdout + done.stderr


def test_a_parser_that_crashes_leaves_the_users_process_alive(tmp_path):
    life_table(tmp_path, "dta")
    (tmp_path / "pyreadstat.py").write_text("import os; os.abort()")
    assert "its parser crashed" in run("import outsurv; outsurv.read('table')", tmp_path)


@pytest.mark.parametrize("call", ["outsurv.read('table')", "records.tabulate('table', 'qx')"])
def test_without_the_extra_the_message_gives_the_install_command(tmp_path, call):
    life_table(tmp_path, "sav")
    start = (
        "import sys; sys.modules['pyreadstat'] = None; import outsurv; from outsurv import records"
    )
    assert 'pip install ".[formats]"' in run(f"{start}; {call}", tmp_path)


def test_the_users_process_loads_none_of_the_extra(tmp_path):
    life_table(tmp_path, "rds")
    program = "import outsurv, sys; outsurv.read('table'); "
    assert run(program + "print({'rdata', 'pyreadstat'} & {*sys.modules})", tmp_path) == "set()\n"


def test_greenland_gives_its_phi(data):
    tables = outsurv.read(data / "downloads/greenland_rds")
    chosen = tables.filter(**{"year": 2019, "pob": "T", "nop.code": "q5", "calcbase.code": "B"})
    assert outsurv.period(chosen)["phi"].item() == pytest.approx(0.414963, abs=2e-5)


def test_finland_gives_its_phi(data):
    hints = {"columns": {"haz": "mx"}, "sex": {0: "male", 1: "female"}}
    tables = outsurv.read(data / "downloads/finland_rdata", **hints).filter(year=2013)
    # The figure is from rates, which are given to 0.001 since methods differ within the year.
    assert outsurv.period(tables)["phi"].item() == pytest.approx(0.3601, abs=1e-3)
