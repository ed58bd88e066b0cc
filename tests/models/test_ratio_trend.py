"""The forecast whose gap can widen, its intervals, shocks, and its figure."""

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.known_surface import counts, ex, true_ex
from helpers.said import with_warnings
from numpy.testing import assert_allclose
from outsurv import DataWarning, plot
from outsurv.cli import main

pytestmark = pytest.mark.filterwarnings("error::outsurv.DataWarning")

YEARS = range(1990, 2020)
STEADY = counts(YEARS)
ABRIDGED = [0, 1, *range(5, 90, 5)]


def forecast(frame, **options):
    return outsurv.forecast(frame, model="ratio_trend", **options)


def as_rates(frame):
    return frame.select(pl.exclude("deaths", "exposure"), mx=pl.col("deaths") / pl.col("exposure"))


FORMS = {
    "counts": lambda frame: frame,
    "rates": as_rates,
    "life tables": lambda frame: outsurv.life_table(frame).select("year", "sex", "age", "lx", "ex"),
    "abridged counts": lambda frame: outsurv.regroup(frame, ABRIDGED),
    "abridged rates": lambda frame: as_rates(outsurv.regroup(frame, ABRIDGED)),
    "ten years": lambda frame: frame.filter(pl.col("year") >= 2010),
    "every fifth year": lambda frame: frame.filter(pl.col("year") % 5 == 4),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_steady_fall_goes_on_at_the_ages_of_the_data(form):
    frame = FORMS[form](STEADY)
    rates = forecast(frame, horizon=10)
    assert set(rates["age"]) == set(frame["age"])
    assert ex(rates, 2019) == pytest.approx(true_ex(2019), abs=0.1)
    # The fall is drawn towards the long-run one, which is a little faster at old ages.
    assert ex(rates, 2029) == pytest.approx(true_ex(2029), abs=0.3)


@pytest.mark.parametrize("widening", [0.015, -0.015])
def test_the_gap_goes_on_as_it_went(widening):
    gap = outsurv.period(forecast(counts(YEARS, widening=widening), horizon=5))["gap"]
    assert np.sign(gap[-1] - gap[0]) == np.sign(widening)


def test_the_parameters_are_the_slopes_of_the_data():
    frame = counts(YEARS, people=1e9, widening=0.01)
    found = outsurv.forecast_parameters(frame, model="ratio_trend").filter(age=60)
    values = dict(found.filter(pl.col("sex").is_null())["parameter", "value"].rows())
    # Smoothing over ages shifts a slope that varies with age by a year or two of age.
    assert values["ratio_slope"] == pytest.approx(0.01, abs=3e-4)
    assert values["level_slope"] == pytest.approx(-0.02 + 1.5e-4 * 60 + 0.005, abs=3e-4)


def test_a_change_in_the_ratio_moves_up_the_ages():
    young_males = (pl.col("sex") == "male") & pl.col("age").is_between(40, 55)
    rise = (0.02 * (pl.col("year") - 2000) * young_males).exp()
    changed, steady = (
        forecast(frame, horizon=20).filter(age=75)["mx"].log().to_numpy().reshape(21, 2) @ [1, -1]
        for frame in (STEADY.with_columns(pl.col("deaths") * rise), STEADY)
    )
    yearly = np.diff(changed - steady)
    assert yearly[12] > 0.004 > 0.002 > abs(yearly[0])


def test_swapping_the_groups_changes_no_rate():
    frame = counts(YEARS, people=1e6, seed=1)
    one, other = forecast(frame), forecast(frame, a="female", b="male")
    assert_allclose(*(rates.sort("year", "sex", "age")["mx"] for rates in (one, other)), rtol=1e-9)


def test_paths_are_seeded_and_start_from_an_uncertain_jump_off():
    one, other = (forecast(STEADY, horizon=20, paths=100, seed=3) for _ in range(2))
    assert one.equals(other)
    spread = outsurv.period(one).group_by("year").agg(pl.std("phi")).sort("year")["phi"]
    assert 0 < spread[0] < spread[5] < spread[20]


@pytest.mark.parametrize("form", ["counts", "rates", "abridged rates"])
def test_intervals_of_a_small_population_hold_its_chance(form):
    """Next year's φ of 100,000 people is mostly chance, which rates alone must show too."""
    frame = pl.concat(
        counts(range(2008, 2020), people=1e5, seed=i).with_columns(population=pl.lit(str(i)))
        for i in range(100)
    )
    frame = FORMS[form](frame)
    seen = outsurv.period(frame.filter(year=2019), check=False)
    # Among so many small tables, the screen doubts some.
    with pytest.warns(DataWarning):
        rates = forecast(frame, jump_off=2018, horizon=1, paths=100, seed=1)
    drawn = outsurv.period(rates.filter(year=2019)).join(seen, on="population", suffix="_seen")
    below = drawn.group_by("population").agg((pl.col("phi") < pl.col("phi_seen")).mean())["phi"]
    # 80%, within three standard errors.
    assert below.is_between(0.1, 0.9).mean() == pytest.approx(0.8, abs=0.12)


@pytest.mark.parametrize("seed", range(3))
def test_a_towns_life_expectancy_is_near_the_truth(seed):
    rates = forecast(counts(YEARS, people=16_000, seed=seed))
    assert ex(rates, 2019) == pytest.approx(true_ex(2019), abs=2.5)


@pytest.mark.parametrize("form", ["counts", "abridged counts"])
@pytest.mark.parametrize("widening", [-0.005, 0, 0.02])
def test_paths_of_a_century_stay_human(form, widening):
    frame = FORMS[form](counts(YEARS, seed=1, widening=widening))
    result = outsurv.period(forecast(frame, horizon=110, paths=40, seed=1))
    assert result["note"].null_count() == result.height
    # Paths include crises, such as cost Russian men seven years.
    assert true_ex(2019) - 7 < result["ex_female"].min() < result["ex_female"].max() < 100


def shocked(*years):
    rise = pl.when(pl.col("year").is_in(years)).then(1.2).otherwise(1)
    return STEADY.with_columns(pl.col("deaths") * rise)


@pytest.mark.parametrize("years", [(2019,), (2017, 2018, 2019), (2016, 2017)])
def test_a_shock_is_named_and_does_not_become_the_trend(years):
    with pytest.warns(DataWarning, match=rf"{years[0]}.* 20% above .*leave_out"):
        rates = forecast(shocked(*years))
    assert ex(rates, 2049) == pytest.approx(ex(forecast(STEADY), 2049), abs=0.2)


@pytest.mark.parametrize("model", ["ratio_trend", "gompertz", "lee_carter"])
def test_years_left_out_are_not_fitted(model):
    frame = shocked(2005, 2018, 2019)
    with pytest.warns(DataWarning, match="far off its trend"):
        outsurv.forecast(frame, model=model)
    found = outsurv.forecast(frame, model=model, leave_out=[2005, 2018, 2019])
    kept = STEADY.filter(pl.col("year") != 2005, pl.col("year") < 2018)
    assert found.equals(outsurv.forecast(kept, model=model))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"leave_out": "2020"}, "leave_out"),
        ({"leave_out": 2010, "jump_off": 2010}, "leave_out leaves out"),
        ({"leave_out": YEARS}, "Every year is left out"),
        ({"adjust": "dt"}, "goes with model='lee_carter'"),
    ],
)
def test_options_that_cannot_be_met_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        forecast(STEADY, **options)


