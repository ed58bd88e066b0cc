"""Cohorts and couples whose lives a forecast completes."""

from datetime import date

import outsurv
import polars as pl
import pytest
from helpers import oracle
from helpers.said import with_warnings
from outsurv import DataError, DataWarning
from outsurv.cli import main
from polars.testing import assert_frame_equal

USA = outsurv.demo_data()
BEFORE_2020 = USA.filter(pl.col("year").is_between(1950, 2019))
COMPLETED = {"from_period": True, "model": "ratio_trend", "draws": 20, "seed": 1}
FORECAST = "The years after the data are a forecast by ratio_trend"


def test_a_completed_cohort_is_that_of_the_forecast_and_by_cohort():
    result = outsurv.cohort(BEFORE_2020, born=1960, ci=0.8, **COMPLETED)

    def by_hand(**paths):
        future = outsurv.forecast(BEFORE_2020, model="ratio_trend", horizon=52, **paths)
        return outsurv.cohort(outsurv.by_cohort(BEFORE_2020, future).filter(cohort=1960))

    assert result["phi"].item() == pytest.approx(by_hand()["phi"].item(), abs=1e-12)
    limits = outsurv.quantiles(by_hand(paths=20, seed=1), levels=[0.1, 0.9])["phi"]
    # The draws of φ are kept in single precision.
    assert result["phi_low", "phi_high"].row(0) == pytest.approx(limits.to_list(), abs=1e-6)


def test_years_left_out_at_the_end_do_not_shorten_the_forecast():
    tables = USA.filter(pl.col("year") >= 1950)
    result = outsurv.cohort(tables, born=1960, leave_out=range(2005, 2023), **COMPLETED)
    future = outsurv.forecast(tables, model="ratio_trend", jump_off=2004, horizon=70)
    wanted = outsurv.cohort(outsurv.by_cohort(tables, future).filter(cohort=1960))
    assert result["phi", "ex_female"].row(0) == pytest.approx(wanted["phi", "ex_female"].row(0))


def test_a_lazy_frame_gives_the_eager_result():
    options = {"born": [1960, 1970], "from_age": [0, 40], **COMPLETED}
    eager, lazy = (outsurv.cohort(f, **options) for f in (BEFORE_2020, BEFORE_2020.lazy()))
    assert_frame_equal(lazy.filter(cohort=1960).collect(), eager.filter(cohort=1960))
    with pytest.warns(DataWarning, match=FORECAST):
        eager, lazy = (
            outsurv.couple(f, 70, 66, start=2020, model="ratio_trend")
            for f in (BEFORE_2020, BEFORE_2020.lazy())
        )
        assert_frame_equal(lazy.collect(), eager)


def test_a_default_model_and_limits_that_do_not_hold_are_warned_of():
    with pytest.warns(DataWarning, match=r"forecast by ratio_trend; model \(--model\)"):
        outsurv.cohort(BEFORE_2020, born=1960, **COMPLETED | {"model": None})
    with pytest.warns(DataWarning, match="held only 28–71%"):
        outsurv.cohort(BEFORE_2020, born=1960, **COMPLETED | {"model": "li_lee"})


def test_a_year_of_birth_that_cannot_be_followed_is_named():
    with pytest.warns(DataWarning, match="do not follow those born in 1900"):
        assert outsurv.cohort(BEFORE_2020, born=[1900, 1960], **COMPLETED).height == 1
    with pytest.raises(DataError, match=r"no cohort born in 1900 .* give a from_age"):
        outsurv.cohort(BEFORE_2020, born=1900, **COMPLETED)
    assert outsurv.cohort(BEFORE_2020, born=1900, from_age=50, **COMPLETED)["phi"].count() == 1
    with pytest.raises(ValueError, match="born must name a year"):
        outsurv.cohort(BEFORE_2020, born=[], **COMPLETED)
    with pytest.raises(ValueError, match="A year of born must be a whole number"):
        outsurv.cohort(BEFORE_2020, born="1960", **COMPLETED)


