"""Cohorts and couples who age through the calendar years."""

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from outsurv import DataError, DataWarning
from outsurv.cli import main

# The made-up rates below follow this model exactly.
TRUE_MODEL = ("--model", "li_lee")
ABRIDGED = [0, 1, *range(5, 101, 5)]


def rates(year, sex):
    return oracle.rates({"male": 78, "female": 85}[sex]) * 0.99 ** (year - 1900)


def improving(years):
    return pl.concat(
        oracle.frame("mx", rates(y, "male"), rates(y, "female"), year=y) for y in years
    )


def repeated(table, years):
    return pl.concat(table.with_columns(year=pl.lit(year)) for year in years)


def diagonal(born, sex):
    return np.array(
        [(rates(born + x, sex)[x] + rates(born + x + 1, sex)[x]) / 2 for x in range(111)]
    )


def test_a_cohort_has_the_mean_of_the_two_years_in_which_it_lives_each_age():
    result = outsurv.by_cohort(
        improving(range(1900, 2021)).sample(fraction=1, shuffle=True, seed=1)
    )
    assert result.columns == ["sex", "cohort", "age", "mx"]
    for born, ages in ((1900, 111), (1909, 111), (1960, 60), (2018, 2)):
        found = result.filter(sex="male", cohort=born).sort("age")["mx"]
        assert found.to_list() == pytest.approx(diagonal(born, "male")[:ages], rel=1e-12)
    assert (result["cohort"].min(), result["cohort"].max()) == (1900, 2018)


def test_an_age_group_is_lived_in_one_more_year_than_its_width():
    table = pl.DataFrame({"age": [60, 65, 70], "mx": [0.01, 0.02, 0.1]})
    frame = repeated(table, range(2000, 2012)).with_columns(
        pl.col("mx") * (1 + (pl.col("year") - 2000) / 100)
    )
    found = outsurv.by_cohort(frame).filter(cohort=1940)["mx"].to_list()
    assert found == pytest.approx([0.01 * 1.025, 0.02 * 1.075, 0.1 * 1.105])


@pytest.mark.parametrize("columns", [["lx"], ["qx"], ["mx"], ["deaths", "exposure"]])
@pytest.mark.parametrize("ages", [None, ABRIDGED])
def test_rates_that_never_change_give_the_period_phi(columns, ages):
    table = outsurv.life_table(improving([1900]), ages=ages).with_columns(
        deaths="dx", exposure="Lx"
    )
    table = table.select("year", "sex", "age", *columns)
    its_rates = outsurv.life_table(table).select("sex", "age", "mx")
    cohorts = outsurv.cohort(outsurv.by_cohort(repeated(table, range(1900, 2020)).lazy())).collect()
    assert cohorts["phi"][0] == pytest.approx(outsurv.period(its_rates)["phi"].item(), abs=1e-7)


def test_a_future_continues_the_tables_with_each_of_its_draws():
    past, later = improving(range(1900, 1990)), improving(range(1980, 2080))
    future = pl.concat(later.with_columns(pl.col("mx") * (1 + d), draw=pl.lit(d)) for d in (1, 0))
    result = outsurv.by_cohort(past, future).filter(sex="female", cohort=1950)
    wanted = diagonal(1950, "female")
    assert result.filter(draw=0)["mx"].to_list() == pytest.approx(wanted)
    doubled = result.filter(draw=1)["mx"].to_numpy()
    assert doubled[:39] == pytest.approx(wanted[:39])
    assert doubled[40:] == pytest.approx(2 * wanted[40:])


def test_a_future_that_ends_at_a_lower_age_keeps_its_open_rate():
    future = improving(range(1990, 2080)).filter(pl.col("age") <= 100)
    result = outsurv.by_cohort(improving(range(1900, 1990)), future)
    found = result.filter(sex="male", cohort=1950, age=105)["mx"].item()
    assert found == pytest.approx((rates(2055, "male")[100] + rates(2056, "male")[100]) / 2)


def test_a_missing_year_voids_only_the_cohorts_that_lived_in_it():
    frame = improving(year for year in range(1900, 2030) if year != 1905)
    result = outsurv.cohort(outsurv.by_cohort(frame)).filter(pl.col("cohort") < 1910)
    assert result["phi"].is_null().to_list() == [True] * 6 + [False] * 4


def test_a_table_of_five_years_stands_for_each_of_them():
    frame = improving(range(1900, 2020, 5))
    with pytest.warns(DataWarning, match="5 years apart"):
        result = outsurv.by_cohort(frame)
    found = result.filter(sex="male", cohort=1900, age=72)["mx"].item()
    assert found == pytest.approx(rates(1970, "male")[72])
    labelled = frame.with_columns(year=pl.format("{}-{}", "year", pl.col("year") + 4))
    assert outsurv.by_cohort(labelled).equals(result)


def test_tables_that_cannot_be_followed_name_the_cause():
    past = improving(range(1900, 1910))
    with pytest.raises(DataError, match="consecutive years"):
        outsurv.by_cohort(improving([1900]))
    with pytest.raises(DataError, match="same age groups"):
        outsurv.by_cohort(past, outsurv.regroup(improving([1910]), ABRIDGED))
    with pytest.raises(DataError, match="future has no rates for sex=female"):
        outsurv.by_cohort(past, improving([1910]).filter(sex="male"))
    with pytest.raises(DataError, match="more than one row for age 0 in 1910"):
        outsurv.by_cohort(past, improving([1910, 1910]))


