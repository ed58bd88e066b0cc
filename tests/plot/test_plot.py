"""Figures say what their frames hold. Text is read back from the SVG that Vega draws."""

import subprocess
import sys
import xml.etree.ElementTree as ET
from itertools import pairwise

import numpy as np
import outsurv
import polars as pl
import pytest
import vl_convert
from outsurv import plot
from outsurv._frames.places import identify
from outsurv.plot import _places

MARKUP = "</script><b>\"'\\ datum.x"


def texts(chart):
    svg = ET.fromstring(vl_convert.vegalite_to_svg(chart.to_dict()))
    tags = ("}text", "}tspan")
    return [node.text for node in svg.iter() if node.tag.endswith(tags) and node.text]


def drawn(chart, *columns):
    """The chart's largest dataset that has these columns."""
    datasets = [rows for rows in chart.to_dict()["datasets"].values() if isinstance(rows, list)]
    rows = max((rows for rows in datasets if rows and set(columns) <= set(rows[0])), key=len)
    return pl.DataFrame(rows, infer_schema_length=None)


def results(populations, years):
    rows = pl.DataFrame({"population": populations}).join(
        pl.DataFrame({"year": years}), how="cross"
    )
    phi = np.random.default_rng(0).uniform(0.3, 0.5, rows.height)
    return rows.with_columns(phi=phi, gap=20 - 40 * phi)


def pair(male, female, ages):
    sex = ["male"] * len(ages) + ["female"] * len(ages)
    return pl.DataFrame({"sex": sex, "age": ages * 2, "dx": male + female})


def test_trend_names_countries_and_not_codes():
    shown = texts(plot.trend(results(["FRATNP", "GBR_SCO", "JPN"], [2000, 2001])))
    assert {"France", "Scotland", "Japan", "Year"} <= set(shown)
    assert "FRATNP" not in shown


def test_two_sources_for_one_country_stay_two_lines():
    shown = texts(plot.trend(results(["FRATNP", "France"], [2000, 2001])))
    assert {"France", "France (FRATNP)"} <= set(shown)


def test_legend_holds_only_the_highlighted_of_more_than_5000_rows():
    many = results([f"place {i}" for i in range(50)], range(1900, 2001))
    chart = plot.trend(many, highlight=["place 7", "place 9"])
    assert [text for text in texts(chart) if text.startswith("place")] == ["place 7", "place 9"]
    assert drawn(chart, "series", "phi").height == 5050


@pytest.mark.parametrize("wanted", ["FRATNP", "France", "FRA"])
def test_population_is_highlighted_by_code_or_name(wanted):
    shown = texts(plot.trend(results(["FRACNP", "FRATNP", "JPN"], [1, 2]), highlight=wanted))
    assert [text for text in shown if text.startswith(("France", "Japan"))] == ["France"]


def test_band_is_the_range_and_mean():
    rows = pl.DataFrame({"population": list("abc"), "year": 2000, "phi": [0.3, 0.35, 0.46]})
    band = drawn(plot.trend(rows, others="band"), "low", "high")
    assert band.select("low", "phi", "high").row(0) == (30, 37, 46)


UN = {"France": 250, "Japan": 392, "Peru": 604, "World": 900, "Europe": 908}


def coded(codes):
    rows = {"population": [*codes], "code": [*codes.values()], "year": 2000}
    return pl.DataFrame(rows | {"phi": [0.3, 0.35, 0.4, 0.2, 0.6], "gap": [3.0, 2, 1, 0, 9]})


def test_un_regions_do_not_count_among_countries():
    chart = plot.trend(coded(UN), others="band", highlight="World")
    assert drawn(chart, "low").select("low", "phi", "high").row(0) == (30, 35, 40)
    assert {"World", "Grey: range and mean of all 3 countries."} <= set(texts(chart))
    assert plot.scatter(coded(UN)).title.subtitle[-1].startswith("Correlation r = −1.00 over 3 ")


def test_codes_of_towns_from_900_are_not_regions():
    towns = coded(dict(zip("abcde", UN.values(), strict=True)))
    assert drawn(plot.trend(towns, others="band"), "low").select("low", "high").row(0) == (20, 60)


