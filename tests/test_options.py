"""The options that verbs share: each is served or refused by name, and means the same in all."""

import inspect
from functools import partial

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from helpers.said import with_warnings
from helpers.small_towns import towns
from outsurv import DataError, DataWarning, sexgap
from polars.testing import assert_frame_equal

YEARS = range(2000, 2008)
KEYS = ["population", "year", "sex"]
ALL = ("by", "value", "age", "kind", "old_age", "to_age", "check", "errors")
UNCUT = tuple(name for name in ALL if name != "to_age")
DRAWN = {"draws": 10, "seed": 1}
FORECAST = {"model": "ratio_trend"}


def tables(scale=1.0):
    """Counts of two populations, whose mortality falls at different speeds."""
    parts = (
        oracle.counts(84 + speed * (year - 2000), 89, 1e5, population=name, year=year)
        for name, speed in (("A", 0.1), ("B", 0.2))
        for year in YEARS
    )
    return pl.concat(parts).with_columns(pl.col("deaths") * scale)


def as_cohorts(frame, **options):
    by = options.get("by") and ["population", "cohort", "sex"]
    extinct = frame.rename({"year": "cohort"})
    return outsurv.cohort(extinct, **options | ({"by": by} if by else {}))


def regroup_tables(frame, **options):
    """Counts that are only summed have no use for the options of life tables."""
    start = {"value": "deaths"} if "deaths" in frame.columns else {}
    return outsurv.regroup(frame, range(0, 100, 10), **start | options)


def compared_years(verb, *labels):
    return lambda frame, **options: verb(frame, "year", *labels, **options)


COUNTS = tables()
# Each verb on tables, and the options that it serves. It must refuse the others.
VERBS = {
    "period": (outsurv.period, ALL),
    "cohort": (as_cohorts, ALL),
    "cohort from_period": (
        partial(outsurv.cohort, from_period=True, born=1950, from_age=50, **FORECAST, **DRAWN),
        ALL,
    ),
    "compare": (compared_years(outsurv.compare, 2000, 2003), ALL),
    "subgroups": (compared_years(outsurv.subgroups), ALL),
    "against": (compared_years(outsurv.against, 2000), ALL),
    "life_table": (outsurv.life_table, ALL),
    "sensitivity": (outsurv.sensitivity, ALL),
    "decompose": (partial(outsurv.decompose, start=2000, end=2003), ALL),
    "couple": (partial(outsurv.couple, age_male=30, age_female=28), UNCUT),
    "couple start": (partial(outsurv.couple, age_male=40, age_female=28, start=2003), UNCUT),
    "couple model": (
        partial(outsurv.couple, age_male=40, age_female=28, start=2003, **FORECAST),
        UNCUT,
    ),
    "by_cohort": (outsurv.by_cohort, UNCUT),
    "forecast": (partial(outsurv.forecast, horizon=2, **FORECAST), UNCUT),
    "forecast_parameters": (partial(outsurv.forecast_parameters, **FORECAST), UNCUT),
    "backtest": (
        partial(outsurv.backtest, models="ratio_trend", origins=[2005], horizon=1, **DRAWN),
        UNCUT,
    ),
    "sexgap.by_age": (sexgap.by_age, ALL),
    "sexgap.effects": (sexgap.effects, ALL),
    "sexgap.improvement": (sexgap.improvement, UNCUT),
    "sexgap.zenith": (sexgap.zenith, UNCUT),
    "sexgap.trajectory": (sexgap.trajectory, UNCUT),
    "sexgap.unimodal": (partial(sexgap.unimodal, curve="observed"), UNCUT),
    "smooth": (partial(outsurv.smooth, over="population"), ("by", "age", "errors")),
    "ungroup": (
        lambda frame, **options: outsurv.ungroup(frame, last_age=100, smoothing=10, **options),
        ("by", "age", "errors"),
    ),
    "pool": (partial(outsurv.pool, over="year"), ("by", "age")),
    "regroup": (regroup_tables, UNCUT),
}
EXAMPLES = {
    "by": KEYS,
    "value": "deaths",
    "age": "age",
    "kind": "mx",
    "old_age": "kannisto",
    "to_age": 80,
    "check": False,
    "errors": "null",
}


def run(verb, frame, **options):
    return with_warnings(lambda: verb(frame, **options))[0]


def assert_same(result, wanted):
    """Whether a result keeps its counts beside its rates is no concern here."""
    columns = [name for name in wanted.columns if name in result.columns and name != "note"]
    assert len(columns) > 2
    assert_frame_equal(result.select(columns), wanted.select(columns), rel_tol=1e-6, abs_tol=1e-8)


def probabilities():
    return outsurv.life_table(tables(0.8)).select(*KEYS, "age", "qx")


def serves_by(verb):
    stray = COUNTS.with_columns(label=pl.col("age").cast(pl.String))
    # An iterator can be read only once.
    result, wanted = run(verb, stray, by=iter(KEYS)), run(verb, COUNTS)
    assert result.columns == wanted.columns
    assert_same(result, wanted)


