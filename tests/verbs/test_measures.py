import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from scipy import stats


def test_measures_match_their_definitions_from_every_age():
    random = np.random.default_rng(4)
    dx, ax = random.random((2, 2, 12))
    frame = oracle.frame("dx", *dx).with_columns(ax=ax.ravel())
    wanted = [
        "ex",
        "sd",
        "gini",
        "tie",
        "overlap",
        "stratification",
        "kl",
        "phi_normal",
        "outsurvival_time",
        "outsurvival_margin",
    ]
    for start, row in enumerate(
        outsurv.period(frame, from_age=range(11), measures=wanted).iter_rows(named=True)
    ):
        a, b = (d[start:] / d[start:].sum() for d in dx)
        s, t = (np.arange(12 - start) + x[start:] for x in ax)
        sd = [np.sqrt(d @ (x - d @ x) ** 2) for d, x in ((a, s), (b, t))]
        overlap, time = np.minimum(a, b).sum(), a @ np.maximum(s[:, None] - t, 0) @ b
        expected = {
            "ex_male": a @ s,
            "gap": b @ t - a @ s,
            "sd_female": sd[1],
            "gini_male": a @ abs(s[:, None] - s) @ a / (2 * a @ s),
            "tie": a @ b,
            "overlap": overlap,
            "stratification": 2 * (1 - overlap) / (2 - overlap),
            "kl": stats.entropy(a, b),
            "phi_normal": stats.norm.cdf((a @ s - b @ t) / np.hypot(*sd)),
            "outsurvival_time": time,
            "outsurvival_margin": time / oracle.phi(a, b),
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-11)
        alone = outsurv.period(frame, from_age=start).row(0, named=True)
        for name in ("ex_male", "gap", "sd_female"):
            assert alone[name] == pytest.approx(expected[name], abs=1e-11)


def test_equal_lifespans_have_no_inequality():
    frame = oracle.frame("dx", [5, 0, 0], [0, 0, 5]).with_columns(ax=0.0)
    result = outsurv.period(frame, measures=["sd", "gini", "entropy"])
    assert result["sd_male", "gini_male", "entropy_male"].row(0) == (0, 0, 0)


def test_a_constant_hazard_has_closed_forms():
    frame = oracle.frame("mx", np.full(2000, 0.01), np.full(2000, 0.02))
    row = outsurv.period(frame, from_age=1, measures=["iqr", "edagger", "entropy"]).row(
        0, named=True
    )
    assert (row["iqr_male"], row["edagger_male"], row["entropy_female"]) == pytest.approx(
        (100 * np.log(3), 100, 1), rel=1e-4
    )


def test_measures_match_lifeineq(data):
    peer = pl.read_csv(data / "peers/lifeineq.csv", infer_schema_length=None)
    names = {"sd": "sd", "edagger": "edag", "entropy": "H", "gini": "gini_rl", "iqr": "iqr"}
    result = outsurv.period(
        peer.select("sex", "age", "lx", "ax"), from_age=[0, 50, 65], measures=[*names]
    )
    for sex in ("male", "female"):
        rows = peer.filter(pl.col("age").is_in([0, 50, 65]), sex=sex)
        for ours, theirs in names.items():
            assert_allclose(
                result[f"{ours}_{sex}"], rows[theirs], rtol=1e-9, atol=0.03 * (ours == "iqr")
            )


def test_the_authors_france(hmd_period):
    france = hmd_period.filter(population="FRATNP", year=2018)
    measures = ["outsurvival_time", "outsurvival_margin"]
    assert outsurv.period(france, measures=measures).select(measures).row(0) == pytest.approx(
        (4.8, 13.2), abs=0.05
    )
