"""`smooth=` in the comparisons."""

import outsurv
import polars as pl
import pytest
from helpers.small_towns import towns
from outsurv import DataError, DataWarning
from outsurv.cli import main
from polars.testing import assert_frame_equal

SMOOTHED = {"smooth": "town", "draws": 20, "seed": 1}
CODED = towns(4).with_columns(number=pl.col("town").str.slice(1))


def test_phi_is_that_of_the_smoothed_rates_and_its_limits_are_quantiles_of_their_draws():
    result = outsurv.period(towns(6), ci=0.8, from_age=iter([0, 65]), **SMOOTHED)
    central = outsurv.period(outsurv.smooth(towns(6), "town"), from_age=[0, 65])
    assert_frame_equal(result.drop("phi_low", "phi_high"), central)
    drawn = outsurv.period(outsurv.smooth(towns(6), "town", draws=20, seed=1), from_age=[0, 65])
    for name, level in (("phi_low", 0.1), ("phi_high", 0.9)):
        wanted = outsurv.quantiles(drawn, levels=[level])["phi"]
        # The draws of φ are kept in single precision.
        assert result[name].to_list() == pytest.approx(wanted.to_list(), abs=1e-6)


@pytest.mark.parametrize(
    "call",
    [
        outsurv.period,
        lambda frame, **options: outsurv.compare(frame, "town", "t000", "t001", **options),
        lambda frame, **options: outsurv.against(frame, "town", "t001", **options),
        lambda frame, **options: outsurv.subgroups(frame, "town", **options),
    ],
)
def test_a_lazy_result_equals_the_eager_one_whatever_is_filtered(call):
    eager, lazy = call(CODED, **SMOOTHED), call(CODED.lazy(), **SMOOTHED)
    assert_frame_equal(lazy.collect().select(eager.columns), eager)
    first = pl.col(eager.columns[0]) == eager.item(0, 0)
    assert_frame_equal(lazy.filter(first).collect().select(eager.columns), eager.filter(first))


def test_a_lazy_result_without_a_seed_has_one_set_of_draws():
    lazy = outsurv.period(towns(3).lazy(), smooth="town", draws=10)
    assert_frame_equal(lazy.collect(), lazy.collect())


def test_the_table_options_reach_the_smoothing():
    odd = towns(3).rename({"age": "x"}).with_columns(label=pl.col("x").cast(pl.String), mx=0.5)
    result = outsurv.period(odd, age="x", by="town", value="deaths", **SMOOTHED)
    assert_frame_equal(result, outsurv.period(towns(3), **SMOOTHED))


def test_wrong_counts_void_only_their_own_area_if_errors_is_null():
    is_wrong = (pl.col("town") == "t001") & (pl.col("age") == 40)
    counts = towns(4).with_columns(deaths=pl.when(is_wrong).then(-3).otherwise("deaths"))
    with pytest.raises(DataError, match="deaths cannot be -3 at age 40"):
        outsurv.period(counts, **SMOOTHED)
    with pytest.warns(DataWarning, match=r"cannot be -3 at age 40 \(town=t001"):
        result = outsurv.period(counts, errors="null", **SMOOTHED)
    assert result["phi"].is_null().to_list() == [False, True, False, False]
    assert result["phi_low"].is_null().to_list() == [False, True, False, False]


def test_a_stray_death_names_smooth_which_then_gives_every_area_its_phi(tmp_path, capsys):
    # Mortality is low, so that those who reach 96 matter.
    counts = towns(4, 200_000, range(101)).with_columns((pl.col("deaths") / 3).round())
    is_stray = (pl.col("town") == "t002") & (pl.col("sex") == "male") & (pl.col("age") == 96)
    stray = counts.with_columns(
        deaths=pl.when(is_stray).then(1.0).otherwise("deaths"),
        exposure=pl.when(is_stray).then(0.0).otherwise("exposure"),
    )
    with pytest.raises(DataError, match=r"exposure is 0 at age 96.*smooth \(--smooth COL"):
        outsurv.period(stray)
    wanted = pytest.approx(outsurv.period(counts.filter(~is_stray), **SMOOTHED)["phi"].to_list())
    assert outsurv.period(stray, **SMOOTHED)["phi"].to_list() == wanted
    source, out = str(tmp_path / "in.csv"), str(tmp_path / "out.csv")
    stray.write_csv(source)
    assert main(["period", source]) == 1
    assert "--smooth COL" in capsys.readouterr().err
    assert main(["period", source, "--smooth", "town", "--draws", "10", "-o", out]) == 0
    assert pl.read_csv(out)["phi"].to_list() == wanted


def test_a_report_states_the_limits_and_says_that_it_is_smoothed(tmp_path):
    pytest.importorskip("altair")
    page = outsurv.report(towns(3), tmp_path / "r.html", ci=0.9, **SMOOTHED).read_text("utf-8")
    row = outsurv.period(towns(3), ci=0.9, **SMOOTHED).row(0, named=True)
    assert f"90% interval: {row['phi_low']:.1%} to {row['phi_high']:.1%}" in page
    assert "The death rates are smoothed" in page


def test_what_cannot_be_smoothed_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match="smooth must be the column that tells the areas apart"):
        outsurv.period(towns(3), smooth="age")
    with pytest.raises(TypeError, match="smooth must be the name"):
        outsurv.period(towns(3), smooth=True)
    with pytest.raises(ValueError, match="ties must be"):
        outsurv.period(towns(3).lazy(), smooth="town", ties="half")
    towns(3).write_parquet(tmp_path / "in.parquet")
    # Each part would be smoothed towards its own areas alone.
    with pytest.raises(TypeError, match="'smooth'"):
        outsurv.batch(tmp_path / "in.parquet", tmp_path / "out", smooth="town")
