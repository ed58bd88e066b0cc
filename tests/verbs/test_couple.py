import io

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from outsurv._verbs.couple import _frank_parameter
from outsurv.cli import main
from outsurv.laws import Gompertz
from polars.testing import assert_frame_equal
from scipy import integrate, stats

HE, SHE = Gompertz(mode=82, slope=0.1), Gompertz(mode=87, slope=0.12)


def tables(ages=range(111)):
    laws = {"male": HE, "female": SHE}
    return pl.concat(law.table(ages).with_columns(sex=pl.lit(sex)) for sex, law in laws.items())


@pytest.mark.parametrize(
    ("ages", "tolerance"), [(range(111), 1e-4), ([0, 1, *range(5, 105, 5)], 2e-3)]
)
def test_independent_lives_follow_the_integrals_of_their_laws(ages, tolerance):
    he, she = HE.survival(70.5), SHE.survival(66)
    phi, together, his = (
        integrate.quad(lambda t, f=f: HE.survival(70.5 + t) / he * f(66 + t) / she, 0, 70)[0]
        for f in (SHE.density, SHE.survival, lambda _: she)
    )
    result = outsurv.couple(tables(ages), 70.5, 66)
    ours = result.select("phi", "years_together", "years_alone_male").row(0)
    assert ours == pytest.approx((phi, together, his - together), rel=tolerance)


@pytest.mark.parametrize("tau", [-0.6, 0.2, 0.7])
def test_dependent_lives_agree_with_draws_from_the_copula(tau):
    theta, (u, w) = _frank_parameter(tau), np.random.default_rng(1).random((2, 200_000))
    v = -np.log1p(w * np.expm1(-theta) / (w + (1 - w) * np.exp(-theta * u))) / theta
    assert stats.kendalltau(u, v).statistic == pytest.approx(tau, abs=0.005)
    his = np.log1p(-np.log(u) * HE.slope / HE.hazard(70)) / HE.slope
    hers = np.log1p(-np.log(v) * SHE.slope / SHE.hazard(72)) / SHE.slope
    draws = np.array([his > hers, np.maximum(his - hers, 0), np.maximum(hers - his, 0)])
    ours = outsurv.couple(tables(), 70, 72, dependence=tau).row(0)[:3]
    assert (abs(ours - draws.mean(axis=1)) < 3.5 * stats.sem(draws, axis=1)).all()


def test_partners_of_one_age_have_the_phi_and_gap_of_their_tables():
    usa = outsurv.demo_data()
    pair, table = outsurv.couple(usa, 65, 65), outsurv.period(usa, from_age=65)
    np.testing.assert_allclose(pair["phi"], table["phi"], atol=1e-7)
    alone = pair["years_alone_female"] - pair["years_alone_male"]
    np.testing.assert_allclose(alone, table["gap"], atol=1e-6)
    assert_frame_equal(outsurv.couple(usa.lazy(), 65, 65).collect(), pair)


def test_missing_data_give_a_noted_null():
    for frame, age, cause in [
        (tables(), 120, "female: age 120 is outside"),
        (tables().filter(pl.col("age") >= 50), 40, "female: age 40 is outside"),
        (tables().with_columns(pl.col("lx").round()), 110, "no one is alive at age 110"),
    ]:
        result = outsurv.couple(frame, 60, age)
        assert result["phi"].item() is None
        assert cause in result["note"].item()


def test_wrong_data_and_options_are_refused():
    wrong = tables().with_columns(pl.col("lx").reverse())
    with pytest.raises(outsurv.DataError, match="lx rises"):
        outsurv.couple(wrong, 60, 60)
    assert "lx rises" in outsurv.couple(wrong, 60, 60, errors="null")["note"].item()
    with pytest.raises(ValueError, match="Kendall"):
        outsurv.couple(tables(), 60, 60, dependence=1)


def test_the_command_prints_the_functions_result(tmp_path, capsys):
    tables().write_parquet(path := tmp_path / "tables.parquet")
    flags = ["--age-male", "70", "--age-female", "66", "--dependence", "0.2"]
    assert main(["couple", str(path), *flags]) == 0
    printed = pl.read_csv(io.StringIO(capsys.readouterr().out))
    expected = outsurv.couple(tables(), 70, 66, dependence=0.2)
    assert printed["phi"].item() == pytest.approx(expected["phi"].item())


def test_one_download_may_hold_periods_and_unfinished_cohorts():
    rates = oracle.frame("mx", oracle.rates(78, 81), oracle.rates(85, 81))
    frame = pl.concat(
        [rates.with_columns(year=2000), rates.with_columns(cohort=1940)], how="diagonal"
    )
    result = outsurv.couple(frame, 65, 62)
    assert result["phi"].to_list() == [outsurv.couple(rates, 65, 62)["phi"].item(), None]
    assert "not yet extinct" in result["note"][1]
