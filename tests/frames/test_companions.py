"""A column that only repeats the year or the cause goes with it, in every verb and figure."""

import outsurv
import polars as pl
import pytest
from helpers.caught import with_warnings
from outsurv import plot
from polars.testing import assert_frame_equal

US = outsurv.demo_data().filter(pl.col("year").is_between(2000, 2019))
US = US.select("year", "sex", "age", deaths=pl.col("mx") * 1e5, exposure=1e5)
FEW = pl.col("year") > 2016
REPEATS = {
    "Year Code": pl.col("year"),
    "anio": pl.col("year").cast(pl.String),
    "período": pl.format("año {}", "year"),
}


def towns(frame):
    return pl.concat(
        frame.filter(FEW).with_columns(pl.col("deaths") * level, town=pl.lit(f"town {level}"))
        for level in (0.9, 1.0, 1.2)
    )


def causes(frame):
    return pl.concat(
        frame.with_columns(pl.col("deaths") * share, cause=pl.lit(cause))
        for cause, share in (("heart", pl.col("year") / 5000), ("other", 0.6))
    )


def forecast(frame):
    return outsurv.forecast(frame, model="lee_carter", horizon=3)


VERBS = {
    "decompose": lambda f: outsurv.decompose(f, 2000, 2019),
    "decompose by cause": lambda f: outsurv.decompose(causes(f), 2000, 2019),
    "pool": lambda f: outsurv.pool(f, "year"),
    "pool in spans": lambda f: outsurv.pool(f, "year", width=5),
    "regroup by": lambda f: outsurv.regroup(f, [0, 65], by=["year", "sex"]),
    "compare": lambda f: outsurv.compare(f, "year", 2000, 2019),
    "against": lambda f: outsurv.against(f, "year", 2019),
    "subgroups": lambda f: outsurv.subgroups(f.filter(FEW), "year"),
    "difference": lambda f: outsurv.difference(outsurv.period(f, ci=0.9), 2000, 2019),
    "by_cohort": outsurv.by_cohort,
    "by_cohort with a forecast": lambda f: outsurv.by_cohort(f, forecast(f)),
    "by_cohort with later years": lambda f: outsurv.by_cohort(f.filter(~FEW), f.filter(FEW)),
    "from_period": lambda f: outsurv.cohort(f, from_period=True, born=2005, draws=10, seed=1),
    "couple": lambda f: outsurv.couple(f, 80, 78, start=2000),
    "couple with a forecast": lambda f: outsurv.couple(f, 80, 78, start=2010, model="ratio_trend"),
    "forecast": forecast,
    "effects": lambda f: outsurv.sexgap.effects(f.filter(FEW)),
    "smooth": lambda f: outsurv.smooth(towns(f), "town"),
}


@pytest.mark.parametrize("verb", VERBS)
def test_a_repeat_of_the_year_changes_no_result(verb):
    expected, said = with_warnings(lambda: VERBS[verb](US))
    repeated = US.with_columns(**REPEATS)
    for frame in (repeated, repeated.lazy()):
        result, heard = with_warnings(lambda f=frame: VERBS[verb](f).lazy().collect())
        assert_frame_equal(result.select(expected.columns), expected, check_row_order=False)
        assert len(heard) == len(said)


FIGURES = {
    "trend": lambda f: plot.trend(outsurv.period(f)),
    "trend of towns": lambda f: plot.trend(outsurv.period(towns(f))),
    "trend against a year": lambda f: plot.trend(outsurv.against(f, "year", 2019)),
    "scatter": lambda f: plot.scatter(outsurv.period(f)),
    "ranking": lambda f: plot.ranking(outsurv.period(towns(f))),
    "distributions": plot.distributions,
    "distributions of two years": lambda f: plot.distributions(f, group="year", a=2000, b=2019),
    "forecast": lambda f: plot.forecast(f, horizon=3, paths=0),
    "rates": plot.rates,
}


@pytest.mark.parametrize("figure", FIGURES)
def test_a_repeat_of_the_year_changes_no_figure(figure):
    draw = FIGURES[figure]
    expected, drawn = (draw(f).to_dict(validate=False) for f in (US, US.with_columns(**REPEATS)))
    assert drawn == expected


def test_a_repeat_of_the_year_changes_no_report(tmp_path):
    outsurv.report(US.with_columns(**REPEATS), tmp_path / "repeated.html")
    outsurv.report(US, tmp_path / "plain.html")
    assert (tmp_path / "repeated.html").read_bytes() == (tmp_path / "plain.html").read_bytes()


def test_towns_that_each_have_their_own_year_stay_towns():
    result = pl.DataFrame({"town": ["Aby", "Boda"], "year": [2018, 2019], "phi": [0.4, 0.3]})
    spec = str(plot.ranking(result).to_dict(validate=False))
    assert "Aby, 2018" in spec
    assert "Boda, 2019" in spec


CAUSES = causes(US.filter(FEW))
TOTAL = CAUSES.group_by("year", "sex", "age").agg(
    pl.sum("deaths"), pl.max("exposure"), cause=pl.lit("All causes")
)
CODE = pl.col("cause").replace_strict({"heart": 9, "other": 18}, default=None)
CHAPTERS = pl.concat([CAUSES, TOTAL]).with_columns(
    chapter=pl.col("cause").str.to_uppercase(), chapter_code=CODE
)


@pytest.mark.parametrize("frame", [CHAPTERS, CHAPTERS.lazy()])
def test_repeats_of_the_cause_stay_beside_it_in_a_decomposition(frame):
    expected = outsurv.decompose(CAUSES, 2017, 2019)
    result = outsurv.decompose(frame, 2017, 2019).lazy().collect()
    assert_frame_equal(result.select(expected.columns), expected)
    assert result["cause", "chapter", "chapter_code"].unique().sort("cause").rows() == [
        ("heart", "HEART", 9),
        ("other", "OTHER", 18),
    ]
    assert plot.decomposition(result).to_dict() == plot.decomposition(expected).to_dict()


@pytest.mark.parametrize("over", ["cause", "chapter", "chapter_code"])
def test_pooling_over_a_repeat_of_the_cause_counts_the_exposure_once(over):
    expected = TOTAL.drop("cause")
    pooled = outsurv.pool(CHAPTERS, over).select(expected.columns)
    assert_frame_equal(pooled, expected, check_row_order=False)
