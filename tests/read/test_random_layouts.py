"""A frame in any layout comes back with its layout; without, it comes back or is refused."""

import random
import warnings

import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import write
from helpers.random_layouts import written
from polars.testing import assert_frame_equal

SEEDS = range(40)


def assert_same(found, wanted):
    keys = ["year", "region", "sex", "age"]
    assert_frame_equal(
        found.sort(keys), wanted.sort(keys), check_column_order=False, rel_tol=1e-12, abs_tol=0
    )


def with_region_named(frame, regions):
    """The guess chooses the name of the regions' column, and may keep their codes beside it."""
    name = next(c.name for c in frame if set(c.cast(pl.String)) == regions)
    kept = ["year", "sex", "age", "lx", "qx", "mx", "deaths", "exposure"]
    return frame.select(
        *(n for n in kept if n in frame.columns), region=frame[name].cast(pl.String)
    )


def guessed(paths):
    """The frame, or None if it is refused. A guess may warn, but only with our own warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = outsurv.read(paths)
        except outsurv.DataError as error:
            assert "outsurv inspect" in str(error)
            return None
    assert all(warning.category is outsurv.DataWarning for warning in caught)
    return frame


@pytest.mark.parametrize("seed", SEEDS)
def test_layout_gives_back_the_frame(seed, tmp_path):
    case = written(random.Random(seed))
    found = outsurv.read(write(tmp_path, case.files), layout=outsurv.Layout(case.layout))
    assert_same(found, case.frame)


@pytest.mark.parametrize("seed", SEEDS)
def test_guess_is_right_or_refused_and_its_layout_gives_the_same(seed, tmp_path):
    case = written(random.Random(seed))
    paths = write(tmp_path, case.files)
    layout = outsurv.inspect(paths)
    if (frame := guessed(paths)) is None:
        assert "Reading fails" in str(layout)
        return
    assert_same(with_region_named(frame, set(case.frame["region"])), case.frame)
    assert_frame_equal(outsurv.read(paths, layout=layout), frame, check_exact=True)
