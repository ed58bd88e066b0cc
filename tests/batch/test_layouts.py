"""`batch` on inputs as they are really laid out, and on wrong calls."""

import json
from pathlib import Path

import outsurv
import polars as pl
import pyarrow.dataset
import pyarrow.parquet
import pytest
from helpers.batch_inputs import KEYS, assert_same, draws, write_cut

FRAME = draws(60)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write_hive(frame, *by):
    pyarrow.dataset.write_dataset(
        frame.to_arrow(), "in", format="parquet", partitioning=by, partitioning_flavor="hive"
    )


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    "key",
    [
        pl.col("population").cast(pl.Categorical),
        pl.col("population").cast(pl.Enum(["South East", "North"])),
        pl.col("population").replace({"North": None, "South East": ""}),
        pl.col("draw").cast(pl.Date),
        pl.col("draw") + 2**62,
        (pl.col("draw") / 3).replace({0.0: float("nan"), 1.0: None}),
    ],
    ids=["categorical", "enum", "null", "date", "wide", "float"],
)
def test_keys_of_any_type_come_out_as_in_memory(folder, key, shuffled):
    frame = FRAME.with_columns(key)
    rows = frame.sample(fraction=1, shuffle=True, seed=0) if shuffled else frame
    write_cut(rows, folder / "in", [2503])
    assert_same(outsurv.batch("in", "out", rows_per_part=1500), outsurv.period(frame))


@pytest.mark.parametrize("layout", ["inside", "among_shuffled"])
def test_a_shared_table_is_found_in_the_middle_of_a_piece(folder, layout):
    stray = (pl.col("draw") == 30) & (pl.col("age") > 50)
    own = FRAME.filter(~stray).sort("mx" if layout == "among_shuffled" else KEYS)
    write_cut(pl.concat([own, FRAME.filter(stray)]), folder / "in", [own.height])
    assert_same(outsurv.batch("in", "out"), outsurv.period(FRAME))


def test_with_the_sexes_apart_a_bucket_reads_only_its_neighbours(monkeypatch):
    FRAME.write_parquet("in", partition_by="sex")
    opened, open_path = [], Path.open
    monkeypatch.setattr(Path, "open", lambda *a, **k: opened.append(a[0]) or open_path(*a, **k))
    assert_same(outsurv.batch("in", "out", rows_per_part=200), outsurv.period(FRAME))
    pieces = FRAME.height // 200
    reads = [path for path in opened if path.suffix == ".aside"]
    assert pieces <= len(reads) <= 4 * pieces


def test_many_small_files_share_parts_and_a_bad_one_is_named(folder):
    write_hive(FRAME, "draw", "population", "sex")
    write_cut(FRAME, folder / "cut", range(13, FRAME.height, 13))
    for name in ("in", "cut"):
        assert_same(outsurv.batch(name, f"{name}-out"), outsurv.period(FRAME))
        assert len(list(folder.glob(f"{name}-out/*.parquet"))) <= 101
    victim = folder / "cut/11.parquet"
    at = pyarrow.parquet.read_metadata(victim).row_group(0).column(4).data_page_offset
    good = victim.read_bytes()
    victim.write_bytes(good[:at] + b"\xff" * 64 + good[at + 64 :])
    with pytest.raises(outsurv.DataError, match=r"11\.parquet cannot be read"):
        outsurv.batch("cut", "again")


@pytest.mark.parametrize(("group_rows", "copied"), [(10**6, True), (50_000, False)])
def test_a_row_group_of_over_100_mb_is_read_from_a_copy(monkeypatch, group_rows, copied):
    frame = draws(3200).cast({"population": pl.Enum(["South East", "North"])})
    padded = frame.with_columns(note=pl.int_range(pl.len()).cast(pl.String).str.pad_end(400))
    padded.write_parquet("in.parquet", row_group_size=group_rows, compression="uncompressed")
    read, scan = [], pl.scan_parquet
    monkeypatch.setattr(pl, "scan_parquet", lambda path, **k: read.append(path) or scan(path, **k))
    assert_same(outsurv.batch("in.parquet", "out", rows_per_part=100_001), outsurv.period(frame))
    assert any(isinstance(path, Path) and path.suffix == ".copy" for path in read) == copied


def test_wide_rows_make_shorter_pieces(folder):
    wide = FRAME.with_columns(pl.lit("x").alias(f"key{i}") for i in range(16))
    for name, frame, rows in (("narrow", FRAME, 2_000_000), ("wide", wide, 128_000_000 // 312)):
        frame.write_parquet(f"{name}.parquet")
        outsurv.batch(f"{name}.parquet", name)
        assert json.loads((folder / name / "_manifest.json").read_text())["rows_per_part"] == rows


def test_a_partition_may_have_any_name_and_a_null_value():
    labels = pl.col("population").replace({"North": None, "South East": "a/b=c é"})
    frame = FRAME.with_columns(labels).rename({"population": "world region"})
    write_hive(frame, "world region")
    assert_same(outsurv.batch("in", "out"), outsurv.period(frame))


@pytest.mark.parametrize("inputs", ["in", "in/*", "in/**"])
def test_data_are_found_whatever_their_extension_and_leftovers_are_not(folder, inputs):
    (folder / "in/_temporary").mkdir(parents=True)
    FRAME[:999].write_parquet("in/000000_0")
    FRAME[999:].write_parquet("in/rest.parquet.gzip")
    for name in ("_temporary/0.parquet", "old.parquet.bak"):
        FRAME.write_parquet(f"in/{name}")
    (folder / "in/README").write_text("Draws")
    assert_same(outsurv.batch(inputs, "out"), outsurv.period(FRAME))


@pytest.mark.parametrize("output", [".", "in/phi", "in/population=North"])
def test_an_output_hides_no_input_and_is_none_itself(output):
    write_hive(FRAME, "population", "sex")
    for name in (output, output, "another"):
        assert_same(outsurv.batch("in", name), outsurv.period(FRAME))


def test_options_given_as_iterators_hold_for_every_piece(folder):
    write_cut(FRAME, folder / "in", [1001])
    result = outsurv.batch("in", "out", from_age=iter([0, 50]), by=iter(KEYS))
    assert_same(result, outsurv.period(FRAME, from_age=[0, 50]))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"tis": "equal"}, TypeError, "no option 'tis'.* ties"),
        ({"group": "draw"}, TypeError, "period takes no `group`"),
        ({"comparison": "compare", "group": "draw", "a": 1}, TypeError, "compare needs `b`"),
        ({"ties": "even"}, ValueError, "ties must be one of"),
        ({"rows_per_part": 0}, ValueError, "rows_per_part must be"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(folder, options, error, words):
    FRAME.write_parquet("in.parquet")
    with pytest.raises(error, match=words):
        outsurv.batch("in.parquet", "out", **options)
    assert not (folder / "out").exists()


def test_a_label_that_no_file_has_is_refused_and_old_results_stay(folder):
    write_cut(FRAME, folder / "in", [1001, 2503])
    old = outsurv.batch("in", "out")
    options = {"comparison": "compare", "group": "population", "a": "Nort", "b": "South East"}
    with pytest.raises(outsurv.DataError, match="'Nort'; there is only 'North', 'South East'"):
        outsurv.batch("in", "out", overwrite=True, **options)
    assert_same(old, outsurv.period(FRAME))
    FRAME.with_columns(pl.col("sex").str.head(1)).write_parquet("coded.parquet")
    with pytest.raises(outsurv.DataError, match="there is only 'f', 'm'"):
        outsurv.batch("coded.parquet", "coded")
