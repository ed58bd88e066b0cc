"""Doubtful data are noted, sound data are not, and what holds for every row is said once."""

import warnings

import outsurv
import polars as pl
import pytest
from helpers import damage
from outsurv import DataWarning
from outsurv.cli import main
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("error::outsurv.DataWarning")
US = outsurv.demo_data()
ONE = US.filter(year=2019)
ABRIDGED = [0, 1, *range(5, 90, 5)]
AGE, MALE = pl.col("age"), pl.col("sex") == "male"
COUNTS = ONE.select("sex", "age", deaths="dx", exposure="Lx")
GROUPED = outsurv.regroup(COUNTS, ABRIDGED)


def column(name, tables=ONE):
    return tables.select("year", "sex", "age", name)


def changed(frame, name, where, value):
    return frame.with_columns(pl.when(where).then(value).otherwise(name).alias(name))


def typo(frame, name, age, factor):
    return changed(frame, name, MALE & (age == AGE), pl.col(name) * factor)


def open_interval(deaths):
    """Women at 85+ with so many deaths in 150 person-years."""
    cell = ~MALE & (AGE == 85)
    return changed(changed(GROUPED, "deaths", cell, deaths), "exposure", cell, 150.0)


ABRIDGED_TABLES = outsurv.life_table(ONE, ages=ABRIDGED)
SWAPPED = column("qx").with_columns(pl.col("sex").replace({"male": "female", "female": "male"}))
SLIPS = {
    "deaths cut in one sex": (column("dx").filter(MALE | (AGE <= 80)), "female: .*cut short"),
    "deaths cut in both": (column("dx").filter(AGE <= 90), "stops early, at age 90"),
    "a last number cut": (
        changed(column("lx").filter(MALE | (AGE <= 70)), "lx", ~MALE & (AGE == 70), 83.0),
        "female: .*at age 70.*cut short",
    ),
    "probabilities cut": (column("qx").filter(AGE <= 85), "stops early, at age 85"),
    "a closed last age": (COUNTS.filter(AGE.is_between(40, 76)), "stops early, at age 76"),
    "a closed last group": (GROUPED.filter(AGE <= 75), "stops early, at age 75"),
    "a high qx": (typo(column("qx"), "qx", 80, 10), "^male: qx at age 80 is far higher"),
    "a high infant qx": (typo(column("qx"), "qx", 0, 10), "^male: qx at age 0 is far higher"),
    "a high dx": (typo(column("dx"), "dx", 50, 10), "^male: dx at age 50 is far higher"),
    "a high group": (typo(column("qx", ABRIDGED_TABLES), "qx", 60, 10), "qx at age 60 .* higher"),
    "a low group": (typo(column("mx", ABRIDGED_TABLES), "mx", 75, 0.1), "mx at age 75 .* lower"),
    "a low exposure": (typo(COUNTS, "exposure", 70, 0.1), "exposure at age 70 is far higher"),
    "swapped sexes": (SWAPPED, "over 0.54 .* sexes may be swapped"),
    "rates in percent": (column("mx").with_columns(pl.col("mx") * 100), "in percent"),
    "rates a tenth": (column("mx").with_columns(pl.col("mx") / 10), "lives so long"),
    "one cause": (GROUPED.with_columns(pl.col("deaths") * 0.06), "lives so long.*one cause"),
    "px for qx": (column("qx").with_columns(qx=1 - pl.col("qx")), "young"),
    "midpoints": (
        column("mx", outsurv.life_table(ONE, ages=range(0, 105, 5))).with_columns(AGE + 2.5),
        "midpoints",
    ),
    "a deleted row": (column("qx").filter(AGE != 70), "interval at age 69 is wider"),
    "an impossible open rate": (open_interval(1.0), "female: .*85\\+ is too low"),
}


@pytest.mark.parametrize("measures", [None, ()])
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_beside_its_result(slip, measures):
    frame, note = SLIPS[slip]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Some of these φ rest on so few deaths")
        result = outsurv.period(frame, measures=measures)
        assert_frame_equal(outsurv.period(frame.lazy(), measures=measures).collect(), result)
    assert result["phi"].count() == 1
    assert result["note"].str.contains(note).item(), result["note"].item()


SPIKED = typo(column("mx", US.filter(pl.col("year") >= 2010)), "mx", 80, 10)


