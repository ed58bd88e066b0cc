"""`follow_up` and `kaplan_meier`: people of whom some are still alive."""

import os
import subprocess
import sys
from datetime import timedelta
from functools import partial

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.studies import EIGHT, FEMALE, MALE, SLOPE, gompertz, people, study
from hypothesis import given
from hypothesis import strategies as st
from outsurv import DataError, DataWarning, follow_up, kaplan_meier
from polars.testing import assert_frame_equal
from scipy import integrate, stats

# In a few small samples no one is followed to 90.
SOME_STOP_EARLY = pytest.mark.filterwarnings("ignore:The strata cover:outsurv.DataWarning")


def true_phi(first, last, male=MALE, female=FEMALE):
    """With proportional hazards, the pairs that are decided are shared as the hazards are."""
    undecided = np.exp(-(male + female) / SLOPE * (np.exp(SLOPE * last) - np.exp(SLOPE * first)))
    return (1 - undecided) * female / (male + female) + undecided / 2


def coverage(result, truth):
    holds = (result["phi_low"] <= truth) & (result["phi_high"] >= truth)
    return holds.fill_null(False).mean()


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
    assert [found[name] for name in ("to_age", "deaths_a", "deaths_b")] == [9, 2, 1]
    assert follow_up(records, from_age=2, to_age=5)["phi"].item() == pytest.approx(0.375)
    assert "phi_se" not in follow_up(records, ci=None).columns


