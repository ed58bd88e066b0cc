"""The figure of two survival curves."""

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.studies import EIGHT, END, register, study
from scipy import stats

pytest.importorskip("altair")
Z = stats.norm.ppf(0.975)


def points(figure):
    (rows,) = figure.to_dict()["datasets"].values()
    return pl.DataFrame(rows, infer_schema_length=None)


def time_axis(figure):
    return figure.to_dict()["layer"][0]["layer"][0]["encoding"]["x"]["title"]


def test_it_has_the_curves_with_greenwoods_limits_and_the_numbers_at_risk():
    drawn = points(outsurv.plot.survival(EIGHT))
    men = drawn.filter(pl.col("age") % 1 == 0, group="male")
    assert men["alive"].to_list() == [100, 75, 50, 50, 50, 50]
    assert men["at_risk"].to_list() == [4, 4, 3, 2, 2, 2]
    spread = np.exp(Z * np.sqrt(1 / (4 * 3) + 1 / (3 * 2)) / np.log(2))
    expected = (100 * 0.5**spread, 100 * 0.5 ** (1 / spread))
    assert men.select("low", "high").row(2) == pytest.approx(expected, rel=1e-5)
    assert "low" not in points(outsurv.plot.survival(EIGHT, ci=None)).columns


def test_the_bands_of_weighted_clusters_are_those_of_numerical_derivatives():
    random, step = np.random.default_rng(0), 1e-6
    records = study(150).with_columns(w=random.uniform(1, 3, 300), id=random.integers(0, 12, 300))
    options = {"weight": "w", "from_age": 65, "to_age": 85}

    def alive(cluster=-1):
        moved = records.with_columns(pl.col("w") * (1 + step * (pl.col("id") == cluster)))
        return (
            outsurv.kaplan_meier(moved, "sex", **options).filter(sex="male", age=80)["lx"].item()
            / 1e5
        )

    error = np.linalg.norm([np.log(alive(cluster) / alive()) / step for cluster in range(12)])
    drawn = points(outsurv.plot.survival(records, id="id", **options)).filter(group="male", age=80)
    low = 100 * alive() ** np.exp(Z * error / -np.log(alive()))
    assert drawn["low"].item() == pytest.approx(low, rel=1e-4)
    men = records.filter(sex="male")
    assert drawn["at_risk"].item() == ((men["entry"] < 80) & (men["exit"] >= 80)).sum()


def test_deaths_at_0_are_a_first_step():
    drawn = points(outsurv.plot.survival(EIGHT.with_columns(pl.col("exit") - 1)))
    assert drawn.filter(group="male", age=0).select("alive", "at_risk").rows() == [
        (100, None),
        (75, 4),
    ]


def test_the_headline_puts_phi_in_words_and_the_axis_names_the_time(tmp_path):
    register().write_csv(tmp_path / "register.csv")
    ages = outsurv.plot.survival(tmp_path / "register.csv", born="birth", until=END, to_age=70)
    assert ages.title.text[0].startswith("By age 70, the chance that a male outlives a female is")
    assert time_axis(ages) == "Age (years)"
    with pytest.warns(outsurv.DataWarning, match="years since entry"):
        assert time_axis(outsurv.plot.survival(register(), until=END)) == "Years since entry"
    over = outsurv.plot.survival(EIGHT.with_columns(died=1), time_label="Months since surgery")
    assert over.title.text == ["The chance that a male outlives a female is 31.2%"]
    assert over.title.subtitle[0].startswith("φ = 31.2% (")
    assert time_axis(over) == "Months since surgery"
