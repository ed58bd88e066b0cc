"""The dots in `outsurv table --regroup`."""

import polars as pl
import pytest
from outsurv.cli import main


@pytest.fixture
def regroup(tmp_path):
    """Regroup a table whose ages are the twentieths of a year up to 2."""
    ages = [n / 20 for n in range(41)]
    pl.DataFrame({"age": ages, "lx": range(4100, 0, -100)}).write_parquet(tmp_path / "in.parquet")
    files = [str(tmp_path / "in.parquet"), "-o", str(tmp_path / "out.csv")]
    return lambda bounds: main(["table", *files, "--regroup", bounds])


@pytest.mark.parametrize(
    ("bounds", "twentieths"),
    [
        ("0,0.1,...,1", range(0, 21, 2)),
        ("0,0.2,0.3,...,0.7,1,...,1.9", [0, *range(4, 15, 2), 20, 26, 32, 38]),
    ],
)
def test_fractional_steps_land_on_the_tables_own_ages(regroup, tmp_path, bounds, twentieths):
    assert regroup(bounds) == 0
    table = pl.read_csv(tmp_path / "out.csv")
    assert table["age"].to_list() == [n / 20 for n in twentieths]
    survival = (table["lx"] / table["lx"][0]).to_list()
    assert survival == pytest.approx([1 - n / 41 for n in twentieths])


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ("0,0.001,...,85", "steps of 0.001 from 0.001 to 85 make more than the limit of 10,000"),
        ("0,1e-300,...,1e300", "more than the limit"),
        ("0,0.3,...,1", "steps of 0.3 do not lead from 0.3 to 1"),
        ("5,5,...,85", "must be finite and rise"),
        ("0,5,...,2", "must be finite and rise"),
        ("0,5,...,inf", "must be finite and rise"),
        ("0,...,85", "two ages before the dots"),
        ("0,5,...", "the last age after the dots"),
    ],
)
def test_dots_that_cannot_be_filled_in_name_the_cause(regroup, capsys, bounds, cause):
    assert regroup(bounds) == 2
    assert cause in capsys.readouterr().err
