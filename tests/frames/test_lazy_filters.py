"""A lazy result, under any later filter, equals the eager one."""

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.caught import with_warnings
from polars.testing import assert_frame_equal

PLACES = pl.DataFrame(
    {
        "population": ["Peru", "Sweden", "Chad"],
        "code": [604, 752, 148],
        "name": ["Pérou", "Suède", "Tchad"],
    }
)
AGES = [0, 1, *range(5, 90, 5)]
VERBS = {
    "period": outsurv.period,
    "from two ages": lambda f: outsurv.period(f, from_age=[0, 65]),
    "places": lambda f: outsurv.compare(f, "population", "Peru", "Sweden"),
    "places by code": lambda f: outsurv.compare(f, "population", "PER", "SE"),
    "years": lambda f: outsurv.compare(f, "year", 2000, 2001),
    "against a place": lambda f: outsurv.against(f, "population", "Sweden"),
    "against a year": lambda f: outsurv.against(f, "year", 2001),
    "subgroups": lambda f: outsurv.subgroups(f, "population"),
    "decompose": lambda f: outsurv.decompose(f, 2000, 2001),
    "life_table": lambda f: outsurv.life_table(f, notes=True),
    "sensitivity": outsurv.sensitivity,
}


def made_up(random):
    """Tables with codes, second names and territories, and some of these left out at random."""
    tables = PLACES.join(pl.DataFrame({"year": [2000, 2001, 2002]}), how="cross")
    moved = (pl.col("year") == 2001) & (pl.col("population") == random.choice(["Peru", "Sweden"]))
    tables = pl.concat(
        [
            tables.with_columns(territory=pl.when(moved).then(pl.lit("2001+"))),
            tables.filter(moved).with_columns(territory=pl.lit("2001-")),
        ]
    )
    # In some years `source` has one value for each place, and so looks like a second name.
    own_source = pl.col("year") <= random.choice([2000, 2001])
    tables = tables.with_columns(
        anio=pl.col("year"), source=pl.when(own_source).then("name").otherwise(pl.lit("UN"))
    )
    tables = tables.join(pl.DataFrame({"sex": ["male", "female"]}), how="cross")
    tables = tables.with_columns(level=random.uniform(0.8, 1.2, tables.height))
    rows = tables.join(pl.DataFrame({"age": AGES}), how="cross")
    rate = pl.col("level") * (5e-4 + 3e-5 * (0.095 * (pl.col("age") + 4)).exp())
    rate = rate * pl.when(sex="male").then(1.5).otherwise(1)
    # A table with no last rate is extrapolated, which its note says, unless all of them are.
    unended = (pl.col("age") == AGES[-1]) & (pl.col("year") <= random.choice([0, 2000, 2002]))
    rows = rows.with_columns(mx=pl.when(~unended).then(rate)).drop("level")
    optional = ["code", "name", "territory", "anio", "source"]
    dropped = [name for name in optional if random.random() < 0.4]
    if "territory" in dropped:
        rows = rows.filter(pl.col("territory").ne_missing("2001-"))
    return rows.drop(dropped).sample(fraction=1, shuffle=random.random() < 0.5, seed=1)


def filters(result, random):
    """A test of each label column against one of its own values, and of two at once."""
    labels = [name for name, dtype in result.schema.items() if not dtype.is_float()]
    row = result.row(int(random.integers(result.height)), named=True)
    tests = [pl.col(name).eq_missing(row[name]) for name in labels]
    one, other = random.choice(len(tests), 2, replace=False)
    return [*tests, ~tests[one], tests[one] & tests[other], pl.lit(True)]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("verb", VERBS)
def test_any_later_filter(verb, seed):
    random = np.random.default_rng([seed, list(VERBS).index(verb)])
    frame, engine = made_up(random), ["in-memory", "streaming"][seed % 2]
    eager, said = with_warnings(lambda: VERBS[verb](frame))
    query = VERBS[verb](frame.lazy())
    for wanted in filters(eager, random):
        lazy, lazy_said = with_warnings(lambda w=wanted: query.filter(w).collect(engine=engine))
        assert_frame_equal(lazy.select(eager.columns), eager.filter(wanted), check_exact=True)
        assert not any(column.count() for column in lazy.drop(eager.columns))
        assert set(lazy_said) <= set(said)
    assert lazy_said == said


def two_ages(**keys):
    """Of each table's four deaths, `young` are at the first age."""
    tables = pl.DataFrame(keys).join(pl.DataFrame({"age": [0, 1]}), how="cross")
    dx = pl.when(age=0).then("young").otherwise(4 - pl.col("young"))
    return tables.with_columns(dx=dx).drop("young")


def test_a_filter_on_a_code_keeps_the_reference():
    frame = two_ages(**PLACES.to_dict(), young=[3, 2, 1]).lazy()
    result = outsurv.against(frame, "population", "Sweden", measures=(), check=False)
    # A wins 1·2 of the 16 pairs, and ties 3·2 + 1·2.
    assert result.filter(code=604).collect()["name", "phi"].rows() == [("Pérou", 6 / 16)]


def test_an_absent_label_is_refused_unless_a_later_filter_took_it():
    frame = two_ages(town=["x", "y", "x"], year=[1, 1, 2], young=[3, 2, 1]).lazy()
    with pytest.raises(outsurv.DataError, match="No table has town 'z'; there is only 'x', 'y'"):
        outsurv.compare(frame, "town", "x", "z").filter(year=2).collect()
    result = outsurv.compare(frame, "town", "x", "y", measures=(), check=False)
    assert result.filter(year=2).collect()["note"].to_list() == ["y: the table is missing"]


def test_a_key_that_keeps_all_tables_apart_is_named():
    frame = two_ages(town=["x", "y"], year=[1, 2], young=[3, 2]).lazy()
    with pytest.warns(outsurv.DataWarning, match="never share a value of 'year'"):
        outsurv.compare(frame, "town", "x", "y").collect()
