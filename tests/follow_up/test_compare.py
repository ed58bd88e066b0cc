"""`follow_up` and `kaplan_meier`: people of whom some are still alive."""

import os
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import outsurv
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outsurv import DataError, DataWarning, follow_up, kaplan_meier
from polars.testing import assert_frame_equal
from scipy import integrate, stats

pytestmark = pytest.mark.filterwarnings("error::outsurv.DataWarning")

SLOPE, MALE, FEMALE = 0.1, 4e-5, 2.4e-5


def people(*rows):
    return pl.DataFrame(rows, ["sex", "entry", "exit", "died"], orient="row")


def gompertz(level, entry, hazard):
    """The years from `entry` in which the cumulative hazard reaches `hazard`."""
    return np.log1p(SLOPE * hazard / (level * np.exp(SLOPE * entry))) / SLOPE


def study(size, seed=0, samples=1):
    """`size` people of each sex, who enter at 50 to 85 and are followed for 5 to 15 years."""
    random, n = np.random.default_rng(seed), 2 * size * samples
    is_male, entry = np.arange(n) % 2 == 0, random.uniform(50, 85, n)
    life = gompertz(np.where(is_male, MALE, FEMALE), entry, random.exponential(size=n))
    followed = random.uniform(5, 15, n)
    return pl.DataFrame(
        {
            "sample": np.arange(n) // (2 * size),
            "sex": pl.Series(["female", "male"]).gather(is_male.astype(np.uint8)),
            "entry": entry,
            "exit": entry + np.minimum(life, followed),
            "died": life < followed,
        }
    )


def true_phi(first, last, male=MALE, female=FEMALE):
    """With proportional hazards, the pairs that are decided are shared as the hazards are."""
    undecided = np.exp(-(male + female) / SLOPE * (np.exp(SLOPE * last) - np.exp(SLOPE * first)))
    return (1 - undecided) * female / (male + female) + undecided / 2


def coverage(result, truth):
    holds = (result["phi_low"] <= truth) & (result["phi_high"] >= truth)
    return holds.fill_null(False).mean()


@pytest.mark.parametrize(
    ("name", "pair", "ages", "phi", "error", "undecided"),
    [
        ("flchain", None, (55, 95), 0.398018, 0.011175, 0.005755),
        ("oldmort", None, (60, 90), 0.446044, 0.011850, 0.001257),
        ("channing", None, (70, 95), 0.399068, 0.050756, 0.008216),
        ("annuitant_couples", None, (65, 90), 0.354614, 0.014411, 0.114708),
        ("annuitant_couples", "couple", (65, 90), 0.301674, None, 0.162025),
    ],
)
def test_real_studies_give_their_reference_values(data, name, pair, ages, phi, error, undecided):
    records = pl.read_csv(data / f"follow_up/{name}.csv", infer_schema_length=None)
    found = follow_up(records, pair=pair, from_age=ages[0], to_age=ages[1], errors="null")
    assert found.select("phi", "undecided").row(0) == pytest.approx((phi, undecided), abs=2e-6)
    assert error is None or found["phi_se"].item() == pytest.approx(error, abs=2e-6)
    assert "serve" not in (found["note"].item() or "")


def test_a_small_study_gives_what_is_worked_out_by_hand():
    records = people(
        *[("male", 0, 2, 1), ("male", 0, 2, 0), ("male", 0, 9, 0), ("male", 2, 5, 1)],
        *[("female", 0, 5, 1), ("female", 0, 9, 0), ("female", 1, 9, 0), ("female", 3, 9, 0)],
    )
    # At 2, q_A is 1/3: who leaves then is at risk, and who enters is not. At 5, q is 1/2 and 1/4.
    found = follow_up(records).row(0, named=True)
    assert found["phi"] == pytest.approx(0.5 + (-1 / 3 + 2 / 3 * (1 / 4 - 1 / 2)) / 2)
    assert found["undecided"] == pytest.approx(2 / 3 * 1 / 2 * 3 / 4)
    # The margin's slopes by the three q are −3/4, −2/3 and 2/3.
    variance = 9 / 16 * 2 / 27 + 4 / 9 * 1 / 8 + 4 / 9 * 3 / 64
    assert found["phi_se"] == pytest.approx(variance**0.5 / 2)
    assert list(found) == [
        *("from_age", "to_age", "phi", "phi_se", "phi_low", "phi_high", "undecided"),
        *("deaths_a", "deaths_b", "note"),
    ]
    assert [found[name] for name in ("to_age", "deaths_a", "deaths_b", "note")] == [9, 2, 1, None]
    assert follow_up(records, from_age=2, to_age=5)["phi"].item() == pytest.approx(0.375)
    assert "phi_se" not in follow_up(records, ci=None).columns


