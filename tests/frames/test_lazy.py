import os
import pickle
import subprocess
import sys

import outsurv
import polars as pl
import pytest
from helpers import oracle
from polars.testing import assert_frame_equal

COUNTS = pl.concat(
    oracle.counts(population=p, year=y).with_columns(pl.col("deaths") * (1 + i / 10 + y % 2))
    for i, p in enumerate("ABC")
    for y in (2000, 2001)
)
CELL = (pl.col("population") == "B") & (pl.col("sex") == "male") & (pl.col("age") == 9)
WRONG = COUNTS.with_columns(deaths=pl.when(CELL).then(-1).otherwise("deaths"))
engines = pytest.mark.parametrize("engine", ["in-memory", "streaming"])


@engines
@pytest.mark.parametrize(
    ("verb", "wanted"),
    [
        (outsurv.period, (pl.col("ex_male") > pl.col("ex_male").min()) & (pl.col("year") == 2000)),
        (outsurv.period, (pl.col("phi") > 0) & (pl.col("population") != "A")),
        (outsurv.life_table, (pl.col("age") >= 65) & (pl.col("deaths") > 500)),
        (lambda f: outsurv.life_table(f, old_age="kannisto"), pl.col("sex") == "female"),
        (lambda f: outsurv.subgroups(f, "population"), pl.col("population_a") == "B"),
        (outsurv.sensitivity, (pl.col("sex") == "male") & (pl.col("age") == 3)),
        (lambda f: outsurv.decompose(f, 2000, 2001), pl.col("age") > 50),
        (lambda f: outsurv.period(f.filter(year=2000, population="A"), by=[]), pl.col("phi") > 0),
    ],
)
def test_later_steps_see_the_eager_result(engine, verb, wanted):
    expected, query = verb(COUNTS), verb(COUNTS.lazy())
    assert query.collect_schema() == expected.schema
    assert expected.filter(wanted).height
    last = expected.columns[-2]
    for step in (lambda f: f.filter(wanted), lambda f: f.head(2), lambda f: f.select(last)):
        assert_frame_equal(step(query).collect(engine=engine), step(expected), check_exact=True)


@engines
def test_a_filter_on_keys_spares_the_other_tables(engine):
    query = outsurv.period(WRONG.lazy())
    assert query.filter(population="A").collect(engine=engine).height == 2
    with pytest.raises(pl.exceptions.ComputeError, match=r"-1 at age 9 \(population=B, year=2000"):
        query.collect(engine=engine)


def test_from_parquet_to_parquet(tmp_path):
    COUNTS.write_parquet(tmp_path / "in.parquet", row_group_size=77)
    outsurv.period(pl.scan_parquet(tmp_path / "in.parquet")).sink_parquet(tmp_path / "out.parquet")
    assert_frame_equal(pl.read_parquet(tmp_path / "out.parquet"), outsurv.period(COUNTS))


def test_a_query_can_be_pickled():
    query = pickle.loads(pickle.dumps(outsurv.period(COUNTS.lazy())))
    assert_frame_equal(query.collect(), outsurv.period(COUNTS))


def test_misspelt_sexes_are_noted_gaps_among_the_rest():
    sex = pl.when(population="B").then(pl.col("sex").str.head(1)).otherwise("sex")
    frame = COUNTS.with_columns(sex=sex)
    result = outsurv.period(frame)
    assert result.filter(pl.col("phi").is_null())["population"].to_list() == ["B", "B"]
    assert_frame_equal(outsurv.period(frame.lazy()).collect(), result)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_many_queries_at_once_do_not_wait_for_each_other(threads):
    script = """
import outsurv, polars as pl
tables = outsurv.demo_data().lazy()
queries = [outsurv.period(tables, from_age=age) for age in range(12)]
for engine in ("in-memory", "streaming"):
    together = pl.concat(queries).collect(engine=engine)
    assert together.equals(pl.concat(pl.collect_all(queries, engine=engine)))
    assert together["phi"].n_unique() == together.height > 12
"""
    environment = os.environ | {"POLARS_MAX_THREADS": threads}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, timeout=120)
