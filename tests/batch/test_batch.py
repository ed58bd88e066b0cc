import errno
import json
import os
import shutil
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers.batch_inputs import KEYS, assert_same, draws, write_cut
from hypothesis import given, settings
from hypothesis import strategies as st
from outsurv._batch.fingerprints import KeyRuns
from outsurv._batch.output import locked
from outsurv._batch.shared_tables import assign_buckets, write_listing
from outsurv._batch.staging import Staging

FRAME = draws(12)


@pytest.fixture
def source(tmp_path):
    return write_cut(FRAME, tmp_path / "in", [170, 420, 700])


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.parquet")}


def fail_at_part(monkeypatch, number, error):
    """Have the system fail as the part of that number is moved into the output folder."""
    calls, replace = iter(range(1, 10**6)), os.replace

    def failing(source, target):
        if Path(target).match("part-*.parquet") and next(calls) == number:
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)


@settings(max_examples=12)
@given(
    cuts=st.sets(st.integers(1, FRAME.height - 1), max_size=4),
    size=st.integers(90, 1000),
    order=st.sampled_from([KEYS, ["sex"], ["age"], ["mx"]]),
)
def test_any_order_and_cut_gives_the_in_memory_result(tmp_path_factory, cuts, size, order):
    folder = tmp_path_factory.mktemp("cut")
    source = write_cut(FRAME.sort(order, maintain_order=True), folder / "in", sorted(cuts))
    assert_same(outsurv.batch(source, folder / "out", rows_per_part=size), outsurv.period(FRAME))


def test_straddlers_are_found_among_more_tables_than_are_compared_at_once(tmp_path):
    prints = np.random.default_rng(1).integers(2**64, size=2_000_000, dtype=np.uint64)
    # The last 1,000 tables of each piece go on in the next.
    held = [prints[:700_000], prints[699_000:1_400_000], prints[1_399_000:]]
    listings = [tmp_path / f"{i}.list" for i in range(3)]
    for own, listing in zip(held, listings, strict=True):
        rows = np.arange(len(own), dtype=np.uint32)
        write_listing(KeyRuns(own, rows, np.ones_like(rows)), listing)
    pieces, bucket_rows = assign_buckets(listings, 500, Staging(tmp_path))
    assert [piece.own_rows for piece in pieces] == [699_000, 699_000, 600_000]
    assert sum(bucket_rows) == 4_000
    first, middle, last = (dict(zip(*piece.load(), strict=True)) for piece in pieces)
    assert first | last == middle
    assert middle.keys() == {*held[1][:1000], *held[1][-1000:]}


def test_an_unused_option_is_warned_of_once_and_smooth_is_refused(source, out):
    with pytest.warns(outsurv.DataWarning, match="seed has no effect") as caught:
        outsurv.batch(source, out, seed=np.random.default_rng(1))
    assert len(caught) == 1
    with pytest.raises(TypeError, match="batch has no option 'smooth'"):
        outsurv.batch(source, out, smooth="population")


def test_tables_with_one_fingerprint_stay_apart(tmp_path, out):
    frame = FRAME.with_columns(pl.col("draw") + 2**62)  # As floats, these are all equal.
    assert len(set(KeyRuns.of(frame, ["draw"]).fingerprints)) == 1
    source = write_cut(frame, tmp_path / "in", [170, 420, 700])
    assert_same(outsurv.batch(source, out), outsurv.period(frame))


@pytest.mark.parametrize("by", [["sex"], ["population", "draw"], ["draw", "sex"]])
def test_folder_names_give_columns(tmp_path, out, by):
    for values, rows in FRAME.group_by(by):
        names = (
            f"{name}={value}".replace(" ", "%20") for name, value in zip(by, values, strict=True)
        )
        folder = tmp_path.joinpath("in", *names)
        folder.mkdir(parents=True)
        rows.drop(by).write_parquet(folder / "0.parquet")
    (tmp_path / "in/_SUCCESS").touch()
    assert_same(outsurv.batch(tmp_path / "in", out), outsurv.period(FRAME))


def test_files_may_differ_in_column_order_and_width(tmp_path, out):
    FRAME[:333].write_parquet(tmp_path / "a[1].parquet")
    other = FRAME[333:].cast({"draw": pl.Int16, "population": pl.Categorical})
    other.select(other.columns[::-1]).write_parquet(tmp_path / "b.parquet")
    FRAME.clear().write_parquet(tmp_path / "c.parquet")
    for _ in range(2):  # The output lies inside the input, and is no input the second time.
        assert_same(outsurv.batch(tmp_path, out), outsurv.period(FRAME))


