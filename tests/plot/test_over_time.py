"""Trends of any measure: their bands, means, spans and projections."""

from datetime import date

import numpy as np
import outsurv
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outsurv import plot
from outsurv.cli import main

from tests.plot.test_plot import drawn, results, texts

THIS_YEAR = date.today().year


def mean_line(rows, **options):
    return drawn(plot.trend(rows, others="band", **options), "low", "high")


def series(**values):
    """φ by population, in the years from 2000; None where a population has no row."""
    rows = [(name, 2000 + i, phi) for name, own in values.items() for i, phi in enumerate(own)]
    return pl.DataFrame(rows, ["population", "year", "phi"], orient="row").drop_nulls()


def test_gap_is_drawn_in_years_without_the_line_at_50():
    chart = plot.trend(pl.DataFrame({"year": [1, 2], "phi": 0.4, "gap": [5.5, 6]}), measure="gap")
    assert drawn(chart, "value")["value"].to_list() == [5.5, 6]
    assert "Gap in life expectancy (years)" in texts(chart)
    assert "50" not in texts(chart)


def test_measure_of_one_side_has_a_line_for_each():
    rows = pl.DataFrame({"year": [1, 2], "phi": 0.4, "ex_male": 70.0, "ex_female": 75.0})
    points = drawn(plot.trend(rows, measure="ex"), "value")
    assert dict(points.select("series", "value").rows()) == {"males": 70, "females": 75}


def test_undecided_is_drawn_in_percent():
    result = outsurv.period(outsurv.demo_data(), to_age=80, measures=["undecided"])
    alive = outsurv.demo_data().filter(year=1933, age=80)["lx"] / 1e5
    first = drawn(plot.trend(result, measure="undecided"), "value")["value"][0]
    assert first == pytest.approx(100 * alive.product(), rel=1e-5)


@pytest.mark.parametrize("measure", ["gini", "population"])
def test_measure_that_cannot_be_drawn_is_refused_by_name(measure):
    with pytest.raises(ValueError, match=measure):
        plot.trend(results(["SWE"], [1, 2]), measure=measure)


def test_quantiles_are_bands_about_one_line():
    draws = pl.DataFrame({"year": 2000, "draw": range(101), "from_age": 0})
    draws = draws.with_columns(phi=np.linspace(0.3, 0.4, 101))
    points = drawn(plot.trend(outsurv.quantiles(draws)), "low0")
    assert points["low0", "low1", "phi", "high1", "high0"].rows() == [(30.25, 31, 35, 39, 39.75)]


def test_bounds_of_hidden_deaths_are_shaded_and_ranked():
    rows = pl.DataFrame({"year": [1, 2], "phi": 0.4, "phi_min": 0.37, "phi_max": 0.42})
    assert drawn(plot.trend(rows), "lowBound")["lowBound", "highBound"].row(0) == (37, 42)
    assert drawn(plot.ranking(rows), "low")["low", "high"].row(0) == (37, 42)


def test_couples_are_drawn_by_their_starting_year():
    tables = outsurv.demo_data().filter(pl.col("year") >= 1950)
    rows = pl.concat(outsurv.couple(tables, 65, 62, start=start) for start in (1950, 1960))
    shown = texts(plot.trend(rows))
    assert {"Starting year", "Probability that the male partner outlives the female"} <= set(shown)


def test_mean_moves_by_the_change_of_those_that_stay():
    rows = series(a=[0.30, 0.31, None], b=[0.40, 0.41, 0.43], c=[None, 0.48, 0.48])
    assert mean_line(rows)["phi"].to_list() == [39, 40, 41]


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(4, 8)), min_size=2, max_size=5))
def test_level_series_have_a_level_mean_whenever_they_begin_and_end(ranges):
    levels = np.linspace(0.3, 0.5, len(ranges))
    values = {
        f"place {i}": [None] * first + [levels[i]] * (last - first)
        for i, (first, last) in enumerate(ranges)
    }
    assert mean_line(series(**values))["phi"].unique().to_list() == [40]


def test_series_that_never_overlap_keep_their_own_means():
    rows = series(a=[0.3, 0.3], b=[None, None, 0.4, 0.4])
    assert mean_line(rows)["phi"].to_list() == [30, 30, 40, 40]


def test_parts_count_only_in_years_without_their_whole():
    rows = series(DEUTE=[0.2, 0.2], DEUTW=[0.3, 0.3], DEUTNP=[None, 0.28], SWE=[0.4, 0.4])
    assert mean_line(rows)["low"].to_list() == [20, 28]
    assert mean_line(rows.filter(year=2001))["phi"].item() == 34


def test_total_does_not_count_beside_its_groups():
    assert mean_line(series(Ensemble=[0.31], poor=[0.3], rich=[0.4]))["phi"].item() == 35