def serves_age(verb):
    result = run(verb, COUNTS.rename({"age": "x"}), age="x")
    assert "age" not in result.columns or "x" not in result.columns
    assert_same(result.rename({"x": "age"}, strict=False), run(verb, COUNTS))


def serves_value(verb):
    both = COUNTS.join(probabilities(), on=[*KEYS, "age"])
    assert_same(run(verb, both, value="deaths"), run(verb, COUNTS))
    # Any start may close its open interval with the counts, so here they have none for it.
    both = both.with_columns(pl.when(pl.col("age") < 100).then("deaths"))
    assert_same(run(verb, both, value="qx"), run(verb, probabilities()))


def serves_kind(verb):
    result = run(verb, probabilities().rename({"qx": "risk"}), value="risk", kind="qx")
    assert_same(result, run(verb, probabilities()))


def serves_old_age(verb):
    # The smoothing starts at 95, and these women then seem to die faster than the men.
    is_old_woman = (pl.col("age") >= 95) & (pl.col("sex") == "female")
    rough = COUNTS.with_columns(pl.col("deaths") * (1 + 0.8 * is_old_woman * (pl.col("age") % 2)))
    if verb is outsurv.by_cohort:  # So that a cohort reaches those ages within the years.
        rough = rough.filter(pl.col("age") >= 92)
    rates = outsurv.life_table(rough, old_age="kannisto", check=False)
    smoothed = rates.select(*KEYS, "age", "exposure", deaths=pl.col("mx") * pl.col("exposure"))
    result = run(verb, rough, old_age="kannisto", check=False)
    assert_same(result.drop("deaths", strict=False), run(verb, smoothed, check=False))
    with pytest.raises(AssertionError):
        assert_same(result, run(verb, rough, check=False))


def serves_to_age(verb):
    later = COUNTS.with_columns(pl.col("deaths") * (1 + 0.1 * (pl.col("age") >= 80)))
    if verb is VERBS["cohort from_period"][0]:
        # A forecast smooths over ages, so the later ones reach it. Here none is needed.
        verb = partial(verb, born=1927, from_age=73)
    result = run(verb, COUNTS, to_age=80)
    assert_same(result.drop("deaths", strict=False), run(verb, later, to_age=80))
    answers = {"phi", "ex", "sensitivity", "contribution", "change"} & {*result.columns}
    assert answers
    assert all(result[name].is_finite().fill_null(False).all() for name in answers)


def serves_check(verb):
    spike = COUNTS.with_columns(pl.col("deaths") * (1 + 30 * (pl.col("age") == 60)))

    def mentions_it(**options):
        result, said = with_warnings(lambda: verb(spike, **options))
        notes = result["note"].drop_nulls() if "note" in result.columns else ()
        return any("age 60" in text for text in (*said, *notes))

    assert mentions_it()
    assert not mentions_it(check=False)


def serves_errors(verb):
    is_wrong = (pl.col("population") == "B") & (pl.col("year") == 2003) & (pl.col("age") == 60)
    wrong = COUNTS.with_columns(deaths=pl.when(is_wrong).then(-1).otherwise("deaths"))
    with pytest.raises(DataError, match="-1"):
        run(verb, wrong)
    result, said = with_warnings(lambda: verb(wrong, errors="null"))
    notes = result["note"].drop_nulls() if "note" in result.columns else ()
    assert any("-1" in text for text in (*said, *notes))
    # Smoothing borrows from the other population in the same year.
    sound = pl.col("population") == "A"
    if verb is VERBS["smooth"][0]:
        assert result.filter(population="B", year=2003)["mx"].count() == 0
        sound = pl.col("year") != 2003
    assert_same(result.filter(sound), run(verb, COUNTS).filter(sound))


@pytest.mark.parametrize("option", ALL)
@pytest.mark.parametrize("name", VERBS)
def test_a_shared_option_is_served_or_refused_by_name(name, option):
    verb, served = VERBS[name]
    if option not in served:
        with pytest.raises(TypeError, match=f"'{option}'"):
            verb(COUNTS, **{option: EXAMPLES[option]})
    elif (name, option) != ("sexgap.unimodal", "old_age"):  # Its peaks are the same either way.
        globals()[f"serves_{option}"](verb)


def public_functions():
    for module in (outsurv, outsurv.plot, outsurv.records, outsurv.sexgap):
        for name in module.__all__:
            if inspect.isfunction(thing := getattr(module, name)):
                yield f"{module.__name__}.{name}".removeprefix("outsurv."), thing


def test_the_table_above_has_every_verb_that_takes_tables_and_gives_a_frame():
    of_frames = {
        name for name, f in public_functions() if "frame" in inspect.signature(f).parameters
    }
    figures = {name for name in of_frames if name.startswith(("plot.", "report"))}
    assert of_frames - figures <= VERBS.keys()