def test_null_keys_missing_sides_and_no_keys_come_out_as_in_memory(tmp_path):
    holed = FRAME.with_columns(pl.col("draw").replace(1, None))[:-20]
    for name, frame in {"holed": holed, "keyless": FRAME[:40].drop(KEYS)}.items():
        source = write_cut(frame, tmp_path / name, [25, frame.height - 20 + 10])
        assert_same(outsurv.batch(source, tmp_path / f"{name}-out"), outsurv.period(frame))


@pytest.mark.parametrize(
    ("comparison", "options"),
    [
        ("period", {"from_age": [0, 50], "measures": (), "ties": "proportional"}),
        ("compare", {"group": "draw", "a": 0, "b": 3}),
        ("compare", {"group": "population", "a": "North", "b": "South East"}),
        ("subgroups", {"group": "population"}),
        ("subgroups", {"group": "population", "across": None}),
    ],
)
def test_other_comparisons_equal_their_in_memory_results(source, out, comparison, options):
    result = outsurv.batch(source, out, comparison=comparison, **options)
    assert_same(result, getattr(outsurv, comparison)(FRAME, **options))


def test_a_table_that_is_in_two_files_is_refused_by_name(source, out):
    FRAME.filter(population="North", draw=5).write_parquet(source / "again.parquet")
    with pytest.raises(outsurv.DataError, match="population=North, draw=5"):
        outsurv.batch(source, out)


def test_files_with_other_columns_are_refused_by_name(source, out):
    FRAME.rename({"mx": "qx"}).write_parquet(source / "odd.parquet")
    with pytest.raises(outsurv.DataError, match=r"odd\.parquet.*mx, qx"):
        outsurv.batch(source, out)


def test_the_manifest_records_inputs_options_and_parts(source, out):
    outsurv.batch(source, out, from_age=np.array([0, 50]))
    manifest = json.loads((out / "_manifest.json").read_text())
    assert (manifest["format_version"], manifest["state"]) == (1, "complete")
    assert manifest["options"] == {"from_age": [0, 50]}
    assert [file["path"] for file in manifest["inputs"]] == sorted(map(str, source.iterdir()))
    assert sum(part["rows"] for part in manifest["parts"]) == 2 * 24
    assert set(os.listdir(out)) == {"_manifest.json", *(p["file"] for p in manifest["parts"])}


