import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from outsurv.cli import main

MODELS = ["gompertz", "lee_carter", "li_lee", "product_ratio"]
GOMPERTZ = 2e-5 * np.exp(0.1 * np.arange(101))
FALLING = pl.concat(
    oracle.frame("mx", 2 * GOMPERTZ * 0.98**t, GOMPERTZ * 0.98**t, year=1980 + t) for t in range(41)
)
NOISY = (
    FALLING.with_columns(exposure=3e4)
    .with_columns(deaths=np.random.default_rng(0).poisson(FALLING["mx"].to_numpy() * 3e4))
    .drop("mx")
    .filter(pl.col("year") != 1999)
)


@pytest.mark.parametrize("model", MODELS)
def test_a_steady_fall_goes_on(model):
    last = outsurv.forecast(FALLING, model=model, horizon=10).filter(
        pl.col("age") <= 100, year=2030, sex="female"
    )
    assert_allclose(last["mx"], GOMPERTZ[last["age"]] * 0.98**50, rtol=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore:In backtests:outsurv.DataWarning")
def test_paths_are_seeded_and_fan_out_despite_zeros_and_a_missing_year(model):
    one, other = (
        outsurv.forecast(NOISY, model=model, paths=50, seed=1, horizon=9) for _ in range(2)
    )
    assert one.equals(other)
    fan = (
        outsurv.quantiles(outsurv.period(one), levels=[0.1, 0.9])
        .group_by("year")
        .agg(pl.col("phi").diff().last())
        .sort("year")
    )
    assert fan["phi"][0] == 0 < fan["phi"][9]


@pytest.mark.parametrize("model", MODELS)
def test_ratios_converge_in_the_coherent_models_alone(model):
    diverging = FALLING.with_columns(
        pl.col("mx") * 1.01 ** ((pl.col("year") - 1980) * (pl.col("sex") == "male"))
    )
    mx = outsurv.forecast(diverging, model=model, horizon=900).filter(age=60)["mx"].to_numpy()
    last_step = np.diff(np.log(mx[::2] / mx[1::2]))[-1]
    assert last_step == pytest.approx(np.log(1.01) * (model == "lee_carter"), abs=1e-6)


def test_observed_jump_off_is_the_data():
    first = outsurv.forecast(NOISY, model="li_lee", jump_rates="observed").filter(year=2020, age=80)
    assert_allclose(first["mx"], NOISY.filter(year=2020, age=80)["deaths"] / 3e4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("exposure", [0, None])
@pytest.mark.filterwarnings("ignore:There are missing rates at ages 40–41:outsurv.DataWarning")
def test_an_age_with_no_exposure_takes_the_curve_of_its_neighbours(model, exposure):
    hole = pl.col("age").is_in([40, 41]) & (pl.col("year") % 5 == 0)
    counts = FALLING.with_columns(exposure=pl.when(hole).then(exposure).otherwise(1e4))
    counts = counts.with_columns(deaths=pl.col("mx") * pl.col("exposure")).drop("mx")
    last = outsurv.forecast(counts, model=model, horizon=5).filter(year=2025, sex="female", age=40)
    assert last["mx"].item() == pytest.approx(GOMPERTZ[40] * 0.98**45, rel=1e-6)


def test_pooled_rates_keep_the_life_expectancy_of_their_table():
    rates = outsurv.forecast(FALLING, model="lee_carter", ages=(0, 80), window=5, horizon=0)
    seen = outsurv.period(FALLING.filter(year=2020))
    for column in ("ex_male", "ex_female"):
        assert outsurv.period(rates)[column].item() == pytest.approx(seen[column].item(), abs=0.01)


def test_gompertz_leaves_out_an_open_interval_at_85():
    counts = FALLING.with_columns(deaths=pl.col("mx") * 1e4, exposure=1e4).drop("mx")
    rates = outsurv.forecast(outsurv.regroup(counts, range(86)), model="gompertz", horizon=0)
    assert_allclose(rates.filter(sex="female")["mx"][:81], GOMPERTZ[20:] * 0.98**40, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*may be unfinished")
def test_survivors_alone_and_counts_beside_rates_are_forecast():
    expected = outsurv.forecast(FALLING, model="lee_carter", ages=(1, 90))["mx"]
    tables = outsurv.life_table(FALLING, notes=True).select("year", "sex", "age", "lx", "ex")
    no_counts = FALLING.with_columns(deaths=pl.lit(None, float), exposure=pl.lit(None, float))
    for frame in (tables, no_counts):
        assert_allclose(outsurv.forecast(frame, model="lee_carter", ages=(1, 90))["mx"], expected)


def test_a_series_runs_through_a_change_of_territory_and_past_cohort_tables():
    later = FALLING.with_columns(territory=pl.when(year=2000).then(pl.lit("2000+")))
    earlier = FALLING.filter(year=2000).with_columns(mx=1.0, territory=pl.lit("2000-"))
    download = pl.concat([later, earlier, FALLING.rename({"year": "cohort"})], how="diagonal")
    found = outsurv.forecast(download, model="li_lee").drop("cohort")
    assert found.equals(outsurv.forecast(FALLING, model="li_lee"))


def test_adjusted_lee_carter_gives_the_deaths_or_life_expectancy_of_its_jump_off():
    seen = NOISY.filter(year=2020)
    dt, e0 = (
        outsurv.forecast(NOISY, model="lee_carter", adjust=adjust, horizon=0)
        for adjust in ("dt", "e0")
    )
    for sex in ("male", "female"):
        assert dt.filter(sex=sex)["mx"].sum() * 3e4 == pytest.approx(
            seen.filter(sex=sex)["deaths"].sum(), rel=1e-9
        )
        ours, theirs = (outsurv.period(frame)[f"ex_{sex}"].item() for frame in (e0, seen))
        assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.filterwarnings("ignore:In backtests:outsurv.DataWarning")
def test_a_lazy_forecast_waits_and_has_one_set_of_paths():
    reads = []
    source = NOISY.lazy().map_batches(lambda rows: reads.append(1) or rows, schema=NOISY.schema)
    rates = outsurv.forecast(source, model="li_lee", paths=5, horizon=2)
    fan = outsurv.quantiles(outsurv.period(rates))
    assert not reads
    found = fan.collect()
    assert reads == [1]
    assert_allclose(found["phi"], outsurv.quantiles(outsurv.period(rates.collect()))["phi"])


def changed(**columns):
    return NOISY.with_columns(population=pl.lit("X"), **columns)


# Deaths that fell at young ages as they rose at old ones, but for one year with hardly any.
CROSSING = changed(
    deaths=100
    * ((pl.col("year") - 2000) * (pl.col("age") - 45) / 500).exp()
    * pl.when(year=2000).then(0.5).otherwise(1)
)


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (changed(), {"window": 3}, r"3 years of data.*population=X"),
        (changed().filter(year=2010), {}, "has 1 year of data"),
        (changed(), {"jump_off": 1999}, r"jump-off year, 1999 \(population=X"),
        (changed().filter(sex="male"), {}, r"both male and female.*population=X"),
        (changed().drop("year"), {}, "no column 'year'"),
        (changed(deaths=-1), {}, r"deaths cannot be -1 at age 0 \(population=X, year=1980, sex=m"),
        (changed(age=pl.col("age") * 2), {}, "single years of age"),
        (changed(draw=1), {"paths": 2}, "own column 'draw'"),
        (changed(territory=pl.col("sex")), {}, "holds places"),
        (
            changed(deaths=pl.when(year=2010).then(200 - pl.col("age")).otherwise("deaths")),
            {"model": "gompertz"},
            r"fits male in 2010 \(population=X\).*do not rise",
        ),
        (CROSSING, {"adjust": "dt"}, r"No k meets.*male in \d+ \(population=X"),
    ],
)
@pytest.mark.filterwarnings("ignore:In backtests:outsurv.DataWarning")
@pytest.mark.filterwarnings("ignore:.* no population lives so long:outsurv.DataWarning")
def test_what_cannot_be_fitted_is_refused_by_name(frame, options, cause):
    with pytest.raises(outsurv.DataError, match=cause):
        outsurv.forecast(frame, **{"model": "lee_carter"} | options)


@pytest.mark.parametrize(
    "options",
    [
        {"ages": 5},
        {"ages": (90, 20)},
        {"jump_off": "2000"},
        {"window": 0},
        {"horizon": 1.5},
        {"seed": "one"},
        {"adjust": "dt"},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused_before_any_row_is_read(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        outsurv.forecast(NOISY.lazy(), model="li_lee", **options)


@pytest.mark.parametrize(
    ("words", "column"),
    [
        ("forecast --paths 20", "quantile"),
        ("forecast --backtest --paths 10", "phi_coverage"),
        ("gap", "theta_max"),
        ("gap --show effects", "ratio_effect"),
    ],
)
def test_commands(words, column, tmp_path, capfd):
    NOISY.write_parquet(tmp_path / "counts.parquet")
    assert main([*words.split(), str(tmp_path / "counts.parquet"), "--format", "csv"]) == 0
    out, err = capfd.readouterr()
    assert column in out.splitlines()[0]
    assert ("built into the model" in err) == (column == "quantile")


@pytest.fixture(scope="module")
def france(data):
    parts = (
        pl.read_csv(
            data / f"peers/demography_input_{sex}.csv", infer_schema_length=None
        ).with_columns(sex=pl.lit(sex))
        for sex in ("male", "female")
    )
    long = pl.concat(parts, how="vertical_relaxed").unpivot(
        index=["quantity", "age", "sex"], variable_name="year"
    )
    return (
        long.pivot("quantity", index=["year", "sex", "age"])
        .cast({"year": pl.Int64})
        .rename({"exposures": "exposure"}, strict=False)
    )


def test_lee_carter_matches_demography(data, france):
    peer = pl.read_csv(data / "peers/demography_leecarter.csv", infer_schema_length=None).filter(
        adjust="none"
    )
    ours = outsurv.forecast_parameters(france, model="lee_carter")
    for sex in ("male", "female"):
        for own, theirs in {
            "ax": "ax",
            "kt_loading": "bx",
            "kt": "kt",
            "kt_drift": "drift",
            "kt_sigma": "sigma",
        }.items():
            assert_allclose(
                ours.filter(sex=sex, parameter=own)["value"],
                peer.filter(sex=sex, quantity=theirs)["value"],
                rtol=0,
                atol=1e-8,
            )
        for start, theirs in (("fitted", "e0_jump_fit"), ("observed", "e0_jump_actual")):
            rates = outsurv.forecast(france, model="lee_carter", horizon=20, jump_rates=start)
            births = outsurv.life_table(rates, infant="coale_demeny", notes=True).filter(
                sex=sex, age=0
            )
            assert_allclose(
                births["ex"][1:], peer.filter(sex=sex, quantity=theirs)["value"], rtol=0, atol=1e-8
            )


def test_lee_carter_adjusted_to_deaths_matches_demography(data, france):
    peer = pl.read_csv(data / "peers/demography_leecarter.csv", infer_schema_length=None)
    ours = outsurv.forecast_parameters(france, model="lee_carter", adjust="dt")
    for sex in ("male", "female"):
        theirs = peer.filter(adjust="dt", sex=sex, quantity="kt")["value"]
        assert_allclose(ours.filter(sex=sex, parameter="kt")["value"], theirs, rtol=0, atol=1e-4)


@pytest.mark.filterwarnings("ignore:In backtests:outsurv.DataWarning")
def test_paths_have_the_limits_of_demography(data, france):
    peer = pl.read_csv(data / "peers/demography_leecarter.csv", infer_schema_length=None)
    peer = peer.filter(adjust="none", sex="male")
    rates = outsurv.forecast(france, model="lee_carter", horizon=20, paths=2000, seed=1)
    logs = np.log(rates.filter(sex="male", age=60)["mx"].to_numpy().reshape(2000, 21))
    change = (logs[:, -1] - logs[:, 0]) / peer.filter(quantity="bx")["value"][60]
    low, high = (peer.filter(quantity=f"kt_change_{end}80")["value"][-1] for end in ("lo", "hi"))
    # Three standard errors; without the error of the drift, 85% would be inside.
    assert ((low < change) & (change < high)).mean() == pytest.approx(0.8, abs=0.027)


def test_product_ratio_is_near_demography(data, france):
    peer = pl.read_csv(data / "peers/demography_coherent.csv", infer_schema_length=None).filter(
        quantity="e0_forecast", year=2038
    )
    ours = outsurv.period(outsurv.forecast(france, model="product_ratio", horizon=20)).filter(
        year=2038
    )
    for sex, value in peer["series", "value"].rows():
        assert ours[f"ex_{sex}"].item() == pytest.approx(value, abs=0.5)


@pytest.mark.parametrize(
    ("model", "age", "agreeing", "widening"), [("gompertz", 20, 84, 4), ("li_lee", 0, 80, 4)]
)
@pytest.mark.filterwarnings("ignore:.* of the cells have no deaths:outsurv.DataWarning")
def test_published_directions(data, hmd_counts, model, age, agreeing, widening):
    paper = pl.read_csv(data / "published/sexgap_direction.csv").drop_nulls(model)
    counts, seen = hmd_counts.filter(pl.col("year").is_between(1950, 1980)), []
    for code, jump_off, published in paper["code", "jump_off", model].rows():
        known = counts.filter(population=code)
        rates = outsurv.forecast(
            known, model=model, jump_off=jump_off, window=jump_off - 1949, horizon=5
        )
        table = outsurv.life_table(rates, ax="constant_hazard", notes=True).filter(age=age)
        gap = table.filter(sex="female")["ex"] - table.filter(sex="male")["ex"]
        seen.append((published, "widening" if gap[-1] > gap[0] else "narrowing"))
    assert sum(theirs == ours for theirs, ours in seen) >= agreeing
    assert seen.count(("widening", "widening")) >= widening


@pytest.mark.parametrize("model", MODELS[1:])
def test_a_series_of_centuries_jumps_off_near_the_observed_phi(hmd_counts, model):
    sweden = hmd_counts.filter(pl.col("year") <= 2019, population="SWE")
    fitted = outsurv.period(outsurv.forecast(sweden, model=model, horizon=0))["phi"].item()
    assert fitted == pytest.approx(outsurv.period(sweden)["phi"][-1], abs=0.02)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("code", "year"), [("ISL", 2018), ("LUX", 2019), ("BEL", 1935)])
@pytest.mark.filterwarnings("ignore:.* of the cells have no deaths:outsurv.DataWarning")
@pytest.mark.filterwarnings("ignore:Years that lack most ages:outsurv.DataWarning")
@pytest.mark.filterwarnings("ignore:.* mx at age 99 is far:outsurv.DataWarning")
def test_zeros_and_missing_years_are_forecast_alike_from_counts_and_from_rates(
    hmd_counts, model, code, year
):
    counts = hmd_counts.filter(pl.col("year") <= year, population=code)
    rates = counts.select("year", "sex", "age", mx=pl.col("deaths") / pl.col("exposure"))
    seen = outsurv.period(counts.filter(year=year), from_age=20)
    one, other = (
        outsurv.period(outsurv.forecast(frame, model=model, horizon=20), from_age=20)
        for frame in (counts, rates)
    )
    for column in ("ex_male", "ex_female"):
        assert one[column][0] == pytest.approx(seen[column].item(), abs=1.5)
        assert one[column][-1] > one[column][0]
        assert_allclose(one[column], other[column], rtol=0, atol=1)