LIVES = st.lists(st.tuples(st.integers(1, 12), st.integers(1, 5)), min_size=1, max_size=20)


@given(LIVES, LIVES)
def test_with_every_life_over_it_is_phi_samples(males, females):
    rows = [("male", *life) for life in males] + [("female", *life) for life in females]
    records = pl.DataFrame(rows, ["sex", "exit", "w"], orient="row").with_columns(died=True)
    (x, of_x), (y, of_y) = zip(*males, strict=True), zip(*females, strict=True)
    assert follow_up(records)["phi"].item() == pytest.approx(outsurv.phi_samples(x, y))
    weighted = outsurv.phi_samples(x, y, weights=(of_x, of_y))
    assert follow_up(records, weight="w")["phi"].item() == pytest.approx(weighted)


# 2,000 samples tell coverage to ±1 point, and 600 to ±1.8.
@pytest.mark.parametrize(("size", "samples"), [(100, 2000), (1000, 2000), (10_000, 600)])
def test_intervals_hold_the_truth_in_95_percent_of_studies(size, samples):
    studies = (study(size, seed, samples // 10) for seed in range(10))
    result = pl.concat(follow_up(part, by="sample", from_age=60, to_age=90) for part in studies)
    assert 0.93 <= coverage(result, true_phi(60, 90)) <= 0.97


def test_intervals_hold_when_the_frail_are_oversampled_and_weighted():
    random, size, samples = np.random.default_rng(1), 1200, 1500
    is_male, is_frail = np.arange(size * samples) % 2 == 0, random.random(size * samples) < 0.7
    rate = np.where(is_male, 1.5, 1) * np.where(is_frail, 4, 1)
    life = random.exponential(1 / rate)
    records = pl.DataFrame(
        {
            "sample": np.arange(size * samples) // size,
            "male": is_male,
            "exit": np.minimum(life, 1),
            "died": life < 1,
            "w": np.where(is_frail, 0.2 / 0.7, 0.8 / 0.3),
        }
    )
    shares = [(4, 0.2), (1, 0.8)]
    truth = sum(
        p * r * (b / (1.5 * a + b) + (0.5 - b / (1.5 * a + b)) * np.exp(-1.5 * a - b))
        for a, p in shares
        for b, r in shares
    )
    result = follow_up(records, "male", True, False, weight="w", by="sample")
    assert 0.93 <= coverage(result, truth) <= 0.97


@pytest.mark.parametrize("size", [100, 1000])
def test_intervals_hold_within_pairs_whose_lives_are_dependent(size):
    """Partners share a gamma frailty. She is three years younger, and they enter late."""
    random, n = np.random.default_rng(2), 1000 * size
    entry, hers = random.uniform(50, 85, n), FEMALE * np.exp(-3 * SLOPE)

    def hazard(age):
        return (MALE + hers) / SLOPE * np.exp(SLOPE * age)

    frailty = random.gamma(2, 1 / (2 + hazard(entry)))  # Of the couples who live to enter.
    followed = random.uniform(5, 15, n)
    partners = []
    for sex, level, younger in (("male", MALE, 0), ("female", hers, 3)):
        life = gompertz(level * frailty, entry, random.exponential(size=n))
        spells = {"entry": entry - younger, "exit": entry - younger + np.minimum(life, followed)}
        partners.append(
            pl.DataFrame(spells | {"died": life < followed, "couple": range(n)}).with_columns(
                sex=pl.lit(sex), sample=pl.col("couple") // size
            )
        )
    undecided = ((2 + hazard(60)) / (2 + hazard(90))) ** 2
    truth = (1 - undecided) * hers / (MALE + hers) + undecided / 2
    result = follow_up(pl.concat(partners), pair="couple", by="sample", from_age=60, to_age=90)
    assert 0.93 <= coverage(result, truth) <= 0.97


def test_within_pairs_it_is_the_share_of_pairs_that_a_wins():
    """Correlated normal lives: far from the φ of strangers."""
    random = np.random.default_rng(3)
    lives = random.multivariate_normal([77, 80], [[64, 56], [56, 64]], 4000)
    records = pl.DataFrame(
        {"twins": np.arange(8000) // 2, "sex": ["male", "female"] * 4000, "exit": lives.ravel()}
    ).with_columns(died=1)
    found = follow_up(records, pair="twins").row(0, named=True)
    assert found["phi"] == pytest.approx((lives[:, 0] > lives[:, 1]).mean())
    assert abs(found["phi"] - stats.norm.cdf(-3 / 4)) < 3 * found["phi_se"]


@pytest.mark.parametrize("dtype", [pl.Float64, pl.Float32])
def test_partners_are_compared_in_time_since_entry_and_bad_pairs_are_told(dtype):
    records = people(
        *[("male", 60.1, 60.4, 1), ("female", 57.7, 58.0, 1)],  # On one day.
        *[("male", 60.1, 61.0, 0), ("male", 61.0, 65.1, 1), ("female", 70.0, 72.0, 1)],
        *[("male", 60.1, 62.0, 1), ("male", 60.0, 61.0, 1), ("female", 60.0, 62.0, 1)],
    ).with_columns(pl.col("entry", "exit").cast(dtype), couple=pl.Series([*"aabbbc", None, None]))
    found = follow_up(records, pair="couple").row(0, named=True)
    assert found["phi"] == 0.75
    assert "3 rows with no partner" in found["note"]
    with pytest.raises(DataError, match=r"spells overlap.*couple=b"):
        follow_up(pl.concat([records, records[2]]), pair="couple")
    with pytest.raises(DataError, match="differ in weight"):
        follow_up(records.with_row_index("w", 1), pair="couple", weight="w")


def test_splitting_spells_shuffling_rows_and_even_weights_change_nothing():
    records = study(300)
    middle = (pl.col("entry") + pl.col("exit")) / 2
    halves = [records.with_columns(exit=middle, died=False), records.with_columns(entry=middle)]
    split = pl.concat(halves).sample(fraction=1, shuffle=True, seed=0).with_columns(w=3.7)
    assert_frame_equal(follow_up(split), follow_up(records), check_exact=True)
    assert_frame_equal(follow_up(split, weight="w"), follow_up(records))


def test_the_number_of_threads_changes_no_bit(tmp_path):
    study(40_000).with_columns(w=pl.col("entry").sqrt()).write_parquet(tmp_path / "study.parquet")
    code = (
        "import outsurv, polars as pl; x = pl.read_parquet('study.parquet')\n"
        "print([outsurv.follow_up(x, weight=w).row(0) for w in (None, 'w')])"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"POLARS_MAX_THREADS": n}
        )
        for n in "13"
    }
    assert len(printed) == 1


def test_each_stratum_gets_what_it_would_alone_from_any_kind_of_frame():
    records = study(200, samples=3).sample(fraction=1, shuffle=True, seed=0)
    records = records.filter((pl.col("sample") < 2) | (pl.col("sex") == "male"))
    found = follow_up(records, by="sample")
    alone = pl.concat(follow_up(records.filter(sample=i)) for i in range(3))
    assert_frame_equal(found.drop("sample"), alone, check_exact=True)
    assert found.select("phi", "note").row(2) == (None, "female: there is no usable record")
    assert_frame_equal(follow_up(records.lazy(), by="sample").collect(), found)
    assert_frame_equal(follow_up(records.to_pandas(), by="sample"), found)
    assert follow_up(records.clear(), by="sample").schema == found.schema


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_durations_give_what_numbers_do(unit):
    days = study(200).with_columns((pl.col("entry", "exit") * 365).round().cast(pl.Int64))
    durations = days.with_columns(
        entry=pl.duration(days="entry"), exit=pl.duration(days="exit", time_unit=unit)
    )
    found = follow_up(durations, from_age=timedelta(22_000), to_age=timedelta(31_000))
    expected = follow_up(days, from_age=22_000, to_age=31_000)
    assert found.select("from_age", "to_age").row(0) == (timedelta(22_000), timedelta(31_000))
    assert_frame_equal(found[:, 2:], expected[:, 2:])
    with pytest.raises(ValueError, match="must be a timedelta"):
        follow_up(durations, from_age=60)


SOUND = people(*[("male", 0, 5, 1), ("male", 0, 9, 0), ("female", 0, 6, 1), ("female", 0, 9, 0)])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("male", 7, 6, 1), "an exit before the entry"),
        (("male", -9, 6, 1), "a negative or infinite time"),
    ],
)
def test_a_wrong_row_is_named_or_left_out_and_counted(row, cause):
    records = pl.concat([SOUND, people(row)])
    with pytest.raises(DataError, match=f"Row 4, counted from 0, has {cause} .*exit=6"):
        follow_up(records)
    found = follow_up(records, errors="null")
    assert found["note"].item() == f"1 row with {cause} is left out"
    assert_frame_equal(found.drop("note"), follow_up(SOUND).drop("note"))
    with pytest.raises(DataError, match="Row 4"):
        kaplan_meier(records, "sex")