def test_each_starting_age_has_its_own_band():
    rows = series(a=[0.3], b=[0.32])
    both = pl.concat([rows.with_columns(from_age=0), rows.with_columns(from_age=50, phi=0.45)])
    assert mean_line(both)["phi"].to_list() == [31, 45]


def test_mean_of_the_hmd_follows_those_that_stay_and_ends_where_two_remain(hmd_period):
    countries = ["AUS", "BEL", "CHE", "DNK", "ESP", "FIN", "FRATNP", "JPN", "NOR", "RUS", "SWE"]
    result = outsurv.period(hmd_period.filter(pl.col("population").is_in(countries)))
    line = dict(mean_line(result)["time", "phi"].rows())
    wide = result.pivot("year", index="population", values="phi")
    change = 100 * (wide["2020"] - wide["2019"]).mean()
    assert line[2020] - line[2019] == pytest.approx(change, abs=1e-4)
    assert line[2021] is None


def test_span_stands_at_its_middle():
    chart = plot.trend(pl.DataFrame({"year": ["2010-2014", "2015-2019"], "phi": 0.4}))
    assert drawn(chart, "span")["span", "middle"].rows() == [
        ("2010–2014", 2012),
        ("2015–2019", 2017),
    ]


def test_five_year_tables_of_the_un_are_spans_and_single_years_are_not():
    def title(years):
        return plot.world(results(["Sweden"], years).with_columns(code=752)).title.subtitle[0]

    assert title(range(1950, 2100, 5)).startswith("2015–2020.")
    assert title(range(1950, 2025, 5)).startswith("2020.")


def test_command_takes_spans_from_the_files(tmp_path):
    rows = outsurv.demo_data().filter(pl.col("year").is_in([2000, 2005]))
    rows = rows.with_columns(year=pl.format("{}-{}", "year", pl.col("year") + 4))
    rows.write_csv(tmp_path / "spans.csv")
    for sex in ("male", "female"):
        table = rows.filter(sex=sex).drop("population", "sex")
        lines = (" ".join(map(str, row)).replace(" 110 ", " 110+ ", 1) for row in table.rows())
        text = "Year Age mx qx ax lx dx Lx Tx ex\n" + "\n".join(lines) + "\n"
        (tmp_path / f"USA.{sex[0]}ltper_1x5.txt").write_text(text)
    for source in ("spans.csv", "USA.*"):
        figure = tmp_path / "figure.svg"
        assert main(["plot", "area", str(tmp_path / source), "-o", str(figure)]) == 0
        assert "2005–2009" in figure.read_text("utf-8")


def test_data_that_reach_this_year_are_no_projection():
    rows = results(["SWE"], range(2010, THIS_YEAR + 1))
    assert plot.world(rows).title.subtitle[0].startswith(str(THIS_YEAR))
    assert "Projected" not in texts(plot.trend(rows))


YEARS = results(["SWE"], range(2010, 2100))
IS_LATE = pl.col("year") > 2023


@pytest.mark.parametrize(
    ("rows", "options", "first"),
    [
        (YEARS, {}, 2020),
        (YEARS, {"observed_until": 2023}, 2024),
        (YEARS.with_columns(draw=pl.when(IS_LATE).then(0)), {}, 2024),
        (YEARS.with_columns(forecast_share=IS_LATE / 2), {}, 2024),
        (
            YEARS.with_columns(
                variant=pl.when(IS_LATE).then(pl.lit("Medium")).otherwise(pl.lit("Estimates"))
            ),
            {},
            2024,
        ),
    ],
)
def test_projected_years_are_marked(rows, options, first):
    chart = plot.trend(rows, **options)
    points = drawn(chart, "projected")
    assert points.filter("projected")["time"].to_list() == [*range(first, 2100)]
    assert points["series"].n_unique() == 1
    assert "Projected" in texts(chart)
    assert ("taken to be" in " ".join(chart.title.subtitle)) == (first == 2020)


def test_map_of_a_projected_year_says_so():
    assert plot.world(YEARS, year=2090).title.subtitle[0].startswith("2090, projected.")


def test_each_jump_off_starts_a_forecast_of_the_gap():
    tables = outsurv.demo_data().filter(pl.col("year") <= 2010)
    options = {"model": "gompertz", "horizon": 5}
    chart = plot.forecast(tables, measure="gap", jump_off=[1980, 2000], paths=0, **options)
    datasets = (pl.DataFrame(rows) for rows in chart.to_dict()["datasets"].values())
    (lines,) = (rows for rows in datasets if rows.height == 12)
    for year in (1980, 2000):
        gap = outsurv.period(outsurv.forecast(tables, jump_off=year, **options))["gap"]
        line = lines.filter(series=f"from {year}")["value"]
        assert line.to_list() == pytest.approx(gap.to_list(), rel=1e-5)
