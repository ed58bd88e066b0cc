"""Real studies, from their files as they are, against lifelines and R's survival."""

import io

import polars as pl
import pytest
from outsurv import follow_up
from outsurv.cli import main

DIABETES = {"entry": "diagnosis", "exit": "death", "until": "2009-12-31"}
HEART = {"group": "transplant", "a": 1, "b": 0, "entry": "start", "exit": "stop", "died": "event"}
EYES = {"group": "treated", "a": 1, "b": 0}
WILMS = {"group": "unfavourable", "a": 1, "b": 0, "weight": "weight"}


@pytest.fixture
def both_ways(capsys):
    """The row from one call, which one command must give too."""

    def run(path, **options):
        found = follow_up(path, **options)
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        assert main(["follow-up", str(path), *flags]) == 0
        assert pl.read_csv(io.StringIO(capsys.readouterr().out)).rows() == found.rows()
        return found.row(0, named=True)

    return run


def ages(first, last):
    return {"from_age": first, "to_age": last}


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("flchain", ages(55, 95), "0.398018 0.011175 0.005755"),
        ("oldmort", ages(60, 90), "0.446044 0.011850 0.001257"),
        ("channing", ages(70, 95) | {"errors": "null"}, "0.399068 0.050756 0.008216"),
        ("channing", {"to_age": 95, "errors": "null"}, "0.399068 0.050756 0.008216"),
        ("annuitant_couples", ages(65, 90), "0.354614 0.014411 0.114708"),
        ("annuitant_couples", ages(65, 90) | {"pair": "couple"}, "0.301674 - 0.162025"),
        ("diabetes_dates", DIABETES | ages(40, 95) | {"born": "birth"}, "0.40208 0.0162 -"),
        ("diabetes_dates", DIABETES | {"born": "diagnosis", "to_age": 2}, "0.4932 - 0.82"),
        ("heart", HEART | {"id": "id"}, "0.475971 0.075 -"),
        ("retinopathy", EYES | {"id": "id"}, "0.638473 0.025586 -"),
        ("retinopathy", EYES, "0.638473 0.028749 -"),
        ("wilms", WILMS, "0.350217 0.020089 -"),
    ],
)
def test_each_gives_its_reference_values_to_their_last_digit(
    data, both_ways, name, options, expected
):
    found = both_ways(data / f"follow_up/{name}.csv", **options)
    for column, digits in zip(("phi", "phi_se", "undecided"), expected.split(), strict=True):
        if digits != "-":
            assert found[column] == pytest.approx(float(digits), abs=10.0 ** (2 - len(digits)))
    assert "would serve" not in (found["note"] or "")


def test_weighted_people_in_spells_of_90_days_keep_their_standard_error(data, both_ways, tmp_path):
    whole = pl.read_csv(data / "follow_up/wilms.csv")
    cut = whole.with_columns(entry=pl.int_ranges(0, "exit", 90)).explode("entry")
    end = pl.min_horizontal("exit", pl.col("entry") + 90)
    cut.with_columns(exit=end, died=pl.col("died") * (end == pl.col("exit"))).write_csv(
        tmp_path / "cut.csv"
    )
    found = both_ways(tmp_path / "cut.csv", **WILMS, id="id")
    assert (found["phi"], found["phi_se"]) == pytest.approx((0.350217, 0.020089), abs=1e-6)