def test_spells_of_no_length_and_missing_values_are_left_out_and_counted():
    odd = [("male", 3, 3, 1), ("female", 0, 0, 0), ("male", 0, None, 1), (None, 0, 4, 1)]
    records = pl.concat([SOUND, people(*odd, ("male", 0, 4, None), ("other", 5, 1, 1))])
    with pytest.warns(outsurv.DataWarning, match="1 row was left out.*'other'"):
        found = follow_up(records)
    assert found["note"].item().split("; ") == [
        "1 row with no group is left out",
        "1 row with no exit is left out",
        "1 row with no status is left out",
        "2 rows with a spell of no length are left out",
    ]
    assert_frame_equal(found.drop("note"), follow_up(SOUND).drop("note"))


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ([2, 1, 2, 1], "holds 1, 2. In R's coding"),
        ([0.0, 0.5, 1.0, 1.0], "holds 0.0, 0.5, 1.0"),
        (["dead", "alive"] * 2, "holds 'alive', 'dead'"),
    ],
)
def test_a_status_that_is_not_0_or_1_is_refused_with_its_values(codes, message):
    with pytest.raises(DataError, match=message):
        follow_up(SOUND.with_columns(died=pl.Series(codes)), errors="null")


@pytest.mark.parametrize("codes", [[1.0, 0.0], ["TRUE", "false"], ["1", "0"], [True, False]])
def test_a_status_may_be_written_in_any_usual_way(codes):
    assert_frame_equal(follow_up(SOUND.with_columns(died=pl.Series(codes * 2))), follow_up(SOUND))