def test_a_full_disk_keeps_finished_parts_and_they_are_not_made_again(source, out, monkeypatch):
    fail_at_part(monkeypatch, 3, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(OSError, match=r"No space left on device\. Finished parts are kept"):
        outsurv.batch(source, out)
    finished = stamps(out)
    assert len(finished) == 2
    assert_same(outsurv.batch(source, out), outsurv.period(FRAME))
    assert finished.items() < stamps(out).items()


@pytest.mark.parametrize("damage", ["footer", "values"])
def test_a_corrupt_file_is_named_and_its_repair_resumes(source, out, damage):
    import pyarrow.parquet

    victim = source / "2.parquet"
    good = victim.read_bytes()
    at = pyarrow.parquet.read_metadata(victim).row_group(0).column(4).data_page_offset
    victim.write_bytes(
        good[:-50] if damage == "footer" else good[:at] + b"\xff" * 64 + good[at + 64 :]
    )
    with pytest.raises(outsurv.DataError, match=r"2\.parquet cannot be read"):
        outsurv.batch(source, out)
    finished = stamps(out)
    assert len(finished) == (0 if damage == "footer" else 2)
    victim.write_bytes(good)
    with pytest.warns(outsurv.DataWarning, match="has changed") if finished else nullcontext():
        assert_same(outsurv.batch(source, out), outsurv.period(FRAME))
    assert finished.items() < stamps(out).items()


@pytest.mark.parametrize("finished", [True, False])
def test_changed_options_and_inputs_are_refused(source, out, monkeypatch, finished):
    if not finished:
        fail_at_part(monkeypatch, 2, KeyboardInterrupt())
    with nullcontext() if finished else pytest.raises(KeyboardInterrupt):
        outsurv.batch(source, out)
    before = stamps(out)
    with pytest.raises(outsurv.DataError, match="from_age was not given and is now 50"):
        outsurv.batch(source, out, from_age=50)
    with pytest.raises(outsurv.DataError, match=r"3\.parquet is gone"):
        outsurv.batch(sorted(source.iterdir())[:3], out)
    changed = FRAME.with_columns(pl.col("mx") * (1 + (pl.int_range(pl.len()) < 170)))
    changed[:170].write_parquet(source / "0.parquet")
    with pytest.raises(outsurv.DataError, match=r"0\.parquet has changed"):
        outsurv.batch(source, out)
    assert stamps(out) == before
    assert_same(outsurv.batch(source, out, overwrite=True), outsurv.period(changed))


def test_a_wrong_call_with_overwrite_discards_nothing(source, out):
    outsurv.batch(source, out)
    before = stamps(out)
    with pytest.raises(ValueError, match="ties"):
        outsurv.batch(source, out, ties="even", overwrite=True)
    assert stamps(out) == before


def test_lost_and_damaged_parts_are_made_again(source, out):
    outsurv.batch(source, out)
    parts = sorted(out.glob("*.parquet"))
    parts[-1].unlink()
    parts[0].write_bytes(parts[0].read_bytes()[:100])
    assert_same(outsurv.batch(source, out), outsurv.period(FRAME))


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_folder_of_other_data_is_left_alone(source, out, overwrite):
    write_cut(FRAME, out, [])
    with pytest.raises(FileExistsError, match="other data"):
        outsurv.batch(source, out, overwrite=overwrite)
    assert os.listdir(out) == ["0.parquet"]


@pytest.mark.skipif(os.name == "nt", reason="the lock is POSIX's")
def test_two_runs_cannot_share_a_folder(source, out):
    with locked(out), pytest.raises(FileExistsError, match="Another run"):
        outsurv.batch(source, out)


@pytest.fixture
def frozen(tmp_path):
    """Input and output as the first release wrote them. These files must never be remade."""
    return shutil.copytree(Path(__file__).with_name("batch_v1"), tmp_path / "frozen")


def test_an_output_of_format_1_opens_and_is_not_recomputed(frozen):
    before = stamps(frozen / "out")
    result = outsurv.batch(frozen / "in", frozen / "out", measures=()).collect()
    assert result.sort("draw")["phi"].to_list() == [0.75, 0.25]
    assert stamps(frozen / "out") == before


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format_version": 2}', "Upgrade outsurv"), ('{"format_', "damaged"), ("[]", "damaged")],
)
def test_a_manifest_that_cannot_be_understood_stops_the_run(frozen, text, message):
    (frozen / "out/_manifest.json").write_text(text)
    with pytest.raises((FileExistsError, outsurv.DataError), match=message):
        outsurv.batch(frozen / "in", frozen / "out", measures=())


def test_a_piece_that_lacks_a_label_gives_noted_nulls_and_still_finds_wrong_data(tmp_path):
    frame = FRAME.filter((pl.col("population") == "North") | (pl.col("draw") > 3))
    options = {"group": "population", "a": "North", "b": "South East"}
    source = write_cut(frame, tmp_path / "in", [160])
    result = outsurv.batch(source, tmp_path / "out", comparison="compare", **options)
    assert_same(result, outsurv.compare(frame, **options))
    frame[:160].with_columns(-pl.col("mx")).write_parquet(source / "0.parquet")
    with pytest.raises(outsurv.DataError, match=r"^mx is -.*population=North"):
        outsurv.batch(source, tmp_path / "wrong", comparison="compare", **options)


def test_the_row_numbers_that_pandas_stores_are_no_key(tmp_path, out):
    FRAME.to_pandas().sample(frac=1, random_state=0).to_parquet(tmp_path / "in.parquet")
    assert_same(outsurv.batch(tmp_path / "in.parquet", out), outsurv.period(FRAME))


def test_a_file_that_breaks_between_two_runs_may_be_remade(source, out, monkeypatch):
    fail_at_part(monkeypatch, 2, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        outsurv.batch(source, out)
    finished = stamps(out)
    (source / "3.parquet").write_bytes(b"")
    with pytest.raises(outsurv.DataError, match=r"3\.parquet cannot be read"):
        outsurv.batch(source, out)
    FRAME[700:].write_parquet(source / "3.parquet", compression="gzip")
    with pytest.warns(outsurv.DataWarning, match="has changed"):
        assert_same(outsurv.batch(source, out), outsurv.period(FRAME))
    assert finished.items() < stamps(out).items()