LIVES = st.lists(st.tuples(st.integers(0, 12), st.integers(1, 5)), min_size=1, max_size=20)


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
@SOME_STOP_EARLY
def test_intervals_hold_the_truth_in_95_percent_of_studies(size, samples):
    studies = (study(size, seed, samples // 10) for seed in range(10))
    result = pl.concat(follow_up(part, by="sample", from_age=60, to_age=90) for part in studies)
    assert 0.93 <= coverage(result, true_phi(60, 90)) <= 0.97


@pytest.mark.parametrize("spells", [1, 5])
def test_intervals_hold_when_the_frail_are_oversampled_and_weighted(spells):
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
    records = in_spells(records.with_row_index("person").with_columns(entry=0.0), 1 / spells)
    person = "person" if spells > 1 else None
    result = follow_up(records, "male", True, False, weight="w", id=person, by="sample")
    assert 0.93 <= coverage(result, truth) <= 0.97


@pytest.mark.parametrize("are_mixed", [False, True])
def test_intervals_by_id_hold_in_clusters_that_share_a_frailty(are_mixed):
    """200 clusters of 6, each of one group or of both. Taken as individuals, the limits fail."""
    random, clusters, size, samples = np.random.default_rng(4), 200, 6, 1500
    row = np.arange(clusters * size * samples)
    is_male = (row if are_mixed else row // size) % 2 == 0
    frailty = random.exponential(size=clusters * samples)[row // size]
    life = random.exponential(1 / (frailty * np.where(is_male, 3, 2)))
    records = pl.DataFrame({"male": is_male, "exit": np.minimum(life, 1), "died": life < 1})
    records = records.with_columns(cluster=row // size, sample=row // (size * clusters))
    # Over the frailty, survival is 1/(1 + 3t) and 1/(1 + 2t).
    wins = integrate.quad(lambda t: 2 / (1 + 2 * t) ** 2 / (1 + 3 * t), 0, 1)[0]
    truth = wins + 1 / 4 * 1 / 3 / 2
    compare = partial(follow_up, records, "male", True, False, by="sample")
    assert 0.93 <= coverage(compare(id="cluster"), truth) <= 0.97
    assert not 0.93 <= coverage(compare(), truth) <= 0.97


@pytest.mark.parametrize("size", [100, 1000])
@SOME_STOP_EARLY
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
    compare = partial(follow_up, from_age=60, to_age=90)
    found = compare(records, by="sample")
    alone = pl.concat(compare(records.filter(sample=i)) for i in range(3))
    assert_frame_equal(found.drop("sample"), alone, check_exact=True)
    assert found.select("phi", "note").row(2) == (None, "female: there is no usable record")
    assert_frame_equal(compare(records.lazy(), by="sample").collect(), found)
    assert_frame_equal(compare(records.to_pandas(), by="sample"), found)
    assert compare(records.clear(), by="sample").schema == found.schema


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
    assert found["note"].item().endswith(f"; 1 row with {cause} is left out")
    assert_frame_equal(found.drop("note"), follow_up(SOUND).drop("note"))
    with pytest.raises(DataError, match="Row 4"):
        kaplan_meier(records, "sex")


def test_spells_of_no_length_and_missing_values_are_left_out_and_counted():
    odd = [("male", 3, 3, 1), ("female", 0, 0, 0), ("male", 0, None, 1), (None, 0, 4, 1)]
    records = pl.concat([SOUND, people(*odd, ("male", 0, 4, None), ("other", 5, 1, 1))])
    with pytest.warns(outsurv.DataWarning, match=r"1 row was left out.*'other'"):
        found = follow_up(records)
    assert found["note"].item().split("; ")[1:] == [
        "1 row with no group is left out",
        "1 row with no exit is left out",
        "1 row with no status is left out",
        "2 rows with a spell of no length are left out",
    ]
    assert_frame_equal(found.drop("note"), follow_up(SOUND).drop("note"))


def test_mistaken_calls_are_explained():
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
def test_a_few_people_do_not_decide_the_default_start(early, told):
    sound = study(1000).drop("sample")
    records = pl.concat([sound, people(*early, ("female", 40.0, 60.0, False))])
    note = follow_up(records, from_age=40)["note"].item()
    assert told in note
    start = float(note.partition("from_age=")[2].split()[0])
    assert 50 <= start <= 52
    default, later = follow_up(records), follow_up(records, from_age=start)
    assert later["note"].item() is None
    assert_frame_equal(default.drop("note"), later.drop("note"))
    assert told in default["note"].item()
    assert f"from_age={start:g} was chosen" in default["note"].item()
    with pytest.warns(DataWarning, match=f"sex=male.*{told.removeprefix('male: ')}.*was chosen"):
        assert kaplan_meier(records, "sex")["age"].min() == start


def test_a_late_flaw_does_not_move_the_start_past_most_of_the_deaths():
    sound = study(1000).drop("sample").filter(pl.col("exit") < 80)
    late = [(sex, 85.0, 90.0, False) for sex in ("male", "female")]
    records = pl.concat(
        [sound, people(("male", 40.0, 45.0, True), ("female", 40.0, 60.0, False), *late)]
    )
    found = follow_up(records).row(0, named=True)
    assert 50 <= found["from_age"] <= 52
    assert "to 85, a gap" in found["note"]


def test_past_a_tenth_undecided_a_note_gives_the_bounds():
    # 3/8 of the pairs are undecided, beside a φ of 5/16.
    bounds = "38% of pairs are undecided at 5, so φ of whole lives could be from 12.5% to 50.0%"
    assert follow_up(EIGHT)["note"].item() == bounds
    assert follow_up(EIGHT.with_columns(died=1))["note"].item() is None


@pytest.mark.parametrize("unit", [None, "us"])
def test_strata_with_different_windows_are_warned_of_and_have_no_difference(unit):
    random, years = np.random.default_rng(6), np.repeat([15.0, 5.0], 2000)
    life = random.exponential(np.tile([10, 15], 2000))
    records = pl.DataFrame(
        {"sex": ["male", "female"] * 2000, "exit": np.minimum(life, years), "died": life < years}
    ).with_columns(year=np.repeat([1990, 2000], 2000))
    if unit:
        records = records.with_columns(exit=pl.duration(seconds=pl.col("exit") * 86_400))
    with pytest.warns(DataWarning, match=r"cover different ages.*--from-age 0 --to-age 5\)"):
        unequal = follow_up(records, by="year")
    for result in (unequal, unequal.lazy()):
        with pytest.raises(DataError, match=r"cover different ages \(year=1990.*--to-age 5\)"):
            outsurv.difference(result, 1990, 2000).lazy().collect()
    common = follow_up(records, by="year", to_age=timedelta(5) if unit else 5)
    found = outsurv.difference(common, 1990, 2000).row(0, named=True)
    assert found["difference"] == pytest.approx(common["phi"][1] - common["phi"][0])
    assert found["difference_low"] < 0 < found["difference_high"]


def test_strata_in_which_every_life_is_over_need_no_common_end():
    over = EIGHT.with_columns(died=1, year=1)
    records = pl.concat([over, over.with_columns(pl.col("exit") * 2, year=2)])
    assert outsurv.difference(follow_up(records, by="year"), 1, 2)["difference"].to_list() == [0]


@pytest.mark.parametrize("dtype", [pl.Float64, pl.Float32])
def test_times_that_differ_by_rounding_error_are_one_time(dtype):
    age = pl.Series([60.1, 60.3], dtype=dtype) + pl.Series([0.2, 0], dtype=dtype)
    assert dtype == pl.Float32 or age[0] != age[1]
    twins = pl.DataFrame({"sex": ["male", "female"], "exit": age, "died": 1})
    assert follow_up(twins)["phi"].item() == 0.5
    assert outsurv.period(kaplan_meier(twins, "sex"), measures=())["phi"].item() == 0.5
    # The second man enters as the first dies, and so is not at risk then.
    entering = people(("male", 0.0, age[0], 1), ("male", age[1], 70.0, 0), ("female", 0.0, 70.0, 0))
    entering = entering.with_columns(pl.col("entry", "exit").cast(dtype))
    assert follow_up(entering, from_age=0)["phi"].item() == 0


@pytest.mark.parametrize("dtype", [pl.Float32, pl.Float64])
def test_a_death_at_a_bound_counts_though_it_was_stored_in_single_precision(dtype):
    tenths = EIGHT.with_columns((pl.col("exit") / 10).cast(pl.Float32).cast(dtype))
    assert follow_up(tenths, to_age=0.1).select("phi", "deaths_a").row(0) == (0.375, 1)
    assert follow_up(tenths, from_age=0.1)["deaths_a"].item() == 1


def test_noise_in_the_last_digits_changes_nothing():
    records = study(300).with_columns(
        pl.col("entry").floor(), pl.col("exit").ceil(), id=pl.int_range(600) // 3
    )
    noise = 1 + np.random.default_rng(7).uniform(-1e-13, 1e-13, (2, 600))
    noisy = records.with_columns(entry=records["entry"] * noise[0], exit=records["exit"] * noise[1])
    for options in ({}, {"id": "id"}, {"from_age": 60, "to_age": 85}):
        assert_frame_equal(follow_up(noisy, **options), follow_up(records, **options), rel_tol=1e-9)
    curves = (kaplan_meier(one, "sex", from_age=60, to_age=85) for one in (noisy, records))
    assert_frame_equal(*curves, rel_tol=1e-9)


def test_deaths_at_0_count_unless_someone_enters_late():
    records = EIGHT.with_columns(exit=pl.Series([0, 0, 3, 5, 0, 1, 2, 4]), died=1)
    # Of the 16 pairs the men win 7, and 2 are ties.
    for frame in (records, records.with_columns(entry=0.0)):
        assert follow_up(frame).select("phi", "deaths_a").row(0) == (0.5, 3)
        assert outsurv.period(kaplan_meier(frame, "sex"), measures=())["phi"].item() == 0.5
    by_id = follow_up(records.with_row_index("id"), id="id")
    assert by_id["phi_se"].item() == pytest.approx(follow_up(records)["phi_se"].item())
    late = follow_up(records.with_columns(entry=pl.col("exit") // 4))
    assert "3 rows with a spell of no length" in late["note"].item()


@pytest.mark.parametrize(
    "options", [{}, {"weight": "w"}, {"id": "id"}, {"weight": "w", "id": "id"}]
)
def test_a_count_gives_what_so_many_rows_do(options):
    random = np.random.default_rng(8)
    table = study(100).with_columns(
        n=random.integers(0, 5, 200), w=random.uniform(1, 3, 200), id=random.integers(0, 30, 200)
    )
    rows = table[np.repeat(np.arange(200), table["n"])]
    assert_frame_equal(follow_up(table, count="n", **options), follow_up(rows, **options))
    weight = {"weight": options.get("weight"), "from_age": 65, "to_age": 85}
    assert_frame_equal(
        kaplan_meier(table, "sex", count="n", **weight), kaplan_meier(rows, "sex", **weight)
    )


def test_counts_may_pass_four_billion_but_must_be_whole():
    found = follow_up(EIGHT.with_columns(n=4 * 10**9), count="n").row(0, named=True)
    assert found["deaths_a"] == 8 * 10**9
    assert found["phi_se"] == pytest.approx(follow_up(EIGHT)["phi_se"].item() / (4e9) ** 0.5)
    with pytest.raises(DataError, match=r"Row 0.*a count that is no whole number"):
        follow_up(EIGHT.with_columns(n=1.5), count="n")


def in_spells(records, length):
    """Each row cut into spells that end at the multiples of `length`."""
    first, last = (pl.col("entry") / length).floor(), (pl.col("exit") / length).ceil()
    cut = records.with_columns(k=pl.int_ranges(first.cast(int), last.cast(int))).explode("k")
    start, end = pl.col("k") * length, (pl.col("k") + 1) * length
    return cut.with_columns(
        entry=pl.max_horizontal("entry", start),
        exit=pl.min_horizontal("exit", end),
        died=pl.col("died") & (pl.col("exit") <= end),
    )


@pytest.mark.parametrize(
    "label", [pl.col("id"), pl.format("p{}", "id"), pl.col("id") + 0.5, pl.col("id") + 2**60]
)
def test_with_id_cutting_weighted_spells_changes_nothing_and_without_it_is_warned_of(label):
    whole = study(200).with_columns(id=pl.int_range(400), w=pl.int_range(400) % 3 + 1.0)
    cut = in_spells(whole, 2).with_columns(id=label).sample(fraction=1, shuffle=True, seed=0)
    assert_frame_equal(follow_up(cut, weight="w", id="id"), follow_up(whole, weight="w"))
    with pytest.warns(DataWarning, match=r"weighted spells.*id \(--id\)"):
        follow_up(cut, weight="w")


def test_without_late_entry_ids_of_single_people_or_pairs_change_nothing():
    records = (
        study(200).drop("entry").with_columns(id=pl.int_range(400), couple=pl.int_range(400) // 2)
    )
    assert_frame_equal(follow_up(records, id="id"), follow_up(records))
    assert_frame_equal(
        follow_up(records, pair="couple", id="couple"), follow_up(records, pair="couple")
    )
    nameless = records.with_columns(pl.col("id").replace(7, None))
    assert "1 row with no id is left out" in follow_up(nameless, id="id")["note"].item()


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
    with pytest.warns(DataWarning, match=r"sex=a: no one is at risk after 3.*to_age"):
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
    with pytest.warns(DataWarning, match=r"'died'.*use follow_up"):
        outsurv.records.tabulate(SOUND.with_columns(age=50, job=pl.lit("a")), "job")
    outsurv.phi_samples(SOUND["exit"].rename("age_at_death"), [1])
    outsurv.records.tabulate(SOUND.select("sex", age=50, status=pl.lit("married")), "status")


def test_the_distribution_of_single_deaths_is_drawn_in_even_steps():
    pytest.importorskip("altair")
    curves = kaplan_meier(study(1000), "sex", from_age=60, to_age=90)
    (rows,) = outsurv.plot.distributions(curves).to_dict()["datasets"].values()
    assert all(row["age"] % 1 == 0 and row["a"] < 10 for row in rows)