def test_mistaken_calls_are_explained():
    with pytest.raises(DataError, match="Subtract the date of birth"):
        follow_up(SOUND.with_columns(exit=date(2020, 1, 1)))
    with pytest.raises(DataError, match="No record has sex 'm' or 'f'; there is only 'male'"):
        follow_up(SOUND, "sex", "m", "f")
    with pytest.raises(ValueError, match="different groups"):
        follow_up(SOUND, "sex", "male", "male")
    with pytest.raises(ValueError, match="to_age must be above 5"):
        follow_up(SOUND, from_age=5, to_age=5)
    assert "cover male from 0 to 9" in follow_up(SOUND, from_age=20)["note"].item()
    late = follow_up(SOUND, to_age=20).row(0, named=True)
    assert late["to_age"] == 9
    assert "no one is at risk after 9" in late["note"]
    assert follow_up(SOUND, to_age=4).select("phi", "phi_low").row(0) == (0.5, None)


@pytest.mark.parametrize(
    ("early", "told"),
    [
        ([("male", 40.0, 45.0, True)], "male: the curve ends early, at 45"),
        ([("male", 40.0, 45.0, False)], "male: no one is at risk from 45 to 50"),
        ([("male", 40.0, 45.0, True), ("male", 40.0, 60.0, False)], "falls by 50% at 45"),
    ],
)
def test_a_flawed_curve_is_noted_with_a_from_age_that_serves(early, told):
    sound = study(1000).drop("sample")
    records = pl.concat([sound, people(*early, ("female", 40.0, 60.0, False))])
    note = follow_up(records)["note"].item()
    assert told in note
    start = float(note.partition("from_age=")[2].split()[0])
    assert 50 <= start <= 52
    assert follow_up(records, from_age=start)["note"].item() is None
    with pytest.warns(DataWarning, match=f"sex=male.*{told.removeprefix('male: ')}"):
        kaplan_meier(records, "sex")


def test_sound_studies_get_no_note():
    result = follow_up(study(1000, samples=100), by="sample", from_age=55, to_age=90)
    assert result["note"].count() == 0