@pytest.mark.parametrize(("others", "mark"), [("lines", "circle"), ("band", "rule mark")])
def test_grey_series_of_a_single_year_can_be_seen(others, mark):
    chart = plot.trend(results(list("abcdefghi"), [2000]), others=others)
    svg = vl_convert.vegalite_to_svg(chart.to_dict())
    assert svg.count(f'aria-roledescription="{mark}"') == (9 if others == "lines" else 2)


def test_legend_keeps_the_order_of_an_enum():
    levels = ["low", "middle", "high"]
    rows = results(levels, [1, 2]).cast({"population": pl.Enum(levels)}).reverse()
    assert [text for text in texts(plot.trend(rows)) if text in levels] == levels


def test_cohorts_beside_an_empty_year_column_are_one_line():
    rows = pl.DataFrame({"year": None, "cohort": [1900, 1901], "phi": [0.4, 0.3]})
    assert drawn(plot.trend(rows), "time")["time"].to_list() == [1900, 1901]
    assert "Year of birth" in texts(plot.trend(rows))


@pytest.mark.parametrize("year", [pl.format("{}-2019", "year"), pl.date("year", 7, 1)])
def test_years_may_be_spans_or_dates(year):
    frame = outsurv.demo_data().filter(pl.col("year") > 2010).with_columns(year=year)
    result = outsurv.period(frame)
    assert drawn(plot.trend(result), "time")["time"].to_list() == [*range(2011, 2023)]
    assert "2022" in plot.distributions(frame).title.text[0]
    assert "2015" in plot.world(result, year=2015).title.subtitle[0]
    assert drawn(plot.scatter(result), "x")["time"][0].startswith("2011-")


@pytest.mark.parametrize(
    ("years", "shown"),
    [(range(1950, 2100, 5), 2015), (range(1950, 2024), 2023), (range(2080, 2100), 2080)],
)
def test_default_year_is_no_projection_if_there_is_another(years, shown):
    assert plot.world(results(["SWE"], years)).title.subtitle[0].startswith(str(shown))


def test_fan_holds_the_quantiles_of_the_draws():
    draws = pl.DataFrame({"year": 2030, "draw": range(101), "phi": np.linspace(0.3, 0.4, 101)})
    fan = drawn(plot.trend(draws), "low95").select("low95", "low80", "phi", "high80", "high95")
    assert fan.row(0) == (30.25, 31, 35, 39, 39.75)


def test_interval_is_drawn_in_percent():
    rows = pl.DataFrame({"year": [1, 2], "phi": 0.4, "phi_low": 0.38, "phi_high": 0.43})
    assert drawn(plot.trend(rows), "low").select("low", "high").row(0) == (38, 43)


def test_each_starting_age_is_its_own_line():
    shown = texts(plot.trend(outsurv.period(outsurv.demo_data(), from_age=[0, 65])))
    assert {"from age 0", "from age 65"} <= set(shown)


def test_distributions_are_densities_and_state_phi():
    # Of 16 pairs, males win 3 and tie 5.
    chart = plot.distributions(pair([2, 1, 1], [1, 1, 2], [0, 5, 15]))
    curves = drawn(chart, "a", "b")
    assert curves.select("age", "a", "b").rows()[:3] == [(0, 10, 5), (5, 2.5, 2.5), (15, 2.5, 5)]
    assert any(text.startswith("φ = 34.4%") for text in texts(chart))


def test_large_open_interval_is_level_with_the_ages_before_it():
    deaths = [2.0] * 40 + [20]
    chart = plot.distributions(pair(deaths, deaths, list(range(45, 86))))
    assert drawn(chart, "a").select("age", "a").rows() == [(age, 2) for age in range(45, 95)]
    assert "The last interval is open, and is drawn level." in texts(chart)


@pytest.mark.parametrize("from_age", [0, 3])
def test_shaded_area_is_phi(from_age):
    male, female = np.random.default_rng(1).uniform(1, 9, (2, 12))
    chart = plot.area(pair(list(male), list(female), list(range(12))), from_age=from_age)
    pairs = np.outer(male[from_age:], female[from_age:])
    phi = (np.tril(pairs, -1).sum() + np.trace(pairs) / 2) / pairs.sum()
    curves = drawn(chart, "alive")
    assert (curves["b"] * curves["alive"]).sum() / 1e4 == pytest.approx(phi, abs=1e-5)


