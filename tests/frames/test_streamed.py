"""A lazy frame that comes in parts gives the result of the whole frame, however its rows lie."""

import gc
import os
import subprocess
import sys

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.caught import with_warnings
from outsurv._frames import roles
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.stream import Part, to_part
from outsurv._frames.sides import SEXES, Sides
from outsurv._spec import Compare
from polars.io.plugins import register_io_source
from polars.testing import assert_frame_equal

AGES = np.arange(0, 101, 5)
KEYS = ["population", "year"]


def made_up(sexes=("male", "female", "total")):
    cells = pl.DataFrame({"population": ["A", None, "a place with a long name", "B"]})
    for name, values in {"year": range(2000, 2006), "sex": sexes, "age": AGES}.items():
        cells = cells.join(pl.DataFrame({name: values}), how="cross", maintain_order="left_right")
    noise = np.random.default_rng(1).uniform(0.9, 1.1, cells.height)
    level = pl.when(sex="male").then(1.5).otherwise(1.0) * noise
    deaths = 1e5 * level * (5e-4 + 3e-5 * (0.095 * pl.col("age")).exp())
    return cells.with_columns(deaths=deaths.round(), exposure=1e5)


TABLES = made_up()
YOUNG = pl.col("age") < 50
LAYOUTS = {
    "contiguous": TABLES,
    "backwards": TABLES.reverse(),
    "sexes take turns": TABLES.sort(*KEYS, "age", "sex"),
    "sex by sex": TABLES.sort("sex", *KEYS, "age"),
    "age by age": TABLES.sort("age", *KEYS, "sex"),
    "shuffled": TABLES.sample(fraction=1, shuffle=True, seed=2),
    "the young, then the old": pl.concat([TABLES.filter(YOUNG), TABLES.filter(~YOUNG)]),
    "one row comes last": pl.concat([TABLES[:200], TABLES[201:], TABLES[200:201]]),
    "one side is absent": TABLES.filter((pl.col("year") != 2002) | (pl.col("sex") != "male")),
}
SPLIT = {"the young, then the old", "one row comes last"}


class Source:
    """A lazy frame that gives so many rows at a time, and counts how often it is read."""

    def __init__(self, frame, size, *, once=False):
        self.readings = 0

        def read(columns, predicate, _rows, _size):
            self.readings += 1
            for rows in frame.iter_slices(size) if self.readings == 1 or not once else ():
                rows = rows if predicate is None else rows.filter(predicate)
                yield rows.select(columns or pl.all())

        self.rows = register_io_source(read, schema=frame.schema)


def assert_as_whole(verb, frame, size):
    source = Source(frame, size)
    result, said = with_warnings(lambda: verb(source.rows).collect(engine="streaming"))
    expected, expected_said = with_warnings(lambda: verb(frame))
    assert_frame_equal(result, expected, check_exact=True)
    assert said == expected_said
    return source


def live_parts():
    gc.collect()
    return [part for part in gc.get_objects() if type(part) is Part]


@pytest.mark.parametrize("size", [17, 63 * 4, 301, 10_000])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_in_any_parts(layout, size):
    source = assert_as_whole(outsurv.period, LAYOUTS[layout], size)
    assert source.readings == 1 or layout in SPLIT


@pytest.mark.parametrize("layout", ["contiguous", "the young, then the old"])
@pytest.mark.parametrize(
    "verb",
    [
        lambda f: outsurv.period(f, from_age="all", ties="refined"),
        lambda f: outsurv.period(f, from_age=[0, 3, 65], to_age=80),
        lambda f: outsurv.period(f, ci=0.9, ci_method="bootstrap", draws=20, seed=1),
        lambda f: outsurv.period(f, old_age="kannisto"),
        lambda f: outsurv.period(f.with_columns(pl.col("deaths", "exposure") / 500)),
        lambda f: outsurv.period(f.with_columns(pl.col("population").cast(pl.Categorical))),
        lambda f: outsurv.period(f.with_columns(nothing=None, part=pl.col("year") / 0 * 0)),
        lambda f: outsurv.compare(f, "year", 2001, 2002),
        lambda f: outsurv.compare(f, "year", 2001, 2001),
        lambda f: outsurv.against(f, "year", 2001),
        lambda f: outsurv.subgroups(f, "year"),
        lambda f: outsurv.decompose(f, 2001, 2003),
        outsurv.life_table,
    ],
)
def test_options_and_other_verbs(verb, layout):
    assert_as_whole(verb, LAYOUTS[layout], 500)