@pytest.mark.parametrize(
    "verb",
    [
        outsurv.period,
        outsurv.sensitivity,
        lambda frame, **options: outsurv.compare(frame, "year", 2010, 2019, **options),
        lambda frame, **options: outsurv.subgroups(frame, "year", **options),
        lambda frame, **options: outsurv.against(frame, "year", 2019, **options),
        lambda frame, **options: outsurv.couple(frame, 60, 60, **options),
        lambda frame, **options: outsurv.decompose(frame, 2010, 2019, **options),
        lambda frame, **options: outsurv.life_table(frame, notes=True, **options),
    ],
)
def test_every_verb_has_the_screen_and_can_turn_it_off(verb):
    assert verb(SPIKED)["note"].str.contains("mx at age 80").any()
    assert verb(SPIKED, check=False)["note"].count() == 0


@pytest.mark.parametrize(
    "verb",
    [
        outsurv.sexgap.by_age,
        lambda frame: outsurv.forecast(frame, model="lee_carter", jump_off=2019),
    ],
)
def test_the_models_warn_of_doubtful_tables(verb):
    with pytest.warns(DataWarning, match="year=2010: male: mx at age 80.*12 more"):
        verb(SPIKED)


def test_the_command_line_and_batch_have_the_screen(tmp_path, capsys):
    SPIKED.write_parquet(path := tmp_path / "rates.parquet")
    for flags, notes in (([], 13), (["--no-check"], 0)):
        assert main(["period", str(path), *flags]) == 0
        assert capsys.readouterr().out.count("mx at age 80") == notes
    assert_frame_equal(outsurv.batch(path, tmp_path / "out").collect(), outsurv.period(SPIKED))


@pytest.mark.parametrize(
    "frame",
    [
        *(column(name, US) for name in ("lx", "dx", "qx", "mx")),
        GROUPED,
        outsurv.regroup(COUNTS, range(86)),
        outsurv.regroup(COUNTS, range(96)),
        outsurv.regroup(COUNTS, [0, 1, *range(5, 95, 10)]),
        column("qx").filter(AGE <= 100),
        changed(COUNTS, "exposure", MALE & (AGE > 105), 0.0),
        column("lx").filter(MALE | (AGE <= 105)),
    ],
)
def test_nothing_is_said_where_nothing_is_at_stake(frame):
    assert outsurv.period(frame)["note"].count() == 0


@pytest.mark.parametrize("name", ["lx", "dx", "qx", "mx"])
def test_an_open_interval_at_85_is_not_doubted(name):
    assert outsurv.period(column(name, ABRIDGED_TABLES), measures=())["note"].item() is None


def test_a_doubt_below_from_age_is_not_repeated():
    notes = outsurv.period(SPIKED.filter(year=2019), from_age=[0, 80, 81])["note"]
    assert notes.is_not_null().to_list() == [True, True, False]


def test_chance_in_small_counts_is_no_spike():
    town = GROUPED.with_columns(pl.col("deaths", "exposure") / 5000)
    with pytest.warns(DataWarning, match="standard error is over 2 points.*ci=.*smooth"):
        assert outsurv.period(typo(town, "deaths", 70, 4))["note"].item() is None
    assert "age 70" in outsurv.period(typo(GROUPED, "deaths", 70, 4))["note"].item()


def test_noise_is_warned_of_just_where_the_standard_error_is_over_2_points():
    for people, noisy in ((1 / 200, False), (1 / 500, True)):
        town = GROUPED.with_columns(pl.col("deaths", "exposure") * people)
        assert (outsurv.period(town, ci=0.95)["phi_se"].item() > 0.02) == noisy
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            outsurv.period(town, measures=())
        assert len(caught) == noisy


def test_an_impossible_open_rate_gives_the_extrapolated_tail():
    with_none, with_one = (outsurv.period(open_interval(n))["ex_female"].item() for n in (0.0, 1.0))
    assert with_one == pytest.approx(with_none, abs=0.05)
    assert with_one == pytest.approx(ONE.filter(sex="female", age=0)["ex"].item(), abs=1)
    assert outsurv.period(open_interval(1.0), check=False)["ex_female"].item() > 150


@pytest.mark.parametrize("method", ["delta", "chiang", "bootstrap"])
def test_no_life_expectancy_has_a_negative_limit(method):
    result = outsurv.period(open_interval(0.2), ci=0.95, ci_method=method, check=False)
    assert 0 <= result["ex_female_low"].item() <= result["ex_female"].item()


@pytest.mark.parametrize("method", ["delta", "bootstrap"])
def test_where_all_pairs_are_ties_phi_has_no_interval(method):
    row = outsurv.period(GROUPED, from_age=85, ci=0.95, ci_method=method).row(0, named=True)
    assert (row["phi"], row["phi_se"], row["phi_low"], row["phi_high"]) == (0.5, None, None, None)
    assert "all pairs are ties" in row["note"]
    assert row["ex_male_low"] < row["ex_male"]


