"""A choice of method that every row notes is said once, whatever the words of the labels."""

import outsurv
import polars as pl
import pytest
from helpers.caught import with_warnings
from polars.testing import assert_frame_equal

US = outsurv.demo_data().filter(pl.col("year") >= 2017).select("year", "sex", "age", "mx")
UNENDED = US.filter(pl.col("age") <= 85).with_columns(mx=pl.when(pl.col("age") < 85).then("mx"))
SPIKE = (pl.col("age") == 60) & (pl.col("sex") == "male")
SPIKED = US.with_columns(mx=pl.when(SPIKE).then(pl.col("mx") * 20).otherwise("mx"))


def test_a_doubt_stays_in_its_row_though_a_label_reads_like_a_choice():
    frame = SPIKED.with_columns(pl.col("sex").replace("male", "closed early")).rename(
        {"sex": "arm"}
    )
    notes = outsurv.compare(frame, "arm", "closed early", "female")["note"]
    assert notes.str.starts_with("closed early: mx at age 60 is far higher").fill_null(False).all()
    with pytest.warns(outsurv.DataWarning, match="closed early: mx at age 60 is far higher"):
        outsurv.sexgap.effects(frame, group="arm", a="closed early", b="female")


@pytest.mark.parametrize("rows_per_part", [172, 10_000])
@pytest.mark.parametrize(("years", "warnings"), [([2019], 0), ([2018, 2019], 1)])
def test_batch_says_a_choice_where_period_does(tmp_path, years, warnings, rows_per_part):
    frame = UNENDED.filter(pl.col("year").is_in(years)).sort("year")
    frame.write_parquet(source := tmp_path / "in.parquet")
    expected, said = with_warnings(lambda: outsurv.period(frame, from_age=[0, 65]))
    assert len(said) == warnings
    assert expected["note"].count() == (0 if warnings else 2)
    options = {"from_age": [0, 65], "rows_per_part": rows_per_part}
    for _ in range(2):  # The second call only opens what the first has written.
        result, heard = with_warnings(lambda: outsurv.batch(source, tmp_path / "out", **options))
        assert_frame_equal(result.collect(), expected)
        assert heard == said
