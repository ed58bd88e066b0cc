import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from numpy.testing import assert_allclose
from outsurv import expr

A, B = np.random.default_rng(0).integers(1, 100, (2, 21, 9))
EXPECTED = np.array([oracle.phi(a, b) for a, b in zip(A, B, strict=True)])
LISTS = pl.DataFrame({"id": range(21), "a": A, "b": B})
LONG = LISTS.with_columns(age=np.tile(np.arange(9), (21, 1))).explode(
    "a", "b", "age", empty_as_null=False
)


@pytest.mark.parametrize("inner", [pl.Float64, pl.Float32, pl.Int64, pl.UInt8, pl.Decimal(9, 2)])
@pytest.mark.parametrize("container", [pl.List, lambda inner: pl.Array(inner, 9)])
def test_lists_of_any_type_chunked_sliced_and_null(inner, container):
    frame = LISTS.with_columns(pl.col("a", "b").cast(container(inner)))
    frame = frame.with_columns(a=pl.when(pl.col("id") != 11).then("a"))
    frame = pl.concat([frame[:5], frame[5:5], frame[5:10], frame[10:]], rechunk=False)[3:]
    expected = np.where(np.arange(21) == 11, np.nan, EXPECTED)[3:]
    found = frame.select(expr.phi_list("a", "b"))["phi"]
    assert found.null_count() == 1
    assert_allclose(found, expected, atol=1e-12)


def test_long_form_in_any_row_order_and_under_over():
    shuffled, phi = LONG.sample(fraction=1, shuffle=True, seed=1), expr.phi("a", "b", age="age")
    assert_allclose(shuffled.group_by("id").agg(phi).sort("id")["phi"], EXPECTED, atol=1e-12)
    spread = shuffled.with_columns(phi.over("id"))
    assert_allclose(spread["phi"], EXPECTED[spread["id"]], atol=1e-12)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_query_filters_joins_and_streams(engine):
    starts = pl.LazyFrame({"id": range(21), "start": [i % 3 for i in range(21)]})
    query = LISTS.lazy().filter(pl.col("id") > 4).join(starts, on="id")
    query = query.select("id", expr.phi_list("a", pl.col("b"), from_age="start")).sort("id")
    expected = [oracle.phi(A[i, i % 3 :], B[i, i % 3 :]) for i in range(5, 21)]
    assert_allclose(query.collect(engine=engine)["phi"], expected, atol=1e-12)


def test_measures_have_both_shapes():
    ax, ages = [0.5] * 9, np.arange(9)
    mean = A @ (ages + 0.5) / A.sum(axis=1)
    assert_allclose(LISTS.select(expr.ex_list("a", ax=ax))["ex"], mean)
    grouped = (
        LONG.group_by("id")
        .agg(expr.ex("a", age="age", ax=ax), expr.overlap("a", "b", age="age"))
        .sort("id")
    )
    assert_allclose(grouped["ex"], mean)
    shares = [x / x.sum(axis=1, keepdims=True) for x in (A, B)]
    assert_allclose(grouped["overlap"], np.minimum(*shares).sum(axis=1))


def test_missing_tables_are_null():
    frame = pl.DataFrame(
        {"a": [[], None, [1.0, None], [0.0, 0.0], [1.0, np.nan]], "b": [[1.0, 2.0]] * 5}
    )
    assert frame.select(expr.phi_list("a", "b"))["phi"].null_count() == 5
    assert frame.clear().select(expr.phi_list("a", "b")).schema == {"phi": pl.Float64}
    assert frame.select(expr.phi_list(pl.lit(None), "b"))["phi"].null_count() == 5


@pytest.mark.parametrize(
    "odd", [[["x", "y"]], [[True, False]], [1.0], [{"x": 1}], [[[1.0]]], ["text"]]
)
def test_odd_types_are_errors_not_crashes(odd):
    with pytest.raises(pl.exceptions.PolarsError, match="Expected"):
        pl.DataFrame({"a": odd, "b": [[1.0, 2.0]]}).select(expr.phi_list("a", "b"))


def test_wrong_data_name_the_column_age_and_value():
    frame = pl.DataFrame({"a": [[1, 2]], "b": [[1, -2]]})
    with pytest.raises(pl.exceptions.ComputeError, match=r"dx is -2 at age 1 \(column b\)"):
        frame.select(expr.phi_list("a", "b"))
    assert frame.select(expr.phi_list("a", "b", errors="null")).item() is None


