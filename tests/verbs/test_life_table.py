import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

ABRIDGED = [0, 1, *range(5, 90, 5)]
COLUMNS = ["ax", "qx", "lx", "dx", "Lx", "Tx", "ex"]
COUNTS, AGE = oracle.counts(year=2000), pl.col("age")


def without(name, where, value=0.0):
    return pl.when(where).then(value).otherwise(name).alias(name)


HARD = {
    "rates that would pass 1": outsurv.regroup(COUNTS, ABRIDGED).with_columns(
        pl.col("deaths") * 40
    ),
    "no deaths at some ages": COUNTS.with_columns(without("deaths", AGE % 7 == 0)),
    "no deaths in the open interval": outsurv.regroup(COUNTS, ABRIDGED).with_columns(
        without("deaths", AGE == 85)
    ),
    "no exposure at the end": COUNTS.with_columns(
        without("exposure", AGE > 96), without("deaths", AGE > 97)
    ),
    "from 65": COUNTS.filter(AGE >= 65),
    "open at 65": outsurv.regroup(COUNTS, ABRIDGED[:-4]),
    "ages as text": COUNTS.with_columns(AGE.cast(pl.String)).sort("age"),
    "sexes end apart": COUNTS.filter((AGE < 95) | (pl.col("sex") == "female")),
    "last qx blank": outsurv.life_table(COUNTS).select(
        "sex", "age", without("qx", AGE == 100, None)
    ),
    "last qx 0": outsurv.life_table(COUNTS).select("sex", "age", without("qx", AGE == 100)),
    "not closed": outsurv.life_table(COUNTS).filter(AGE < 90).drop("Tx", "ex"),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_inputs_give_valid_tables(case):
    for table in outsurv.life_table(HARD[case], notes=True).partition_by("sex"):
        age, mx, ax, qx, lx, dx, lived, total, ex = (
            table[name].to_numpy() for name in ["age", "mx", *COLUMNS]
        )
        assert np.isfinite([mx, ax, ex]).all()
        assert (qx[-1], qx.min() >= 0, qx.max()) == (1, True, 1)
        assert ((ax[:-1] >= 0) & (ax[:-1] <= np.diff(age))).all()
        assert_allclose(
            [dx, dx, total, total],
            [lx * qx, mx * lived, lived[::-1].cumsum()[::-1], lx * ex],
            rtol=1e-9,
        )
        assert dx.sum() == pytest.approx(lx[0])
    assert 0.2 < outsurv.period(HARD[case])["phi"].item() < 0.5


def test_single_years_match_the_oracle_eagerly_and_lazily():
    table = outsurv.life_table(COUNTS)
    assert_allclose(
        table.filter(sex="male")["dx"] / 1e5, oracle.deaths(oracle.rates(78, 101), "male")
    )
    assert_frame_equal(outsurv.life_table(COUNTS.lazy()).collect(), table)


@pytest.mark.parametrize("ages", [range(101), ABRIDGED])
@pytest.mark.parametrize("column", ["lx", "dx", "qx"])
def test_any_column_gives_back_the_rates(ages, column):
    table = outsurv.life_table(outsurv.regroup(COUNTS, ages))
    again = outsurv.life_table(
        table.select("sex", "age", column, ex=pl.when(max(ages) == AGE).then("ex"))
    )
    assert_allclose(again.select("mx", "ex"), table.select("mx", "ex"), rtol=1e-8)


def test_constant_hazard_is_truncated_at_omega():
    frame = pl.DataFrame({"age": range(111), "mx": 0.02})
    for omega, years in ((None, 110), (60, 60)):
        table = outsurv.life_table(frame, ax="constant_hazard", omega=omega)
        assert table["ex"][0] == pytest.approx((1 - np.exp(-0.02 * years)) / 0.02)


@pytest.mark.filterwarnings("ignore:Age 3 lies inside an interval:outsurv.DataWarning")
def test_regrouping_keeps_survivors_and_expectancy():
    table = outsurv.life_table(COUNTS)
    coarse = outsurv.regroup(table, ABRIDGED)
    assert_allclose(coarse.select("lx", "ex"), table.filter(AGE.is_in(ABRIDGED)).select("lx", "ex"))
    assert coarse["deaths"].sum() == pytest.approx(table["deaths"].sum())
    for frame in (coarse, outsurv.regroup(COUNTS, ABRIDGED)):
        with pytest.raises(outsurv.DataError, match="No interval starts at age 3"):
            outsurv.regroup(frame, [0, 3, 50])


def test_choices_are_reported():
    with pytest.warns(outsurv.DataWarning, match="closed early"):
        outsurv.life_table(HARD["no exposure at the end"])
    assert "extrapolated" in outsurv.period(HARD["no deaths in the open interval"])["note"].item()


def test_single_years_match_demotools(data):
    peer = pl.read_csv(data / "peers/demotools_single.csv", infer_schema_length=None).sort(
        "country", "sex", "age"
    )
    rates = peer.select("country", "sex", "age", "mx")
    assert_allclose(outsurv.life_table(rates)[COLUMNS], peer[COLUMNS], rtol=1e-9)
    births = outsurv.life_table(rates, infant="coale_demeny_q0").filter(age=0)
    assert_allclose(births["ax", "ex"], peer.filter(age=0)["a0_cd", "e0_cd"], rtol=1e-9)


def test_abridged_tables_match_demotools(data):
    peer = pl.read_csv(data / "peers/demotools_abridged.csv", infer_schema_length=None)
    peer = peer.filter((pl.col("open_age") == 85) | (pl.col("axmethod") == "un"))
    rules = {"pas": "midpoint", "un": "greville", "ak": "andreev_kingkade", "cd": "coale_demeny_q0"}
    for table in peer.partition_by("country", "sex", "open_age", "axmethod", "a0rule"):
        options = {"ax": rules[table["axmethod"][0]], "infant": rules[table["a0rule"][0]]}
        ours = outsurv.life_table(table["sex", "age", "deaths", "exposure"], **options)
        assert_allclose(ours["ex"], table["ex"], rtol=0, atol=1e-10)


def test_kannisto_recovers_a_logistic_curve_where_exposure_has_run_out():
    age = np.arange(60, 111)
    mx = 1 / (1 + np.exp(-0.11 * (age + 0.5 - 100)))
    exposure = np.where(age < 104, 2e3 * np.exp(-0.2 * (age - 60)), 0)
    frame = pl.DataFrame({"age": age, "deaths": mx * exposure, "exposure": exposure})
    assert_allclose(outsurv.life_table(frame, old_age="kannisto")["mx"], mx, rtol=1e-7)


def test_smoothed_counts_give_the_hmds_phi(hmd_counts, hmd_period):
    ours = outsurv.period(hmd_counts, old_age="kannisto", measures=())
    both = ours.join(outsurv.period(hmd_period), on=["population", "year"]).drop_nulls("phi_right")
    assert both.height > 4700
    assert ((both["phi"] - both["phi_right"]).abs() < 0.001).fill_null(False).mean() >= 0.99


def test_tens_of_thousands_of_tables():
    draws = 40_000
    mx = np.random.default_rng(0).random((draws, 2))
    frame = pl.DataFrame(
        {"draw": np.repeat(np.arange(draws), 2), "age": [50, 51] * draws, "mx": mx.ravel()}
    )
    found = outsurv.life_table(frame, notes=True).filter(age=50)["qx"]
    assert_allclose(found, mx[:, 0] / (1 + mx[:, 0] / 2))