def test_of_many_years_the_latest_is_drawn():
    frame = outsurv.demo_data()
    assert plot.distributions(frame).title.text[0].endswith(str(frame["year"].max()))


def test_of_many_draws_the_median_is_drawn():
    males = ([9, 1], [1, 9], [1, 1])
    draws = [pair(dx, [1, 1], [0, 1]).with_columns(draw=i) for i, dx in enumerate(males)]
    assert plot.distributions(pl.concat(draws)).title.subtitle[0].startswith("φ = 50.0%")


def test_scatter_states_the_correlation():
    rows = pl.DataFrame({"year": [1, 2, 3], "phi": [0.1, 0.3, 0.2], "gap": [3.0, 2.0, 1.0]})
    assert "Correlation r = −0.50 over 3 pairs of tables." in texts(plot.scatter(rows))


def test_matrix_has_labels_in_natural_order_and_a_number_in_each_cell():
    labels = pl.DataFrame({"income": ["10-15%", "5-10%"]})
    rows = labels.join(labels, how="cross").rename(
        {"income": "income_a", "income_right": "income_b"}
    )
    shown = texts(plot.matrix(rows.with_columns(phi=pl.Series([0.411, 0.522, 0.333, 0.444]))))
    assert shown.index("5-10%") < shown.index("10-15%")
    assert {"41.1", "52.2", "33.3", "44.4"} <= set(shown)


@pytest.mark.parametrize(("across", "title"), [("sex", "Males: year"), (None, "A: year")])
def test_matrix_says_when_males_meet_females(across, title):
    frame = outsurv.demo_data().filter(pl.col("year") > 2020)
    assert title in texts(plot.matrix(outsurv.subgroups(frame, "year", across=across)))


@pytest.mark.parametrize(
    "labels",
    [["FRATNP", "GBR_NP"], ["FRA", "GBR"], ["FR", "UK"], [250, 826], ["france", "United Kingdom"]],
)
def test_map_matches_every_kind_of_code(labels):
    chart = plot.world(pl.DataFrame({"population": labels, "phi": [0.36, 0.4]}))
    assert drawn(chart, "iso").select("iso", "phi").rows() == [("FRA", 36), ("GBR", 40)]


def test_map_prefers_the_whole_population_and_lists_the_rest():
    chart = plot.world(results(["FRACNP", "FRATNP", "Atlantis", "SGP"], [2000]))
    assert drawn(chart, "iso")["name"].to_list() == ["France", "Singapore"]
    assert "Not drawn: Atlantis; France (civilians)." in texts(chart)


def test_us_states_are_not_taken_for_countries():
    assert identify(["CA", "DE", "NY", "TX", "WA"]) == {}


def test_outer_rings_run_clockwise_or_a_country_would_flood_the_globe():
    rings = [polygon[0] for country in _places.outlines().values() for polygon in country]
    assert len(rings) > 250
    for ring in rings:
        assert sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairwise(ring)) < 0


def test_decomposition_bars_sum_to_the_change():
    frame = outsurv.demo_data()
    start, end = outsurv.period(frame.filter(pl.col("year").is_in([1970, 2010])), value="mx")["phi"]
    bars = drawn(plot.decomposition(outsurv.decompose(frame, 1970, 2010, value="mx")), "part")
    assert bars["change"].sum() == pytest.approx(100 * (end - start), abs=1e-3)
    assert bars["age"].to_list()[:3] == ["0", "1–4", "5–9"]


def test_a_decomposition_of_the_gap_is_drawn_in_years_and_names_them():
    frame = outsurv.demo_data()
    start, end = outsurv.period(frame.filter(pl.col("year").is_in([2000, 2019])), value="mx")["gap"]
    result = outsurv.decompose(frame, 2000, 2019, measure="gap", value="mx")
    figure = plot.decomposition(result)
    assert " ".join(figure.title.text) == (
        "Change in the gap in life expectancy, by age and sex, from 2000 to 2019"
    )
    assert f"In all: −{start - end:.2f} years." in " ".join(figure.title.subtitle)
    bare = result.select("sex", "age", "contribution")
    assert "years" in " ".join(plot.decomposition(bare, measure="gap").title.subtitle)


