"""Laws, effects and rates; colours and legends; and the gallery of all figures."""

import inspect
import re
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import outsurv
import polars as pl
import pytest
import vl_convert
from outsurv import plot
from outsurv.laws import Exponential, Gompertz, Normal
from scipy import stats

from tests.plot.test_plot import drawn, pair, results, texts

BLUE, ORANGE, GREEN = "#0072B2", "#D55E00", "#009E73"


def test_laws_state_their_means_deviations_and_phi():
    chart = plot.laws(Normal(mean=70, sd=12), Normal(mean=80, sd=16), names=("men", "women"))
    assert {"men: mean 70.0, SD 12.0", "women: mean 80.0, SD 16.0"} <= set(texts(chart))
    # The difference is normal with mean −10 and SD 20, and Φ(−0.5) is 0.3085.
    assert chart.title.subtitle[0].startswith("φ = 30.9%")


def test_laws_from_an_age_are_of_those_who_reach_it():
    chart = plot.laws(Exponential(rate=0.1), Exponential(rate=0.05), from_age=60)
    assert {"A: mean 70.0, SD 10.0", "B: mean 80.0, SD 20.0"} <= set(texts(chart))


def test_law_without_a_standard_deviation_is_refused():
    with pytest.raises(ValueError, match="b has no finite standard deviation"):
        plot.laws(stats.norm(70, 10), stats.cauchy(70))


def test_effects_are_summed_and_stacked_by_sign():
    rows = pl.DataFrame(
        {"year": [2001, 2002, 2003], "ratio_effect": 1.0, "level_effect": [0.5, 0.5, -3]}
    )
    bars = drawn(plot.effects(rows, width=2), "part").select("start", "end", "low", "high")
    ratio, level = (
        [(2000, 2002, 0, 2), (2002, 2003, 0, 1)],
        [(2000, 2002, 2, 3), (2002, 2003, 0, -3)],
    )
    assert bars.rows() == ratio + level


def test_curve_fitted_to_gompertz_rates_runs_through_them():
    ages = np.arange(20, 101)
    counts = pl.concat(
        pl.DataFrame({"sex": sex, "age": ages, "exposure": 1e5}).with_columns(
            deaths=1e5 * Gompertz(mode=mode, slope=0.1).hazard(ages)
        )
        for sex, mode in (("male", 82), ("female", 87))
    )
    points = drawn(plot.rates(counts), "observed", "fitted")
    expected = (counts["deaths"] / 1e5).to_list()
    assert points["observed"].to_list() == pytest.approx(expected, rel=1e-5)
    assert points["fitted"].to_list() == pytest.approx(expected, rel=1e-4)


def test_scatter_has_a_correlation_for_each_starting_age():
    rows = pl.DataFrame(
        {
            "year": [1, 2, 3] * 2,
            "from_age": [0] * 3 + [50] * 3,
            "phi": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6],
            "gap": [3.0, 2, 1, 7, 8, 9],
        }
    )
    assert plot.scatter(rows).title.subtitle == [
        "Correlation r = −1.00 over 3 pairs of tables from age 0.",
        "Correlation r = 1.00 over 3 pairs of tables from age 50.",
    ]


def test_joined_charts_keep_their_own_colours_and_legends():
    left, right = results(["a", "b"], [1, 2]), results(["x", "y", "z"], [1, 2])
    svg = ET.fromstring(
        vl_convert.vegalite_to_svg((plot.trend(left) | plot.trend(right)).to_dict())
    )
    lines = [n for n in svg.iter() if n.get("aria-roledescription") == "line mark"]
    assert [line.get("stroke") for line in lines] == [BLUE, ORANGE, BLUE, ORANGE, GREEN]
    assert sum(n.get("aria-roledescription") == "legend" for n in svg.iter()) == 2


def test_panels_share_one_legend_that_a_joined_chart_does_not_enter():
    panels = plot.distributions(outsurv.demo_data().filter(pl.col("year") > 2020))
    shown = texts(panels | plot.trend(results(["x", "y"], [1, 2])))
    assert [text for text in shown if text in ("males", "x")] == ["males", "x"]


@pytest.mark.parametrize(("phi", "ends"), [((0.342, 0.378), (34, 38)), ((0.40, 0.52), (40, 52))])
def test_legend_of_a_map_runs_from_its_lowest_value_to_its_highest(phi, ends):
    shown = texts(plot.world(pl.DataFrame({"population": ["FRA", "PER"], "phi": phi})))
    ticks = [int(text) for text in shown if text.isdigit()]
    assert (min(ticks), max(ticks)) == ends


def test_area_up_to_an_age_is_phi_up_to_that_age():
    # From age 2 on all are ties: males win 5 of 25 pairs, and tie 2 + 1 + 6.
    frame = pair([2, 1, 1, 1], [1, 1, 1, 2], [0, 1, 2, 3])
    curves = drawn(plot.area(frame, to_age=2), "alive")
    assert (curves["b"] * curves["alive"]).sum() / 1e4 == pytest.approx((5 + 9 / 2) / 25)


PUBLIC = [*(getattr(plot, name) for name in plot.__all__), outsurv.report]


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_every_argument_is_described_and_there_is_an_example(function):
    described = re.findall(r"^    \**(\w+): \S", inspect.getdoc(function), re.M)
    assert described == list(inspect.signature(function).parameters)
    assert ">>>" in function.__doc__


def test_gallery_has_every_kind_of_figure():
    page = (Path(__file__).parents[2] / "docs/gallery.md").read_text("utf-8")
    assert set(re.findall(r"plot\.(\w+)\(", page)) == set(plot.__all__)
