import polars as pl
import pytest
from helpers.synthetic_records import nchs_line
from outsurv import records
from outsurv.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def state(number, top, coded, each=30):
    """People of each age from 60 to 99, with the ages from `top` replaced by `coded`."""
    ages = [coded if age >= top else age for age in range(60, 100) for _ in range(each)]
    sexes = [1 + i % 2 for i in range(len(ages))]
    return pl.DataFrame({"ST": number, "AGEP": ages, "SEX": sexes, "MAR": 1, "PWGTP": 100})


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        ([state(2, 88, 92)], 88),
        ([state(2, 85, 85)], 85),
        ([state(2, 88, 92), state(6, 90, 94)], 88),
        ([state(6, 91, 95)], 90),
        ([state(2, 88, 92, each=2)], 90),  # So few could lack these ages by chance.
        ([state(2, 88, 92), state(6, 90, 94, each=1000)], 90),  # The first is 3% of the people.
    ],
)
def test_top_age_is_found_where_the_records_show_it(states, expected, tmp_path):
    pl.concat(states).write_csv(tmp_path / "acs.csv")
    assert records.read_acs(tmp_path, "marital").top_age == expected
    assert records.read_acs(tmp_path, "marital", top_age=83).top_age == 83


def test_top_age_flag_reaches_the_acs_reader(tmp_path, capsys):
    state(2, 88, 92).write_csv(tmp_path / "acs.csv")
    (tmp_path / "mort.dat").write_text(nchs_line() + "\n")
    files = ["--deaths", str(tmp_path / "mort.dat"), "--population", str(tmp_path / "acs.csv")]
    assert main(["subgroups", *files, "--group", "marital", "--top-age", "200"]) == 2
    assert "from 1 to 110" in capsys.readouterr().err


def test_marital_status_that_is_not_on_the_certificate_is_unknown(tmp_path):
    (tmp_path / "mort.dat").write_text("".join(nchs_line(marital=c) + "\n" for c in "MNU"))
    assert records.read_nchs(tmp_path, "marital").unknown == {"marital": 2}


def test_real_survey_keeps_its_weights_and_its_top_age(data):
    path = data / "downloads/acs_sample/ss11pus.csv"
    survey = records.read_acs(path, "marital")
    assert survey.table["count"].sum() == pl.read_csv(path, columns=["PWGTP"]).sum().item()
    assert (survey.used, survey.top_age) == (6279, 90)
