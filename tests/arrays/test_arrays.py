import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose

RULES = ["equal", "proportional", "proportional_by_age", "refined"]


def forms(mx):
    dx = np.array([oracle.deaths(row) for row in mx])
    lx = dx[:, ::-1].cumsum(axis=1)[:, ::-1]
    return {"mx": mx, "dx": dx, "lx": lx, "qx": dx / lx}


@pytest.mark.parametrize("length", [*range(1, 20), 111])
def test_every_kind_matches_the_double_loop(length):
    random = np.random.default_rng(length)
    a, b = (forms(random.exponential(4 / (length + 2), (7, length))) for _ in range(2))
    for start in {0, length // 2, length - 1}:
        expected = [
            oracle.outcomes(x[start:], y[start:]) for x, y in zip(a["dx"], b["dx"], strict=True)
        ]
        for kind in a:
            found = outsurv.outcomes(a[kind], b[kind], kind=kind, from_age=start)
            assert_allclose(np.transpose(found), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("ties", RULES)
def test_phi_is_symmetric_and_free_of_the_radix(ties):
    a, b = np.random.default_rng(1).random((2, 9, 23))
    phi = outsurv.phi(a, b, ties=ties)
    assert_allclose(phi + outsurv.phi(b, a, ties=ties), 1, atol=1e-12)
    assert_allclose(outsurv.phi(a, a, ties=ties), 0.5, atol=1e-12)
    assert_allclose(outsurv.phi(a * 1e300, b * 1e-300, ties=ties), phi, atol=1e-9)


def test_proportional_rules_by_hand():
    a, b = [1, 1, 2], [2, 1, 1]
    assert outsurv.phi(a, b, ties="proportional") == pytest.approx(8 / 11)
    by_age = (8 + 2 / 2 + 1 * 2 / 3 + 2 * 6 / 8) / 16
    assert outsurv.phi(a, b, ties="proportional_by_age") == pytest.approx(by_age)


def test_published_gompertz_ties(data):
    for row in pl.read_csv(data / "published/gompertz_ties.csv").iter_rows(named=True):
        ages = np.arange(0, 131, row["width"])
        laws = [(row[f"mode_{side}"], row[f"slope_{side}"]) for side in "ab"]
        a, b = (np.exp(np.exp(-s * m) - np.exp(s * (ages - m))) for m, s in laws)
        found = outsurv.outcomes(a, b, kind="lx", ages=ages)._asdict()
        found |= {ties: outsurv.phi(a, b, kind="lx", ages=ages, ties=ties) for ties in RULES[:2]}
        assert {k: 100 * v for k, v in found.items()} == pytest.approx(
            {k: row[k] for k in found}, abs=0.001
        )


def test_constant_hazards_give_rate_ratio():
    a, b = np.full(3000, 0.02), np.full(3000, 0.01)
    assert outsurv.phi(a, b, kind="mx", from_age=1) == pytest.approx(1 / 3, abs=2e-5)


def test_sex_chooses_the_infant_rule_and_ax_overrides_it():
    a, b = [0.2, 0.1, 1], [0.05, 0.3, 1]
    expected = oracle.phi(oracle.deaths(a, "male"), oracle.deaths(b, "female"))
    assert outsurv.phi(a, b, kind="mx", sex=("male", "female")) == pytest.approx(
        expected, abs=1e-14
    )
    q = [np.divide(m, np.add(m, 1)) for m in (a, b)]
    assert outsurv.phi(a, b, kind="mx", ax=(0, 0)) == pytest.approx(outsurv.phi(*q, kind="qx"))


def test_layouts_and_broadcasting_agree():
    a, b = np.random.default_rng(2).integers(1, 99, (2, 6, 13))
    expected = np.array([[oracle.phi(x, y) for y in b] for x in a])
    for convert in (np.array, np.float32, np.asfortranarray, lambda x: x.astype(">f8")):
        assert_allclose(outsurv.phi(convert(a)[:, None], convert(b)), expected, atol=1e-12)
    assert_allclose(outsurv.phi_matrix(a, b), expected, atol=1e-12)
    for options in ({"ties": "proportional"}, {"from_age": 4}):
        assert_allclose(outsurv.phi_matrix(a, **options), outsurv.phi(a[:, None], a, **options))
    assert outsurv.phi(a[:0], b[:0]).shape == (0,)


def test_differing_grids_are_summed_to_shared_bounds():
    with pytest.warns(outsurv.DataWarning, match="regrouped"):
        found = outsurv.phi([1, 2, 3, 4], [5, 1], ages=([0, 1, 5, 10], [0, 5]))
    assert found == pytest.approx(oracle.phi([3, 7], [5, 1]))


@pytest.mark.parametrize("kind", ["dx", "lx", "qx", "mx"])
@pytest.mark.parametrize("age", range(6))
def test_each_bad_cell_is_found(kind, age):
    good = forms(np.full((6, 6), 0.3))[kind]
    for value in (-0.25, np.inf, np.nan):
        bad = good.copy()
        bad[4, age] = value
        found = outsurv.phi(good, bad, kind=kind, from_age=2, errors="null")
        assert np.isnan(found).tolist() == [False] * 4 + [True, False]
        if not np.isnan(value):
            with pytest.raises(outsurv.DataError, match=rf"{value} at age {age} \(table b\[4\]\)"):
                outsurv.phi(good, bad, kind=kind, from_age=2)


def test_wrong_tables_and_calls_are_named():
    with pytest.raises(outsurv.DataError, match="rises from 91,204 to 91,340 at age 1"):
        outsurv.phi([91204, 91340], [2, 1], kind="lx")
    with pytest.raises(outsurv.DataError, match=r"qx is 3\.5 at age 0"):
        outsurv.phi([3.5, 1], [0.5, 1], kind="qx")
    for a, options in [
        ([], {}),
        (["x"], {}),
        (3, {}),
        ([1, 2], {"from_age": 0.5}),
        ([1, 2], {"ages": [1, 1]}),
    ]:
        with pytest.raises(outsurv.DataError):
            outsurv.phi(a, a, **options)
    with pytest.warns(outsurv.DataWarning, match="survivors"):
        outsurv.phi(*forms(np.array([oracle.rates(80), oracle.rates(85)]))["lx"])


def digest():
    a, b = np.random.default_rng(3).random((2, 9001, 50))
    return outsurv.phi(a, b, kind="mx").tobytes().hex()


def test_thread_count_does_not_change_a_bit():
    code = "from arrays.test_arrays import digest; print(digest())"
    for threads in ("1", "5"):
        env = os.environ | {"POLARS_MAX_THREADS": threads}
        command, tests = [sys.executable, "-c", code], Path(__file__).parents[1]
        assert subprocess.check_output(command, env=env, cwd=tests, text=True).strip() == digest()


@pytest.mark.skipif(sys.platform != "linux", reason="fork is Linux's")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_use_after_fork_does_not_hang():
    expected = digest()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(digest() != expected), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_columns_of_lists_and_frames_of_one_column():
    a, b = [[1.0, 1, 2], [2.0, 1, 1]], [[2.0, 1, 1]] * 2
    assert outsurv.phi(pl.Series(a), pl.Series(b)).tolist() == [0.65625, 0.5]
    with pytest.warns(outsurv.DataWarning, match="pass the column"):
        outsurv.phi(pl.DataFrame({"dx": a[0]}), pl.DataFrame({"dx": b[0]}))


@pytest.mark.skipif(sys.platform != "linux", reason="fork is Linux's")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_frames_after_fork_work_or_are_refused():
    frame = outsurv.demo_data()
    expected = outsurv.period(frame)["phi"].to_list()

    def work():
        try:
            os._exit(outsurv.period(frame)["phi"].to_list() != expected)
        except RuntimeError as error:
            os._exit("spawn" not in str(error))

    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


@pytest.mark.parametrize("from_age", [0, 20])
@pytest.mark.parametrize("length", [111, 330, 500, 700, 5000])
def test_high_rates_over_very_many_ages_do_not_overflow(length, from_age):
    rates = 1.9, 1.2
    q_a, q_b = (m / (1 + m / 2) for m in rates)
    expected = q_b * (1 - q_a / 2) / (q_a + q_b - q_a * q_b)
    a, b = (np.full(length, m) for m in rates)
    # From age 1, since infants have an ax of their own.
    found = outsurv.phi(a, b, kind="mx", ages=np.arange(1, length + 1), from_age=from_age + 1)
    assert found == pytest.approx(expected, abs=1e-13)