def test_decompositions_get_a_panel_for_each_span_but_share_one_measure():
    frame = outsurv.demo_data()
    spans = pl.concat(outsurv.decompose(frame, year, year + 10) for year in (1980, 1990))
    spec = str(plot.decomposition(spans).to_dict())
    assert "from 1980 to 1990" in spec
    assert "from 1990 to 2000" in spec
    with pytest.raises(outsurv.DataError, match="of phi, gap, and a figure shows one"):
        plot.decomposition(pl.concat([spans, outsurv.decompose(frame, 1980, 1990, measure="gap")]))


def test_the_gap_between_the_sexes_is_drawn_by_age_alone():
    tables = outsurv.demo_data().filter(year=2019).drop("population", "year")
    figure = plot.decomposition(
        outsurv.decompose(tables, "male", "female", along="sex", measure="ex")
    )
    assert figure.title.text == ["Change in life expectancy, by age, from male to female"]


@pytest.mark.parametrize("column", ["population", "country", "geo"])
@pytest.mark.parametrize("name", ["Sweden", "sweden", "SE"])
def test_a_coded_place_is_highlighted_by_any_name(column, name):
    result = pl.DataFrame({column: ["SWE", "NOR"] * 2, "year": [1, 1, 2, 2], "phi": 0.4})
    figure, expected = (plot.trend(result, highlight=label) for label in (name, "SWE"))
    assert figure.to_dict() == expected.to_dict()


def test_trajectory_marks_the_zenith_and_the_present():
    path = pl.DataFrame(
        {
            "scale": [9.0, 3.0, 1.0],
            "ex_female": [20.0, 45.0, 80.0],
            "gap": [4.0, 9.5, 5.0],
            "point": [None, "zenith", "present"],
        }
    )
    shown = texts(plot.trajectory(path))
    assert {"Zenith", "Present", "Zenith: 9.5 years at 45.0. Present: 5.0 years at 80.0."} <= set(
        shown
    )


def test_labels_stay_text():
    frame = pair([2, 1, 1], [1, 1, 2], [0, 1, 2]).rename({"sex": "a.b[0]"})
    frame = frame.with_columns(pl.col("a.b[0]").replace({"male": MARKUP}))
    assert MARKUP in texts(plot.distributions(frame, "a.b[0]", MARKUP, "female"))
    assert MARKUP in texts(plot.trend(results([MARKUP, "x"], [1, 2])))


def test_charts_can_be_combined_and_restyled():
    rows = results(["SWE", "JPN"], [2000, 2001])
    both = (plot.trend(rows) | plot.scatter(rows).properties(title="Mine")).configure(font="serif")
    assert {"Mine", "Year"} <= set(texts(both))


@pytest.mark.parametrize(
    ("suffix", "start"),
    [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF"), ("html", b"<!doctype")],
)
def test_file_format_follows_the_extension(tmp_path, suffix, start):
    path = plot.save(plot.trend(results(["SWE"], [1, 2])), tmp_path / f"figure.{suffix}")
    assert path.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.trend(outsurv.demo_data()), "takes the result of period"),
        (lambda: plot.trend(results(["SWE"], [1]).drop("year")), "year or cohort"),
        (lambda: plot.trend(results(["SWE"], [1]), highlight="JPN"), "no 'JPN' among: Sweden"),
        (lambda: plot.trend(results(["SWE"], [1]).with_columns(phi=np.nan)), "nothing to draw"),
        (lambda: plot.distributions(results(["SWE"], [1])), "takes the life tables"),
        (lambda: plot.save(plot.trend(results(["SWE"], [1])), "x.png", scale=0), "scale must be"),
        (lambda: plot.matrix(results(["SWE"], [1])), "result of subgroups"),
        (lambda: plot.world(results(["SWE"], [1]), year=2), "No place has a φ in 2"),
        (lambda: plot.world(outsurv.period(outsurv.demo_data(), from_age=[0, 9])), "one from_age"),
    ],
)
def test_wrong_frame_is_refused_with_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("words", [["report", "x.csv"], ["plot", "trend", "x.csv", "-o", "x.png"]])
def test_without_the_extra_the_error_gives_the_install_command(words):
    code = (
        f"import sys; sys.modules['altair'] = None; import outsurv.cli as c; exit(c.main({words}))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 1
    assert 'pip install ".[plot]"' in done.stderr
