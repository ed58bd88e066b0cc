import numpy as np
import outsurv
import polars as pl
import pytest
from outsurv.laws import Exponential, Gompertz, Kannisto, Makeham, Normal
from scipy import integrate, optimize, stats

FITTED = [
    Gompertz(mode=85, slope=0.11),
    Makeham(level=2e-5, slope=0.1, constant=0.002),
    Kannisto(level=1e-5, slope=0.12),
    Exponential(0.02),
]
LAWS = [*FITTED, Normal(80, 10)]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_hazard_and_density_integrate_to_survival(law):
    ratio = law.survival(95) / law.survival(30)
    assert np.exp(-integrate.quad(law.hazard, 30, 95)[0]) == pytest.approx(ratio, rel=1e-9)
    died = integrate.quad(law.density, 30, 95)[0]
    assert died == pytest.approx(law.survival(30) - law.survival(95), rel=1e-9)
    assert law.density([-1e4, 1e6]).tolist() == [0, 0]


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("ages", [range(111), [0, 1, *range(5, 90, 5)]])
def test_table_has_the_laws_survivors_and_life_expectancy(law, ages):
    table = law.table(ages, radix=1)
    np.testing.assert_allclose(table["lx"], law.survival(list(ages)), rtol=1e-9)
    expectancy = integrate.quad(law.survival, 0, 2000, points=[50, 100, 150])[0]
    assert table["ex"][0] == pytest.approx(expectancy, rel=1e-8)


def test_gompertz_is_scipys():
    law, x = Gompertz(mode=61, slope=0.12), np.arange(100)
    np.testing.assert_allclose(law.density(x), stats.gompertz(np.exp(-7.32), scale=1 / 0.12).pdf(x))
    assert Gompertz(level=law.level, slope=0.12).mode == pytest.approx(61)


@pytest.mark.parametrize("law", FITTED, ids=repr)
def test_fit_recovers_the_law_of_expected_deaths(law):
    x = np.arange(30, 111)
    exposure = 1e5 * law.survival(x)
    fitted = type(law).fit(x, exposure * law.hazard(x), exposure)
    assert vars(fitted) == pytest.approx(vars(law), rel=1e-7)


@pytest.mark.parametrize("law", FITTED[:3], ids=repr)
def test_no_search_improves_on_a_fit_to_small_counts(law):
    random, x = np.random.default_rng(1), np.arange(40, 111)
    exposure = np.round(60 * law.survival(x))

    def loss(values, deaths):
        hazard = type(law)(**dict(zip(vars(law), values, strict=True))).hazard(x)
        return np.sum(exposure * hazard - deaths * np.log(hazard))

    for _ in range(8):
        deaths = random.poisson(exposure * law.hazard(x))
        start = np.log(list(vars(law).values()))
        search = optimize.minimize(lambda p, d: loss(np.exp(p), d), start, (deaths,), "Nelder-Mead")
        assert loss(vars(type(law).fit(x, deaths, exposure)).values(), deaths) <= search.fun + 1e-9


def test_fits_match_mortalitylaws(data):
    peers = pl.read_csv(data / "peers/mortalitylaws_fits.csv", infer_schema_length=None)
    fits = peers.partition_by("sex", "law", "age_from")
    assert len(fits) == 12
    for peer in fits:
        first = peer.row(0, named=True)
        law = getattr(outsurv.laws, first["law"].title())
        law = law.fit(peer["t"], peer["deaths"], peer["exposure"])
        np.testing.assert_allclose(law.hazard(peer["t"]), peer["fitted"], rtol=3e-3)
        ours = [law.level, law.slope, getattr(law, "constant", 0)]
        converged = [first["check_A"], first["check_B"], first["check_C"] or 0]
        np.testing.assert_allclose(ours, converged, rtol=1e-6)


@pytest.mark.parametrize(
    ("deaths", "cause"),
    [
        ([0, 0, 0], "no deaths"),
        ([0, 0, 5], "fits best"),
        ([9, 5, 1], "do not rise"),
        ([1, -2, 3], "-2 at age 61"),
    ],
)
@pytest.mark.parametrize("law", [Gompertz, Makeham, Kannisto])
def test_counts_with_no_fit_are_refused(law, deaths, cause):
    with pytest.raises(outsurv.DataError, match=cause):
        law.fit([60, 61, 62], deaths, [100, 100, 100])


def test_deaths_without_exposure_are_left_out_with_a_warning():
    with pytest.warns(outsurv.DataWarning, match="first being 80"):
        law = Gompertz.fit([60, 70, 80], [1, 2, 7], [100, 100, 0])
    assert law.slope == pytest.approx(np.log(2) / 10)


def test_wrong_parameters_are_refused():
    with pytest.raises(TypeError, match="either mode or level"):
        Gompertz(slope=0.1)
    with pytest.raises(ValueError, match="slope must be above 0"):
        Kannisto(level=1e-5, slope=0)


def test_continuous_phi_is_the_published_one(data):
    for row in pl.read_csv(data / "published/gompertz_ties.csv").iter_rows(named=True):
        a, b = (Gompertz(mode=row[f"mode_{s}"], slope=row[f"slope_{s}"]) for s in "ab")
        assert 100 * outsurv.phi_continuous(a, b) == pytest.approx(row["continuous"], abs=1e-4)


@pytest.mark.parametrize(
    ("a", "b", "from_age", "expected"),
    [
        (Exponential(0.03), Exponential(0.01), None, 0.25),
        (Exponential(1e3), stats.expon(scale=1e3), None, 1e-3 / (1e3 + 1e-3)),
        (Gompertz(level=3e-5, slope=0.1), Gompertz(level=2e-5, slope=0.1), 105, 0.4),
        (FITTED[1], Makeham(level=6e-5, slope=0.1, constant=0.006), 50, 0.75),
        (FITTED[2], FITTED[2], None, 0.5),
        (Normal(75, 3), stats.norm(80, 4), None, stats.norm.cdf(-1)),
        (Normal(75, 1e-6), Normal(80, 5), None, stats.norm.cdf(-1)),
        (stats.uniform(0, 2), stats.uniform(1, 2), None, 0.125),
        (stats.pareto(0.5), stats.pareto(1.5), 7, 0.75),
    ],
)
def test_continuous_phi_has_its_closed_forms(a, b, from_age, expected):
    assert outsurv.phi_continuous(a, b, from_age=from_age) == pytest.approx(expected, abs=1e-10)
    assert outsurv.phi_continuous(b, a, from_age=from_age) == pytest.approx(1 - expected, abs=1e-10)


@pytest.mark.parametrize("wrong", [stats.poisson(3), stats.gamma, [1, 2], Gompertz])
def test_continuous_phi_refuses_what_is_no_continuous_law(wrong):
    with pytest.raises(TypeError, match=r"^a "):
        outsurv.phi_continuous(wrong, Exponential(1))
