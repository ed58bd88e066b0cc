"""Ages, years, labels, cohorts and options mean the same at every entry point."""

import numpy as np
import outsurv
import polars as pl
import pytest
from outsurv import DataError, DataWarning, expr
from outsurv.cli import main
from polars.testing import assert_frame_equal

US = outsurv.demo_data()
STARTS = [0, 1, *range(5, 90, 5)]
GROUPS = ["<1", "1-4", *(f"{age}-{age + 4}" for age in STARTS[2:-1]), "85+"]
COUNTS = US.filter(pl.col("year") >= 2010).select("year", "sex", "age", deaths="dx", exposure="Lx")
GROUPED = outsurv.regroup(COUNTS.filter(year=2019), STARTS)
AGE_TYPES = [pl.String, pl.Categorical, pl.Enum(GROUPS)]


def in_groups(frame, dtype):
    return frame.with_columns(pl.col("age").replace_strict(STARTS, GROUPS).cast(dtype))


@pytest.mark.parametrize("dtype", AGE_TYPES, ids=["text", "categorical", "enum"])
class TestAgeLabels:
    @pytest.mark.parametrize(
        "verb",
        [
            outsurv.period,
            outsurv.life_table,
            outsurv.sensitivity,
            outsurv.ungroup,
            outsurv.sexgap.by_age,
            lambda frame: outsurv.couple(frame, 65, 60),
            lambda frame: outsurv.regroup(frame, [0, 1, 65]),
        ],
    )
    def test_verbs_take_them(self, verb, dtype):
        assert_frame_equal(verb(in_groups(GROUPED, dtype)), verb(GROUPED), check_dtypes=False)

    @pytest.mark.parametrize("age", ["age", pl.col("age"), pl.col("age").fill_null(pl.col("age"))])
    def test_expressions_take_them(self, dtype, age):
        rates = GROUPED.with_columns(mx=pl.col("deaths") / pl.col("exposure"))
        wide = rates.pivot("sex", index=["year", "age"], values="mx")
        expected = outsurv.phi(wide["male"], wide["female"], kind="mx", ages=STARTS)
        labelled = in_groups(wide, dtype).reverse().group_by("year")
        long = labelled.agg(expr.phi("male", "female", age=age, kind="mx"))
        lists = labelled.agg("age", "male", "female").select(
            expr.phi_list("male", "female", ages=age, kind="mx")
        )
        assert long["phi"].item() == lists.item() == expected

    def test_figures_take_them(self, dtype):
        drawn = [
            outsurv.plot.distributions(f).to_dict() for f in (GROUPED, in_groups(GROUPED, dtype))
        ]
        assert drawn[0] == drawn[1]


def test_age_labels_can_be_given_as_values():
    a, b = [1, 1, 2], [2, 1, 1]
    assert outsurv.phi(a, b, ages=["<1", "1-4", "5+"], from_age=1) == (1 / 2 + 2 * 3 / 2) / 6
    lists = pl.DataFrame({"a": [a], "b": [b]})
    assert lists.select(expr.phi_list("a", "b", ages=["<1", "1-4", "5+"])).item() == 0.65625
    assert outsurv.ungroup([100, 300, 600], ["60-69", "70-79", "80+"]).sum() == pytest.approx(1000)


def test_text_that_is_no_age_is_refused_by_name():
    frame = in_groups(GROUPED, pl.String).with_columns(pl.col("age").replace("85+", "old"))
    with pytest.raises(DataError, match=r"age is 'old'.*year=2019"):
        outsurv.period(frame)
    with pytest.raises((DataError, pl.exceptions.ComputeError), match="age is 'old'"):
        frame.filter(sex="male").select(expr.ex("deaths", age="age"))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(map(str, range(2010, 2030)))])
@pytest.mark.parametrize(
    "verb",
    [
        lambda frame: outsurv.forecast(frame, model="lee_carter", horizon=2, jump_off=2019),
        lambda frame: outsurv.sexgap.zenith(frame.filter(pl.col("year").cast(str) == "2019")),
        lambda frame: outsurv.decompose(frame, 2010, 2019),
        lambda frame: outsurv.pool(frame, "year", width=13),
    ],
)
def test_years_may_be_text(verb, dtype):
    assert_frame_equal(
        verb(COUNTS.with_columns(pl.col("year").cast(str).cast(dtype))), verb(COUNTS)
    )


@pytest.mark.parametrize(("a", "b"), [(True, False), ("True", "False"), ("true", "false"), (1, 0)])
def test_boolean_labels_are_compared_and_drawn(a, b):
    by_sex = US.filter(year=2019)
    flagged = by_sex.with_columns(man=pl.col("sex") == "male").drop("sex")
    assert (
        outsurv.compare(flagged, "man", a, b)["phi"].item() == outsurv.period(by_sex)["phi"].item()
    )
    (drawn,) = outsurv.plot.distributions(flagged, "man", a, b).to_dict()["datasets"].values()
    (expected,) = outsurv.plot.distributions(by_sex).to_dict()["datasets"].values()
    assert drawn == expected