def test_the_curve_of_a_large_study_is_the_true_one_on_a_thinned_grid():
    records = study(200_000)
    curves = kaplan_meier(records, "sex", from_age=60, to_age=90)
    male = curves.filter(sex="male")
    assert male["age"].equals(curves.filter(sex="female")["age"])
    assert male.height <= 100_100

    def alive(age):
        return np.exp(-MALE / SLOPE * (np.exp(SLOPE * age) - np.exp(SLOPE * 60)))

    assert male["lx"].to_numpy() / 1e5 == pytest.approx(alive(male["age"].to_numpy()), abs=0.005)
    age, lx, ax = (male[name].to_numpy() for name in ("age", "lx", "ax"))
    years = (lx[1:] @ np.diff(age) - np.diff(lx) @ ax[:-1]) / 1e5
    assert years == pytest.approx(integrate.quad(alive, 60, 90)[0], abs=0.1)


@pytest.mark.parametrize("decimals", [0, 9])
def test_comparing_the_curves_gives_the_phi_of_follow_up(decimals):
    records = study(500).with_columns(pl.col("entry").floor(), pl.col("exit").round(decimals))
    records = records.filter(pl.col("exit") > pl.col("entry")).with_columns(w=pl.col("entry"))
    for options in ({}, {"weight": "w"}, {"to_age": 85.5}):
        curves = kaplan_meier(records, "sex", from_age=60, **options)
        pairs = outsurv.subgroups(curves, "sex", measures=())
        expected = follow_up(records, from_age=60, **options)["phi"].item()
        assert pairs.filter(sex_a="male", sex_b="female")["phi"].item() == pytest.approx(expected)


def test_curves_can_be_compared_between_any_two_whole_ages():
    records = study(500)
    curves = kaplan_meier(records, "sex", from_age=55)
    found = outsurv.period(curves, from_age=60, to_age=85, measures="undecided")
    expected = follow_up(records, from_age=60, to_age=85)
    assert_frame_equal(found.select("phi", "undecided"), expected.select("phi", "undecided"))


def test_curves_stop_where_one_is_no_longer_known_and_say_so():
    records = people(("a", 0, 2, 1), ("a", 0, 3, 0), ("b", 0, 5, 1), ("c", 0, 1, 1))
    with pytest.warns(DataWarning, match="sex=a: no one is at risk after 3.*to_age"):
        assert kaplan_meier(records, "sex")["age"].max() == 3
    longer = kaplan_meier(records.lazy(), "sex", to_age=5).collect().filter(age=5)
    assert longer.select("sex", "lx").rows() == [("a", None), ("b", 0), ("c", 0)]
    with pytest.raises(DataError, match="no age at which every group"):
        kaplan_meier(people(("a", 0, 2, 0), ("b", 5, 6, 0)), "sex")


def test_other_functions_point_to_follow_up():
    with pytest.raises(DataError, match="use follow_up"):
        outsurv.period(SOUND)
    with pytest.raises(DataError, match="use follow_up"):
        outsurv.subgroups(SOUND.rename({"exit": "age", "died": "Dead"}), "sex")
    with pytest.warns(DataWarning, match="use follow_up"):
        outsurv.phi_samples(SOUND["exit"], SOUND.to_pandas()["exit"])
    with pytest.raises(DataError, match="use follow_up"):
        outsurv.phi_samples(SOUND, SOUND)
    with pytest.warns(DataWarning, match="'died'.*use follow_up"):
        outsurv.records.tabulate(SOUND.with_columns(age=50, job=pl.lit("a")), "job")
    outsurv.phi_samples(SOUND["exit"].rename("age_at_death"), [1])
    outsurv.records.tabulate(SOUND.select("sex", age=50, status=pl.lit("married")), "status")


def test_the_figure_has_both_curves_and_states_phi():
    pytest.importorskip("altair")
    figure = outsurv.plot.survival(SOUND)
    assert figure.title.subtitle[0].startswith("φ = 37.5% (")
    points = pl.DataFrame(*figure.to_dict()["datasets"].values())
    halved = points.filter(alive=50).group_by("group").agg(pl.col("age").min()).sort("group")
    assert halved.rows() == [("female", 6), ("male", 5)]


def test_the_distribution_of_single_deaths_is_drawn_in_even_steps():
    pytest.importorskip("altair")
    curves = kaplan_meier(study(1000), "sex", from_age=60, to_age=90)
    (rows,) = outsurv.plot.distributions(curves).to_dict()["datasets"].values()
    assert all(row["age"] % 1 == 0 and row["a"] < 10 for row in rows)