def test_the_hmds_period_tables_give_the_phi_of_its_cohort_tables(data, hmd_period):
    with pytest.warns(DataWarning, match="population=BEL"):
        ours = outsurv.cohort(outsurv.by_cohort(hmd_period))
    theirs = outsurv.cohort(outsurv.read(data / "hmd/cohort.zip"))
    both = ours.join(theirs, on=["population", "cohort"])
    errors = (both["phi"] - both["phi_right"]).drop_nulls().abs()
    assert len(errors) > 700
    assert errors.mean() <= 0.001


@pytest.mark.parametrize("ages", [None, ABRIDGED])
@pytest.mark.parametrize("columns", [["lx"], ["qx", "ax"], ["mx"]])
def test_a_couple_on_rates_that_never_change_is_that_of_one_year(ages, columns):
    table = outsurv.life_table(improving([1900]), ages=ages).select("year", "sex", "age", *columns)
    result = outsurv.couple(
        repeated(table, range(2000, 2060)), 67, 64.5, start=2005, dependence=0.2
    )
    wanted = outsurv.couple(table, 67, 64.5, dependence=0.2)
    assert result.columns == ["start", *wanted.columns[1:]]
    assert result.row(0)[1:-1] == pytest.approx(wanted.row(0)[1:-1], abs=1e-9)


def test_each_partner_meets_each_later_age_in_a_later_year():
    def met(sex, age):
        return [rates(2000 + max(x - age, 0), sex)[x] for x in range(111)]

    wanted = outsurv.couple(oracle.frame("mx", met("male", 67), met("female", 64)), 67, 64)
    result = outsurv.couple(improving(range(1990, 2060)).lazy(), 67, 64, start=2000).collect()
    assert result.row(0)[1:] == pytest.approx(wanted.row(0), abs=1e-9)


def test_a_couple_who_outlive_the_years_keep_the_last_rates_with_a_note():
    with pytest.warns(DataWarning, match="rates of 2001 were held"):
        result = outsurv.couple(improving([2000, 2001]), 67, 64, start=2001)
    assert result["phi"].item() == pytest.approx(
        outsurv.couple(improving([2001]), 67, 64)["phi"].item()
    )
    assert result["note"].item() == "there are no rates for 2002, so those of 2001 were used"
    with pytest.raises(DataError, match="start is 1999, and the first year is 2000"):
        outsurv.couple(improving([2000, 2001]), 67, 64, start=1999)


@pytest.fixture
def command(tmp_path):
    """Run a command on steadily improving tables up to 2019."""

    def run(name, *flags, frame=None):
        source, out = tmp_path / "in.parquet", tmp_path / "out.parquet"
        (improving(range(1900, 2020)) if frame is None else frame).write_parquet(source)
        assert main([name, str(source), *flags, "-o", str(out)]) == 0
        return pl.read_parquet(out)

    return run


def test_the_command_completes_a_cohort_and_says_how_much_is_forecast(command):
    flags = [
        "--from-period",
        "--where",
        "cohort=1900,1960",
        "--draws",
        "20",
        "--seed",
        "1",
        *TRUE_MODEL,
    ]
    result = command("cohort", *flags)
    dead, living = result.rows(named=True)
    assert (dead["forecast_share"], dead["phi_low"], dead["phi_high"]) == (0, None, None)
    deaths = [oracle.deaths(diagonal(1960, sex), sex) for sex in ("male", "female")]
    assert living["phi"] == pytest.approx(oracle.phi(*deaths), abs=0.003)
    assert living["forecast_share"] == pytest.approx(deaths[0][59:].sum() * deaths[1][59:].sum())


def test_the_limits_of_a_living_cohort_come_from_seeded_paths(command):
    flags = ["--from-period", "--where", "cohort=1960,2000", "--draws", "50", "--seed", "1"]
    result = command("cohort", *flags, frame=outsurv.demo_data())
    older, younger = result.rows(named=True)
    assert older["phi_low"] < older["phi"] < older["phi_high"]
    assert older["phi_high"] - older["phi_low"] < younger["phi_high"] - younger["phi_low"]
    assert command("cohort", *flags, frame=outsurv.demo_data()).equals(result)


def test_from_a_later_age_the_command_follows_those_born_before_the_data(command):
    flags = ["--from-period", "--where", "cohort=1880", "--from-age", "60"]
    deaths = [oracle.deaths(diagonal(1880, sex), sex)[60:] for sex in ("male", "female")]
    assert command("cohort", *flags)["phi"].item() == pytest.approx(oracle.phi(*deaths))


def test_age_groups_give_the_command_the_phi_of_single_years(command):
    single = outsurv.demo_data().filter(pl.col("year").is_between(1960, 2019))
    groups = outsurv.life_table(single, ages=ABRIDGED).select("year", "sex", "age", "mx")
    flags = ["--from-period", "--where", "cohort=1960", "--draws", "10"]
    of_groups, of_single = (
        command("cohort", *flags, frame=f)["phi"].item() for f in (groups, single)
    )
    assert of_groups == pytest.approx(of_single, abs=0.002)


def test_the_couple_command_forecasts_the_years_that_are_missing(command):
    result = command("couple", "--age-male", "67", "--age-female", "64", "--start", "2026")
    wanted = outsurv.couple(improving(range(2026, 2080)), 67, 64, start=2026)
    assert result["years_together"].item() == pytest.approx(
        wanted["years_together"].item(), rel=0.01
    )
    assert result["note"].item() is None