def test_ages_may_be_a_list():
    ages = [0, 1, *range(5, 40, 5)]
    found = pl.DataFrame({"a": A / 1e3, "b": B / 1e3}).select(
        expr.phi_list("a", "b", kind="mx", ages=ages)
    )
    assert_allclose(found["phi"], outsurv.phi(A / 1e3, B / 1e3, kind="mx", ages=ages), atol=1e-15)


@pytest.mark.parametrize("inner", [pl.Float64, pl.Float32])
@pytest.mark.parametrize("kind", ["dx", "lx", "qx", "mx"])
@pytest.mark.parametrize(
    "options", [{}, {"from_age": 5, "ages": [0, 1, 5, 10], "sex": ("male", "female")}]
)
def test_long_even_columns_give_what_arrays_give(inner, kind, options):
    values = np.random.default_rng(1).integers(1, 64, (2, 40_000, 4)) / 256
    a, b = -np.sort(-values)
    a[1500, 2] = np.nan
    frame = pl.DataFrame({"a": a, "b": b}).cast(pl.List(inner))
    frame = pl.concat([frame[:3001], frame[3001:]], rechunk=False)[7:]
    found = frame.select(expr.phi_list("a", "b", kind=kind, **options))["phi"]
    assert found.null_count() == 1
    np.testing.assert_array_equal(found, outsurv.phi(a, b, kind=kind, **options)[7:])


def test_uneven_lists_are_not_cut_into_even_ones():
    a, b = [[1.0, 2, 3], [4.0, 1], [1.0, 1, 5, 2]], [[3.0, 1, 1], [1.0, 2], [2.0, 2, 1, 1]]
    found = pl.DataFrame({"a": a, "b": b}).select(expr.phi_list("a", "b"))["phi"]
    assert_allclose(found, [oracle.phi(*pair) for pair in zip(a, b, strict=True)], atol=1e-15)


def test_one_wrong_table_among_even_ones_is_found():
    a = np.ones((5000, 3))
    a[4321, 1] = -7
    frame = pl.DataFrame({"a": a, "b": np.ones((5000, 3))})
    with pytest.raises(pl.exceptions.ComputeError, match=r"dx is -7 at age 1 \(column a\)"):
        frame.select(expr.phi_list("a", "b"))
    found = frame.select(expr.phi_list("a", "b", errors="null"))["phi"]
    assert found.to_list() == [0.5] * 4321 + [None] + [0.5] * 678


@pytest.mark.parametrize("ax", [[0.1, *[0.5] * 7, 2.0], 0.3])
def test_a_given_ax_goes_by_age_not_by_row(ax):
    shuffled = LONG.sample(fraction=1, shuffle=True, seed=1)
    found = shuffled.group_by("id").agg(expr.ex("a", age="age", ax=ax)).sort("id")["ex"]
    assert_allclose(found, A @ (np.arange(9) + np.array(ax)) / A.sum(axis=1))


def test_each_side_may_have_its_own_ages():
    frame = pl.DataFrame({"a": [[1, 2, 3, 4]], "b": [[5, 1]]})
    found = frame.select(expr.phi_list("a", "b", ages=([0, 1, 2, 3], [0, 2]))).item()
    assert found == pytest.approx(oracle.phi([3, 7], [5, 1]))


@pytest.mark.parametrize("name", [name for name in expr.__all__ if not name.endswith("_list")])
def test_every_expression_gives_the_frames_measure(name):
    frame = pl.concat(oracle.frame("dx", A[i], B[i], id=i) for i in range(len(A)))
    result = outsurv.period(frame, from_age=2, measures=() if name == "phi" else name)
    columns, expected = (("a", "b"), name) if name in result else (("a",), f"{name}_male")
    listed = LISTS.select(getattr(expr, f"{name}_list")(*columns, from_age=2))
    grouped = LONG.group_by("id").agg(getattr(expr, name)(*columns, age="age", from_age=2))
    for found in (listed, grouped.sort("id")):
        assert_allclose(found[name], result[expected], rtol=1e-12)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_wrong_row_that_an_earlier_filter_removed_raises_nothing(engine):
    rows = pl.DataFrame(
        {"ok": [True, False, True], "a": [[1, 2], [-1, 2], [3, 1]], "b": [[2, 1]] * 3}
    )
    kept = rows.lazy().filter("ok").filter(outsurv.expr.phi_list("a", "b") > 0.5)
    assert kept.collect(engine=engine)["a"].to_list() == [[1, 2]]
