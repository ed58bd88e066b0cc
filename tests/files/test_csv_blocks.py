"""A block of lines is split as Python's `csv` splits it."""

import csv
import io
import random
import re

import polars as pl
import pytest
from outsurv._files import csv_blocks

PIECES = ["a", "é", "1", " ", ",", ",", '"', '""', '"x,y"', ',"z",', "\n", "\n", "\r\n", "\r", "\t"]


def by_csv(text):
    lines = io.StringIO(re.sub(r"\r+\n|\r", "\n", text))
    return [row or [""] for row in csv.reader(lines, skipinitialspace=True)]


def tidy(row):
    return [(cell or "").replace("\r\n", "\n").strip() for cell in row]


def rows_of(block):
    width = block.widths.max(initial=1)
    frame = block.frame(width, dict.fromkeys(range(width), pl.String()))
    return [row[:n] for row, n in zip(frame.rows(), block.widths, strict=True)]


@pytest.mark.parametrize("seed", range(4))
def test_any_text_gives_the_same_cells_wherever_it_is_cut(seed):
    rng = random.Random(seed)
    for _ in range(150):
        parts = ["".join(rng.choices(PIECES, k=rng.randrange(12))) + "\n" for _ in range(2)]
        first = csv_blocks.scan(parts[0].encode(), ",")
        second = csv_blocks.scan(first.rest + parts[1].encode(), ",")
        found, wanted = rows_of(first) + rows_of(second), by_csv("".join(parts))
        if second.rest:
            wanted.pop()
        assert list(map(tidy, found)) == list(map(tidy, wanted)), parts


def test_rows_are_placed_and_counted_beyond_what_a_byte_holds():
    block = csv_blocks.scan(b'a,"b\n,c"\n' + b"," * 258 + b'\n\n"open\n', ",")
    assert block.widths.tolist() == [2, 259, 1]
    assert block.lines.tolist() == [0, 2, 3, 4]
    assert block.rest == b'"open\n'