@pytest.mark.parametrize("name", ["follow_up", "kaplan_meier", "difference", "quantiles"])
@pytest.mark.parametrize("option", ["value", "kind", "old_age"])
def test_a_verb_that_takes_no_tables_refuses_their_options(name, option):
    with pytest.raises(TypeError, match=f"'{option}'"):
        getattr(outsurv, name)(COUNTS, **{option: EXAMPLES[option]})


def test_every_option_is_in_the_signature():
    pytest.importorskip("altair")
    hidden = [
        name
        for name, function in public_functions()
        if any(p.kind == p.VAR_KEYWORD for p in inspect.signature(function).parameters.values())
    ]
    # The reader's hints are no options of a verb.
    assert set(hidden) <= {"read", "inspect"}


@pytest.mark.parametrize("name", ["period", "cohort", "life_table", "sensitivity", "by_cohort"])
def test_the_defaults_that_a_signature_shows_are_those_that_apply(name):
    verb = getattr(outsurv, name)
    frame = COUNTS.rename({"year": "cohort"}) if name == "cohort" else COUNTS
    parameters = inspect.signature(verb).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}
    explicit, said = with_warnings(lambda: verb(frame, **defaults))
    assert said == []
    assert_frame_equal(explicit, verb(frame))


ONE = COUNTS.filter(population="A")
SEEDED = {
    "bootstrap": lambda seed: outsurv.period(
        ONE.filter(year=2000), ci=0.9, ci_method="bootstrap", draws=20, seed=seed
    ).rows(),
    "smooth=": lambda seed: outsurv.period(towns(3), smooth="town", draws=10, seed=seed).rows(),
    "smooth": lambda seed: outsurv.smooth(towns(3), "town", draws=2, seed=seed).rows(),
    "forecast": lambda seed: outsurv.forecast(
        ONE, horizon=1, paths=2, seed=seed, **FORECAST
    ).rows(),
    "backtest": lambda seed: VERBS["backtest"][0](ONE, seed=seed).rows(),
    "from_period": lambda seed: VERBS["cohort from_period"][0](ONE, seed=seed).rows(),
    "simulate": lambda seed: outsurv.simulate([0.03], [0.01], n=10_000, seed=seed),
}


@pytest.mark.parametrize("name", SEEDED)
def test_every_seeded_function_takes_the_same_seeds(name):
    call = SEEDED[name]
    assert call(1) == call(1.5) == call(np.int8(1)) != call(-1) == call(-1)
    assert call(2**70) == call(2**70)
    for make in (np.random.default_rng, np.random.SeedSequence, lambda n: [n, 2]):
        assert call(make(3)) == call(make(3))
    generator = np.random.default_rng(3)
    assert call(generator) != call(generator)
    for wrong in ("one", float("nan"), [1.5], object()):
        with pytest.raises(ValueError, match="seed must be"):
            call(wrong)


def test_draws_is_another_name_for_paths_and_n():
    forecast = partial(outsurv.forecast, ONE, horizon=1, seed=1, **FORECAST)
    assert_frame_equal(forecast(draws=3), forecast(paths=3))
    backtest = partial(outsurv.backtest, ONE, models="ratio_trend", origins=[2005], seed=1)
    assert_frame_equal(backtest(draws=11), backtest(paths=11))
    simulate = partial(outsurv.simulate, [0.03], [0.01], seed=1)
    assert simulate(draws=50) == simulate(n=50)
    with pytest.raises(ValueError, match="draws is another name for paths"):
        forecast(draws=3, paths=4)
    with pytest.raises(ValueError, match="draws must be a whole number"):
        forecast(draws=-3)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (partial(outsurv.period, seed=1), "seed has no effect without ci"),
        (
            partial(outsurv.period, ci_method="chiang", draws=20, seed=1),
            "ci_method, draws and seed have no effect without ci",
        ),
        (
            partial(outsurv.period, smooth="population", draws=10, suppressed=9),
            "suppressed has no effect with smooth",
        ),
        (partial(as_cohorts, born=1950), "born has no effect without from_period"),
        (partial(VERBS["couple"][0], **FORECAST), "model has no effect without start"),
        (partial(VERBS["forecast"][0], seed=1), "seed has no effect without paths"),
    ],
)
def test_an_option_that_does_nothing_is_warned_of(call, said):
    with pytest.warns(DataWarning, match=said):
        call(COUNTS)


@pytest.mark.parametrize(
    ("call", "column"),
    [
        (lambda labels: outsurv.against(COUNTS, "population", labels), "population"),
        (
            lambda labels: outsurv.compare(COUNTS.lazy(), "population", labels, "B").collect(),
            "population",
        ),
        (lambda labels: outsurv.decompose(COUNTS, labels, 2003), "year"),
        (lambda labels: outsurv.sensitivity(COUNTS, b=labels), "sex"),
        (lambda labels: sexgap.by_age(COUNTS, a=labels), "sex"),
    ],
)
@pytest.mark.parametrize("several", [list, tuple, set, np.array, pl.Series])
def test_several_labels_where_one_belongs_are_refused_by_name(call, column, several):
    with pytest.raises(TypeError, match=f"Expected one label of {column!r}"):
        call(several(["A", "B"]))