def test_a_published_model_names_the_one_that_takes_age_groups():
    with pytest.raises(outsurv.DataError, match="ratio_trend"):
        outsurv.forecast(FORMS["abridged counts"](STEADY), model="li_lee")


@pytest.mark.parametrize("form", ["counts", "abridged rates"])
def test_a_backtest_beats_no_change_while_the_gap_widens(form):
    frame = FORMS[form](counts(YEARS, widening=0.015))
    scores = outsurv.backtest(frame, models="ratio_trend", window=10, horizon=5, seed=1)
    errors = dict(scores.filter(horizon=5)["model", "phi_mae"].rows())
    assert errors["ratio_trend"] < 0.6 * errors["no_change"]


NOISY = counts(YEARS, seed=1)


@pytest.mark.parametrize("model", ["ratio_trend", "li_lee"])
def test_only_a_published_models_fan_says_how_seldom_it_held(model, tmp_path, capfd):
    NOISY.write_parquet(tmp_path / "counts.parquet")
    flags = ["--model", model, "--paths", "20", "--horizon", "3", "--leave-out", "2018..2019"]
    assert main(["forecast", str(tmp_path / "counts.parquet"), *flags]) == 0
    out, printed = capfd.readouterr()
    assert out.splitlines()[1].startswith("2017")
    figure = tmp_path / "fan.svg"
    assert main(["forecast", str(tmp_path / "counts.parquet"), *flags, "-o", str(figure)]) == 0
    drawn = figure.read_text(encoding="utf-8")
    assert "jump-off in 2017" in drawn
    rates, said = with_warnings(lambda: outsurv.forecast(NOISY, model=model, paths=20, horizon=3))
    subtitle = " ".join(plot.trend(outsurv.period(rates)).title.subtitle)
    for text in (printed, drawn, subtitle, " ".join(said)):
        assert ("In backtests" in text) == (model == "li_lee")


def test_the_figure_holds_the_history_and_the_fan():
    datasets = plot.forecast(NOISY, horizon=5, paths=50, seed=1).to_dict()["datasets"].values()
    by_columns = {frozenset(rows[0]): pl.DataFrame(rows) for rows in datasets}
    seen = by_columns[frozenset({"series", "time", "phi"})]
    assert_allclose(seen["phi"], 100 * outsurv.period(NOISY)["phi"], rtol=1e-5)
    (fan,) = (rows for columns, rows in by_columns.items() if "low80" in columns)
    limits = outsurv.quantiles(outsurv.period(forecast(NOISY, horizon=5, paths=50, seed=1)))
    assert_allclose(fan["low80"], 100 * limits.filter(quantile=0.1)["phi"], rtol=1e-5)
