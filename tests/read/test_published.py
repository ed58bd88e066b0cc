import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import warning_of

pytestmark = pytest.mark.filterwarnings("error")
SELECTIONS = {
    "ssa_m.csv+ssa_f.csv": [{"year": 2017}],
    "ons_uk.xlsx": [{"year": 2017}],
    "cdc_wonder.txt": [{"year": 2016}],
    "who_nigeria.csv": [{"year": 2016}],
    "destatis.csv": [{"year": 2022}],
    "istat_m.csv+istat_f.csv": [{"year": 2014}],
    "insee_t68.xlsx": [{"year": 2017}],
    "austria.ods": [{"year": 2020}],
    "kosis.csv": [{"from_age": 0}],
    "hld_egypt.csv": [{"year": 1998, "TypeLT": 4}, {"year": 1944, "TypeLT": 1}],
}
WARNINGS = {
    "istat_m.csv+istat_f.csv": ["qx was read as per 1,000"],
    "insee_t68.xlsx": ["qx was read as per 100,000"],
    "hld_egypt.csv": ["Sex 1 was read as male"],
    "mx?.txt": ["Dropped exact repeats"],
}


def expected(folder):
    return pl.read_csv(folder / "EXPECTED.tsv", separator="\t", quote_char=None)


@pytest.mark.parametrize("files", SELECTIONS)
def test_office_file_gives_its_phi(files, data):
    with warning_of(*WARNINGS.get(files, ())):
        frame = outsurv.read([data / "offices" / name for name in files.split("+")])
    result = outsurv.period(frame)
    found = [result.filter(**keys)["phi"].item() for keys in SELECTIONS[files]]
    wanted = expected(data / "offices").filter(file=files)["phi"].to_list()
    assert found == pytest.approx(wanted, abs=1e-4 if "wonder" in files else 2e-5)


@pytest.mark.parametrize(
    ("name", "reason"),
    [("nvsr_both_sexes.xlsx", "only 'total'"), ("statcan_ex_only.csv", "needs lx")],
)
def test_file_without_an_answer_is_refused(name, reason, data):
    with pytest.raises(outsurv.DataError, match=reason):
        outsurv.period(outsurv.read(data / "offices" / name))


def test_living_standards_give_their_phi(data):
    with warning_of("qx was read as per 100,000", "reached in the year"):
        frame = outsurv.read(data / "subgroups/insee_living_standard.xls")
    result = outsurv.subgroups(frame, "group")
    pairs = [("Ensemble", "Ensemble"), ("95-100%", "0-5%"), ("0-5%", "95-100%")]
    found = [result.filter(group_a=a, group_b=b)["phi"].item() for a, b in pairs]
    assert found == pytest.approx(expected(data / "subgroups")["phi"].to_list(), abs=2e-5)


@pytest.mark.parametrize(
    ("files", "share", "within"), [("mx?.txt", 0.99, 3e-4), ("*.csv", 1, 1e-6)]
)
def test_un_files_give_the_published_phi(files, share, within, data):
    with warning_of(*WARNINGS.get(files, ())):
        frame = outsurv.read(data / "wpp" / files, countries=True)
    result = outsurv.period(frame, measures=())
    published = pl.read_csv(data / "published/wpp2019_phi.csv").filter(pl.col("code") < 900)
    both = result.join(published, ["code", "year"])
    assert set(both["code"]) == set(published["code"])
    assert ((both["phi"] - both["phi_right"]).abs() <= within).mean() >= share


def test_every_hmd_layout_keeps_its_rows(data):
    for path in (data / "hmd/layouts").iterdir():
        lines = [line for line in path.read_text().splitlines() if line.strip()[:4].isdigit()]
        assert outsurv.read(path).height == len(lines) * (1 if "ltper" in path.name else 3)


def test_ages_cut_to_their_first_digit_are_refused(data):
    with pytest.raises(outsurv.DataError, match=r"repeated|twice|more than once"):
        frame = outsurv.read(data / "authors/LifeTable_Race_CDC.txt")
        outsurv.compare(frame, "population", *frame["population"].unique())
