"""Long columns are worked on by their runs, with the results of going cell by cell."""

import random

import polars as pl
import pytest
from outsurv._read.distinct import Distinct, run_starts


def column(height, longest_run, seed):
    rng, cells = random.Random(seed), []
    while len(cells) < height:
        cells += [rng.choice([None, *"abcdefg"])] * rng.randint(1, longest_run)
    return cells[:height]


def in_chunks(cells):
    parts = (cells[start : start + 7_000] for start in range(0, len(cells), 7_000))
    return pl.concat((pl.Series(part, dtype=pl.String) for part in parts), rechunk=False)


@pytest.mark.parametrize("height", [50, 5_000, 30_000])
@pytest.mark.parametrize("longest_run", [1, 200, 10**6])
def test_runs_give_what_single_cells_do(height, longest_run):
    cells, others = column(height, longest_run, 1), column(height, 300, 2)
    distinct = Distinct(in_chunks(cells))
    assert distinct.labels == list(dict.fromkeys(filter(None, cells)))
    assert distinct.first_rows().to_list() == list(map(cells.index, distinct.labels))
    assert distinct.mapped(str.upper, pl.String).to_list() == [c and c.upper() for c in cells]
    rows = list(zip(cells, others, strict=True))
    starts = run_starts([in_chunks(cells), in_chunks(others)], height)
    assert starts.to_list() == [i == 0 or row != rows[i - 1] for i, row in enumerate(rows)]
