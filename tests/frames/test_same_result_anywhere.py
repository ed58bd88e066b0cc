"""A pair's result does not depend on its neighbours, its place, or how the rows lie."""

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle

ABRIDGED = [0, 1, *range(5, 101, 5)]
SEXES = ("male", "female")


def rough_rates(ages, tables, seed):
    """Rates as counts give them: noisy, some of them 0, and some of the oldest above 2."""
    random = np.random.default_rng(seed)
    rates = oracle.rates(80)[ages] * random.lognormal(0, 0.4, (tables, len(ages)))
    rates[random.random(rates.shape) < 0.03] = 0
    rates[:, -4:] = random.choice([0.4, 2.0, 3.0, 6.0], (tables, 4))
    return rates


@pytest.mark.parametrize("with_ax", [False, True])
@pytest.mark.parametrize("ages", [list(range(111)), ABRIDGED])
def test_rates_in_a_stack_give_what_each_pair_gives_alone(ages, with_ax):
    a, b = rough_rates(ages, 23, 1), rough_rates(ages, 23, 2)
    ax = np.where(np.arange(len(ages)) % 3, np.nan, 0.4) if with_ax else np.full(len(ages), np.nan)
    options = {"kind": "mx", "ages": ages, "sex": SEXES, "ax": (ax, ax) if with_ax else None}
    stacked = outsurv.phi(a, b, **options)
    assert stacked.tolist() == [outsurv.phi(x, y, **options) for x, y in zip(a, b, strict=True)]
    # With life expectancy asked for, each table is built in full, by other code.
    frame = pl.concat(oracle.frame("mx", a[i], b[i], ages, pair=i) for i in range(len(a)))
    frame = frame.with_columns(ax=np.tile(ax, 2 * len(a)))
    built = outsurv.period(frame, check=False)["phi"].to_numpy()
    assert stacked == pytest.approx(built, abs=1e-13)


def test_tables_on_other_ages_beside_a_pair_do_not_change_it():
    grids = [ABRIDGED, list(range(101)), ABRIDGED, list(range(90))] * 3
    pairs = [
        oracle.frame("mx", *rough_rates(ages, 2, i), ages, pair=i) for i, ages in enumerate(grids)
    ]
    alone = pl.concat(outsurv.period(pair, measures=(), check=False) for pair in pairs)
    assert outsurv.period(pl.concat(pairs), measures=(), check=False).equals(alone)


@pytest.fixture(scope="module")
def frame():
    places = [None, "a name that is too long for a view", "a name that is too long as well", "b"]
    tables = [
        oracle.frame("mx", oracle.rates(70 + i), oracle.rates(80 + j), place=place, shift=shift)
        for i, place in enumerate(places)
        for j, shift in enumerate([-1.5, -0.25, 0.0, 2.0])
    ]
    return pl.concat(tables, how="vertical_relaxed").rechunk()


@pytest.mark.parametrize(
    "order", [["place", "shift", "age", "sex"], ["place", "age", "shift", "sex"], ["age"], ["mx"]]
)
@pytest.mark.parametrize("rows_in_a_chunk", [7, 1000, 10_000])
def test_any_order_and_chunking_of_rows_gives_one_result(frame, order, rows_in_a_chunk):
    wanted = outsurv.period(frame)
    assert wanted.equals(wanted.sort("place", "shift", nulls_last=True))
    rows = pl.concat(
        frame.sort(order, maintain_order=True).iter_slices(rows_in_a_chunk), rechunk=False
    )
    assert outsurv.period(rows).equals(wanted)


def test_tables_that_straddle_the_batches_of_a_stream_are_whole(frame, tmp_path):
    frame.sort("age").write_parquet(tmp_path / "tables.parquet", row_group_size=500)
    result = outsurv.period(pl.scan_parquet(tmp_path / "tables.parquet"))
    assert result.collect(engine="streaming").equals(outsurv.period(frame))
    assert result.filter(place="nowhere").collect(engine="streaming").is_empty()


@pytest.mark.parametrize("dtype", [pl.Int8, pl.Int64, pl.Float32, pl.Date, pl.Categorical])
def test_results_are_sorted_as_polars_sorts_their_keys(dtype):
    keys = pl.Series([3, -2, None, 10, -11, 0])
    keys = keys.cast(pl.String).cast(dtype) if dtype == pl.Categorical else keys.cast(dtype)
    pair = oracle.frame("dx", [1.0, 2.0], [2.0, 1.0])
    result = outsurv.period(keys.to_frame("key").join(pair, how="cross"), measures=(), check=False)
    plain = keys.cast(pl.String) if dtype == pl.Categorical else keys
    assert result["key"].to_list() == plain.sort(nulls_last=True).to_list()
