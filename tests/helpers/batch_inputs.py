"""Small partitioned inputs for the tests of `batch`."""

from itertools import pairwise

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

KEYS = ["population", "draw"]


def draws(count):
    """Two populations with `count` pairs of tables each, 40 rows to a pair."""
    frame = pl.DataFrame({"population": ["North", "South East"]})
    for name, values in (
        ("draw", range(count)),
        ("sex", ["female", "male"]),
        ("age", range(0, 100, 5)),
    ):
        frame = frame.join(pl.DataFrame({name: values}), how="cross")
    noise = pl.Series(np.random.default_rng(1).uniform(0.5, 1.5, frame.height))
    frame = frame.sort(frame.columns)
    return frame.with_columns(mx=1e-4 * (0.09 * pl.col("age")).exp() * noise)


def write_cut(frame, folder, cuts):
    folder.mkdir()
    for i, (start, end) in enumerate(pairwise([0, *cuts, frame.height])):
        frame[start:end].write_parquet(folder / f"{i}.parquet")
    return folder


def assert_same(parts, expected):
    result = parts.collect().select(expected.columns)
    assert result.width == len(parts.collect_schema())
    assert_frame_equal(result, expected, check_row_order=False, check_exact=True)