def test_a_choice_in_every_row_is_one_warning(tmp_path):
    survivors = column("lx", outsurv.life_table(US.filter(pl.col("year") >= 2010), ages=ABRIDGED))
    survivors.write_parquet(tmp_path / "tables.parquet")
    results = []
    for compute in (
        lambda: outsurv.period(survivors),
        lambda: outsurv.period(survivors.lazy()).collect(),
        lambda: outsurv.batch(tmp_path / "tables.parquet", tmp_path / "out", rows_per_part=38),
    ):
        with pytest.warns(DataWarning, match="In every row: .*85\\+.*extrapolated") as caught:
            results.append(compute().lazy().collect().sort("year"))
        assert (len(caught), results[-1]["note"].count()) == (1, 0)
        assert_frame_equal(results[-1], results[0])
    assert "extrapolated" in outsurv.period(survivors.filter(year=2019))["note"].item()


def test_a_side_is_named_by_its_label():
    races = pl.concat(
        [
            column("mx").with_columns(race=pl.lit("White")),
            SPIKED.filter(year=2019).with_columns(race=pl.lit("$1")),
        ]
    )
    across = outsurv.subgroups(races, "race").filter(race_a="$1", race_b="White")
    assert across["note"].item().startswith("$1 male: mx at age 80")
    plain = outsurv.subgroups(races, "race", across=None).filter(race_a="White", race_b="$1")
    assert plain["note"].drop_nulls().item().startswith("$1: mx at age 80")


def test_kannisto_on_too_few_groups_says_so():
    assert "too few age groups" in outsurv.period(GROUPED, old_age="kannisto")["note"].item()


def test_a_year_taken_for_a_year_of_birth_is_warned_of():
    with pytest.warns(DataWarning, match="year was taken as the year of birth"):
        assert outsurv.cohort(ONE)["phi"].item() == outsurv.period(ONE)["phi"].item()


def assert_damage_is_told(tables):
    trials = damage.trials(tables, each=60, seed=7)
    told = damage.notable(trials).group_by("kind").agg(pl.col("told").mean(), pl.len())
    assert told["len"].min() > 50
    assert told["told"].min() >= 0.9
    assert trials["false_note"].mean() < 0.02


def test_nine_in_ten_slips_that_move_phi_are_told():
    assert_damage_is_told(US.filter(pl.col("year") >= 1970))


def test_nine_in_ten_slips_are_told_in_any_population(hmd_period):
    assert_damage_is_told(hmd_period.filter(pl.col("year") >= 1970, pl.col("year") % 10 == 4))


def test_few_national_tables_have_a_note(data, hmd_period, hmd_counts):
    with pytest.warns(DataWarning, match="exact repeats"):
        rates = outsurv.read(data / "wpp/mx?.txt")
    for tables in (hmd_period, hmd_counts, rates):
        result = outsurv.period(tables)
        assert result["note"].count() < 0.02 * result.height


def test_real_open_intervals_are_told_from_closed_ones(data):
    with pytest.warns(DataWarning) as caught:
        towns = outsurv.period(outsurv.read(data / "downloads/portugal_towns"))
        nation = outsurv.period(outsurv.read(data / "downloads/nz_counts"))
    assert sum("standard error" in str(warning.message) for warning in caught) == 1
    assert not pl.concat([towns["note"], nation["note"]]).str.contains("unfinished").any()
    rows = pl.read_csv(next((data / "downloads/us_ages_40_to_76").glob("*.csv")))
    sex = pl.col("gnd").replace({"F": "female", "M": "male"})
    result = outsurv.period(
        rows.select("year", "age", sex=sex, deaths="cdc_dead", exposure="cdc_pop")
    )
    assert result["note"].str.contains("stops early, at age 76").sum() == result.height
    # The HMD has 41.0 years for women of 40 in 2001.
    assert result.filter(year=2001)["ex_female"].item() == pytest.approx(41.0, abs=1)


@pytest.mark.parametrize(
    ("ages", "hole"),
    [
        ([0, 1, 20, *range(30, 95, 5)], None),
        ([0, 1, *range(25, 95, 5)], None),
        ([0, 1, *range(15, 95, 5)], 1),
        ([0, 1, *range(20, 95)], 1),
        ([0, 1, 20, 25, 30, *range(40, 95, 5)], 30),
    ],
)
def test_a_lumped_childhood_is_no_hole(ages, hole):
    rates = outsurv.regroup(outsurv.demo_data().filter(year=2019), ages).select("sex", "age", "mx")
    note = outsurv.period(rates)["note"].item()
    assert note is None if hole is None else f"interval at age {hole} is wider" in note
