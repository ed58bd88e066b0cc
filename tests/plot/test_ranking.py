import outsurv
import polars as pl
import pytest
from outsurv import DataError, plot

PLACES = pl.DataFrame({"town": ["Ayr", "Ely", "Rye"], "from_age": 0, "phi": [0.38, 0.41, 0.35]})


def dots(figure):
    """The rows of the figure's dots, each layer's in a list."""
    whole = figure.to_dict()
    spec = whole | whole["layer"][0]
    layers = [layer for layer in spec["layer"] if layer["mark"]["type"] == "circle"]
    data = [layer.get("data", spec.get("data")) for layer in layers]
    return [one["values"] if "values" in one else spec["datasets"][one["name"]] for one in data]


def column(figure, name):
    return [row[name] for row in dots(figure)[0]]


def test_places_run_from_the_highest_phi_to_the_lowest():
    figure = plot.ranking(PLACES)
    assert column(figure, "series") == ["Ely", "Ayr", "Rye"]
    assert column(figure, "phi") == [41, 38, 35]


def test_limits_draws_and_quantiles_give_the_same_intervals():
    limits = PLACES.with_columns(phi_low=pl.col("phi") - 0.019, phi_high=pl.col("phi") + 0.019)
    draws = pl.DataFrame({"draw": range(41)}).join(PLACES, how="cross")
    draws = draws.with_columns(pl.col("phi") + (pl.col("draw") - 20) / 1000)
    for result in (limits, draws, outsurv.quantiles(draws)):
        figure = plot.ranking(result)
        assert column(figure, "phi") == pytest.approx([41, 38, 35])
        assert column(figure, "low") == pytest.approx([39.1, 36.1, 33.1])
        assert column(figure, "high") == pytest.approx([42.9, 39.9, 36.9])
    with pytest.raises(DataError, match=r"level 0\.5"):
        plot.ranking(outsurv.quantiles(draws, levels=[0.1, 0.9]))


def test_a_place_is_highlighted_by_its_name_or_code_in_every_row_that_it_has():
    result = pl.DataFrame({"sex": ["male", "female"]}).join(PLACES, how="cross")
    result = result.select(pl.col("town").rank("dense").alias("fips"), pl.all(), ex_a=70.0)
    for name in ("Ely", "2"):
        coloured = dots(plot.ranking(result, highlight=name))[-1]
        assert {row["series"] for row in coloured} == {"male, Ely", "female, Ely"}
    with pytest.raises(ValueError, match="no 'Atlantis'"):
        plot.ranking(result, highlight="Atlantis")


def test_each_place_shows_its_latest_year_with_a_phi_and_says_which():
    result = pl.DataFrame(
        {"town": list("aabb"), "year": [2000, 2010] * 2, "phi": [0.3, 0.4, 0.35, None]}
    )
    assert column(plot.ranking(result), "series") == ["a, 2010", "b, 2000"]
    assert column(plot.ranking(result.filter(town="a")), "phi") == [40, 30]


def test_places_without_a_phi_are_counted():
    figure = plot.ranking(PLACES.with_columns(phi=pl.Series([0.4, None, 0.3])))
    assert "for want of a φ: 1" in " ".join(figure.title.subtitle)


def test_thousands_of_places_fit_in_a_figure_of_the_usual_size(tmp_path):
    number = pl.int_range(3000)
    result = pl.select(town="t" + number.cast(str), phi=0.3 + number / 30_000)
    figure = plot.ranking(result, highlight="t7")
    assert figure.height < 400
    assert len(dots(figure)[0]) == 3000
    drawn = plot.save(figure, tmp_path / "many.svg").read_text("utf-8")
    assert "Highest: t2999. Lowest: t0." in drawn
    assert ">t7<" in drawn