def living_cohort():
    """Those born in 1950, as far as age 70."""
    lives = US.filter(pl.col("year") == 1950, pl.col("age") <= 70)
    return lives.select("sex", "age", "qx", cohort=1950)


@pytest.mark.parametrize("beside_periods", [False, True])
@pytest.mark.parametrize(
    ("verb", "answer"),
    [
        (outsurv.cohort, "phi"),
        (lambda frame: outsurv.compare(frame, "sex", "male", "female"), "phi"),
        (lambda frame: outsurv.subgroups(frame, "sex"), "phi"),
        (lambda frame: outsurv.couple(frame, 60, 60), "phi"),
        (outsurv.sensitivity, "sensitivity"),
    ],
)
def test_a_living_cohort_has_no_result(verb, answer, beside_periods):
    frame = living_cohort()
    if beside_periods:
        periods = US.filter(year=2019).select("year", "sex", "age", "qx")
        frame = pl.concat([frame, periods], how="diagonal")
    result = verb(frame)
    born = result.filter(cohort=1950)
    assert born.height and born[answer].null_count() == born.height
    assert born["note"].str.contains("not yet extinct").all()
    assert result.filter(pl.col("cohort").is_null())[answer].null_count() == 0


@pytest.mark.parametrize("name", ["*", "^x$"])
@pytest.mark.parametrize(
    "verb",
    [
        outsurv.period,
        lambda frame: outsurv.period(frame.lazy()),
        outsurv.life_table,
        outsurv.ungroup,
        outsurv.sexgap.zenith,
        outsurv.plot.distributions,
        lambda frame: outsurv.regroup(frame, [0, 65]),
        lambda frame: outsurv.pool(frame, "year"),
        lambda frame: outsurv.decompose(frame, 2010, 2019),
        lambda frame: outsurv.forecast(frame, model="li_lee"),
        lambda frame: outsurv.compare(frame, frame.columns[0], "x", "x"),
    ],
)
def test_a_key_whose_name_is_a_pattern_is_refused_by_name(verb, name):
    frame = pl.DataFrame({name: ["x"] * COUNTS.height}).hstack(COUNTS)
    with pytest.raises(DataError, match="for a pattern") as error:
        verb(frame)
    assert repr(name) in str(error.value)


def test_a_column_whose_name_is_a_pattern_can_be_left_out_with_by():
    frame = pl.DataFrame({"*": ["x"] * COUNTS.height}).hstack(COUNTS)
    assert_frame_equal(outsurv.period(frame, by="year"), outsurv.period(COUNTS))


@pytest.mark.parametrize("from_age", [0.5, 7, "start"])
def test_an_expression_refuses_a_start_that_is_no_bound(from_age):
    lists = pl.DataFrame({"a": [[1.0, 1, 2]], "b": [[2.0, 1, 1]], "start": 1.5})
    for measure, sides in ((expr.phi_list, "ab"), (expr.gap_list, "ab"), (expr.ex_list, "a")):
        with pytest.raises(pl.exceptions.ComputeError, match="does not start one of the age"):
            lists.select(measure(*sides, from_age=from_age))
        assert lists.select(measure(*sides, from_age=from_age, errors="null")).item() is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ci_method": "bogus"}, "ci_method has no effect without ci"),
        ({"seed": 1, "draws": 50}, "draws and seed have no effect without ci"),
        ({"ci": 0.9, "seed": 1}, "seed has no effect unless ci_method is bootstrap"),
    ],
)
def test_an_option_with_no_effect_is_warned_of(options, message):
    with pytest.warns(DataWarning, match=message):
        outsurv.period(GROUPED, **options)


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("period --seed 1", "seed"),
        ("forecast --seed 1 --horizon 1", "seed"),
        ("plot ranking -o figure.html --measure gini", "--measure"),
        ("plot area -o figure.html --ci 0.9", "ci"),
    ],
)
def test_a_flag_with_no_effect_is_noted(words, flag, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    COUNTS.write_csv("counts.csv")
    assert main([*words.split(), "counts.csv"]) == 0
    assert f"{flag} has no effect" in capsys.readouterr().err


def test_keys_added_after_phi_stay_keys():
    draws = pl.DataFrame({"draw": [1, 2] * 2, "from_age": 0, "phi": [0.1, 0.3, 0.5, 0.7]})
    result = outsurv.quantiles(draws.with_columns(year=np.repeat([1, 2], 2)), levels=[0.5])
    assert result["year", "phi"].rows() == [(1, pytest.approx(0.2)), (2, pytest.approx(0.6))]