def projection(ages):
    """The same tables from 1950 to 2100, and the share of pairs who both reach each age."""
    table = outsurv.life_table(oracle.frame("mx", oracle.rates(78), oracle.rates(85)), ages=ages)
    table = table.select("sex", "age", "mx")
    alive = outsurv.life_table(table, radix=1).group_by("age").agg(pl.col("lx").product())
    return pl.concat(table.with_columns(year=y) for y in range(1950, 2101)), dict(alive.rows())


@pytest.mark.parametrize(
    ("ages", "first_forecast"), [(None, 69), ([0, 1, *range(5, 101, 5)], 70)], ids=["1", "5"]
)
def test_forecast_share_follows_observed_until_and_not_the_clock(ages, first_forecast):
    tables, both_alive = projection(ages)
    options = {"from_period": True, "born": 1950}
    stated = outsurv.cohort(tables, observed_until=2019, **options)
    assert stated["forecast_share"].item() == pytest.approx(both_alive[first_forecast])
    assert stated["phi_low", "phi_high"].row(0) == (None, None)
    assert date.today().year > 2020
    with pytest.warns(DataWarning, match="taken to begin in 2020.*observed_until"):
        assert_frame_equal(outsurv.cohort(tables, **options), stated)
    later = outsurv.cohort(tables, observed_until=2030, **options)
    assert later["forecast_share"].item() == pytest.approx(both_alive[80])


def test_swedens_cohort_of_1950_in_the_uns_tables_of_2019(data):
    def completed():
        tables = outsurv.read([data / "wpp/mxM.txt", data / "wpp/mxF.txt"])
        return outsurv.cohort(tables.filter(population="Sweden"), from_period=True, born=1950)

    result, said = with_warnings(completed)
    assert round(result["forecast_share"].item(), 3) == 0.679
    assert any("observed_until" in text for text in said)


def test_a_couple_without_a_model_is_warned_of_and_the_remedy_gives_the_commands_answer():
    with pytest.warns(DataWarning, match='rates of 2022 were held.*model="ratio_trend"'):
        held = outsurv.couple(USA, 40, 38, start=2022)
    assert held.row(0)[2:6] == pytest.approx(outsurv.couple(USA, 40, 38).row(-1)[2:6])
    result, said = with_warnings(
        lambda: outsurv.couple(USA, 40, 38, start=2022, model="ratio_trend")
    )
    years = (frame["years_together"].item() for frame in (held, result))
    assert [round(together, 1) for together in years] == [33.2, 37.8]
    assert said[1:] == [f"{FORECAST}."]


def test_a_couple_whose_lives_end_within_the_years_needs_no_forecast():
    plain = outsurv.couple(USA, 70, 66, start=1950)
    result, said = with_warnings(lambda: outsurv.couple(USA, 70, 66, start=1950, model="li_lee"))
    assert_frame_equal(result, plain)
    assert said == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--age-male 40 --age-female 38 --start 20260", "start must be a whole number"),
        ("--age-male 40 --age-female 38 --start 9000", "start is 9000, and the tables end in 2019"),
        ("--age-male 40 --age-female 38 --start 1026", "start is 1026, and the first year is 1950"),
        ("--age-male nan --age-female 38 --start 2026", "age_male must be a finite number"),
        ("--age-male 40 --age-female inf --start 2026", "age_female must be a finite number"),
        ("--age-male -4 --age-female 38 --start 2026", "age_male cannot be negative"),
    ],
)
def test_a_slip_in_a_couples_flags_is_blamed_on_that_flag(tmp_path, capsys, flags, message):
    BEFORE_2020.write_parquet(tmp_path / "in.parquet")
    assert main(["couple", str(tmp_path / "in.parquet"), *flags.split()]) != 0
    assert f"Error: {message}" in capsys.readouterr().err