@pytest.mark.parametrize("seed", range(20))
def test_rows_cut_up_and_thinned_at_random(seed):
    random = np.random.default_rng(seed)
    cuts = np.sort(random.choice(TABLES.height, random.integers(4), replace=False))
    stretches = np.split(np.arange(TABLES.height), cuts)
    rows = np.concatenate([stretches[i] for i in random.permutation(len(stretches))])
    rows = np.delete(rows, random.choice(len(rows), random.integers(3)))
    rows = np.append(rows, random.choice(rows, random.integers(2)))
    size = int(random.integers(100, 700))
    assert_as_whole(lambda f: outsurv.period(f, errors="null"), TABLES[rows], size)


def test_a_table_of_one_age_gets_the_advice_of_the_whole_frame():
    frame = TABLES.with_columns(
        flag=pl.when(population="B", year=2003, age=50).then(1.5).otherwise(0.5)
    )
    assert_as_whole(lambda f: outsurv.period(f, errors="null"), frame, 500)


def test_the_first_wrong_table_by_its_keys_is_named():
    is_wrong = (pl.col("age") == 10) & pl.col("year").is_in([2001, 2004])
    frame = TABLES.with_columns(deaths=pl.when(is_wrong).then(-1).otherwise("deaths")).reverse()
    with pytest.raises(outsurv.DataError, match=r"age 10 \(population=A, year=2001, sex=male\)"):
        outsurv.period(Source(frame, 500).rows).collect(engine="streaming")


def test_a_filter_holds_for_the_second_reading_too():
    frame = LAYOUTS["the young, then the old"]
    is_wrong = (pl.col("population") == "A") & (pl.col("age") == 10)
    source = Source(frame.with_columns(deaths=pl.when(is_wrong).then(-1).otherwise("deaths")), 300)
    result = outsurv.period(source.rows).filter(population="B").collect(engine="streaming")
    assert_frame_equal(result, outsurv.period(frame).filter(population="B"))
    assert source.readings == 2


def test_a_source_that_cannot_be_read_again_is_refused_if_that_is_needed():
    frame = LAYOUTS["the young, then the old"]
    with pytest.raises(outsurv.DataError, match=r"a second time.*Collect it first, or sort it"):
        outsurv.period(Source(frame, 300, once=True).rows).collect(engine="streaming")
    for remedy in (lambda rows: rows.collect().lazy(), lambda rows: rows.sort(*KEYS, "sex")):
        rows = remedy(Source(frame, 300, once=True).rows)
        assert_frame_equal(outsurv.period(rows).collect(engine="streaming"), outsurv.period(frame))


@pytest.mark.parametrize("layout", ["contiguous", "sexes take turns"])
def test_only_the_tables_at_the_edges_of_a_part_are_kept(layout):
    found, job = roles.find(TABLES.schema, ["sex"]), Job(Compare(), SEXES.each())
    for rows in LAYOUTS[layout].iter_slices(700):
        assert to_part(found, job, rows, finishes=True).values.height <= 2 * 3 * len(AGES)


def test_a_part_without_the_compared_labels_keeps_only_its_edges():
    found, job = roles.find(TABLES.schema, ["year"]), Job(Compare(), Sides("year", 1, 2).each())
    assert to_part(found, job, TABLES, finishes=True).values.height <= 2 * len(AGES)


def test_parts_may_be_spilled_to_disk(tmp_path):
    script = """
import outsurv, polars as pl
from polars.testing import assert_frame_equal
us = outsurv.demo_data().select("year", "sex", "age", "mx")
tables = pl.concat(us.with_columns(draw=draw) for draw in range(30))
for rows in (tables, tables.sort("sex")):
    rows.write_parquet("tables.parquet", row_group_size=20_000)
    result = outsurv.period(pl.scan_parquet("tables.parquet")).collect(engine="streaming")
    assert_frame_equal(result, outsurv.period(tables))
"""
    spill = {"MEMORY_BUDGET_MB": "1", "SPILL_MIN_BYTES": "0", "SPILL_DIR": str(tmp_path / "spill")}
    environment = os.environ | {f"POLARS_OOC_{name}": value for name, value in spill.items()}
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=tmp_path, check=True)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_nothing_is_held_after_a_query(engine):
    before = len(live_parts())
    outsurv.period(Source(TABLES, 500).rows).collect(engine=engine)
    assert len(live_parts()) <= before


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_two_jobs_on_one_source_keep_their_own_options(engine):
    rows = TABLES.lazy()
    queries = [outsurv.period(rows, from_age=age) for age in (0, 65)]
    queries += [queries[0].filter(year=2001), queries[0].filter(year=2002)]
    first, second = (outsurv.period(TABLES, from_age=age) for age in (0, 65))
    expected = pl.concat([first, second, first.filter(year=2001), first.filter(year=2002)])
    assert_frame_equal(pl.concat(queries).collect(engine=engine), expected)
