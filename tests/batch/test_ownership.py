"""`batch` touches only the files that it wrote, and uses none of another run."""

import json
import os
import shutil
from contextlib import suppress

import outsurv
import polars as pl
import pytest
from helpers.batch_inputs import assert_same, draws, write_cut

FRAME = draws(6)
PART_NAME = "part-000009-0123456789abcdef.parquet"
needs_links = pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
with_and_without_overwrite = pytest.mark.parametrize("overwrite", [False, True])


@pytest.fixture
def source(tmp_path):
    """Three files. One table has rows in both the second and the third."""
    return write_cut(FRAME, tmp_path / "in", [120, 300])


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def leave_unfinished(source, out):
    """Stop a run at its last file, whose rates are made wrong for the while."""
    last = source / "2.parquet"
    good = last.read_bytes()
    FRAME[300:].with_columns(-pl.col("mx")).write_parquet(last)
    with pytest.raises(outsurv.DataError, match="mx is -"):
        outsurv.batch(source, out)
    last.write_bytes(good)


def finish(source, out, overwrite):
    if overwrite:
        return outsurv.batch(source, out, overwrite=True)
    with pytest.warns(outsurv.DataWarning, match="Since the failed run"):
        return outsurv.batch(source, out)


@with_and_without_overwrite
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("_manifest.json", '{"files": ["a.csv"]}'),
        ("_manifest.json", '{"format_version": 1, "state": "complete", "parts": []}'),
        ("_manifest.json", '{"format_version": 3}'),
        ("_manifest.json", "[" * 100_000),
        ("_manifest.json", ""),
        ("_manifest.json/notes.txt", "mine"),
        ("_work", "mine"),
        ("_work/notes.txt", "mine"),
        (PART_NAME, "mine"),
    ],
    ids=range(9),
)
def test_a_folder_with_anothers_files_under_our_names_is_refused(
    source, out, name, text, overwrite
):
    (out / name).parent.mkdir(exist_ok=True)
    (out / name).write_text(text)
    with pytest.raises((FileExistsError, outsurv.DataError), match=r"[Cc]hoose another folder\.$"):
        outsurv.batch(source, out, overwrite=overwrite)
    assert contents(out) == {out / name: text.encode()}


@with_and_without_overwrite
def test_files_put_among_our_working_files_stay(source, out, overwrite):
    leave_unfinished(source, out)
    names = ["notes.txt", "_work/notes.txt", "_work/0123456789abcdef.list", "_work/more/a.aside"]
    (out / "_work/more").mkdir()
    for name in names:
        (out / name).write_text("mine")
    assert_same(finish(source, out, overwrite), outsurv.period(FRAME))
    assert_same(outsurv.batch(source, out, overwrite=overwrite), outsurv.period(FRAME))
    assert all((out / name).read_text() == "mine" for name in names)
    assert len(contents(out / "_work")) == 3


@with_and_without_overwrite
@pytest.mark.parametrize("finished", [False, True])
def test_a_file_that_looks_like_a_part_stays_and_does_not_count(source, out, finished, overwrite):
    if finished:
        outsurv.batch(source, out)
    else:
        leave_unfinished(source, out)
    other = outsurv.period(FRAME, from_age=50)
    other.write_parquet(out / PART_NAME)
    with pytest.warns(outsurv.DataWarning) as caught:
        result = outsurv.batch(source, out, overwrite=overwrite)
    assert f"also holds {PART_NAME}" in str(caught[-1].message)
    assert_same(result, outsurv.period(FRAME))
    assert pl.read_parquet(out / PART_NAME).equals(other)
    assert PART_NAME not in (out / "_manifest.json").read_text()


def test_a_file_under_the_very_name_of_a_part_to_be_made_is_not_replaced(source, out, tmp_path):
    outsurv.batch(source, tmp_path / "twin")
    name = min(tmp_path.glob("twin/*.parquet")).name
    outsurv.batch(source, out, from_age=50)
    (out / name).write_text("mine")
    with pytest.raises(FileExistsError, match=f"{name} is in the way"):
        outsurv.batch(source, out, overwrite=True)
    assert (out / name).read_text() == "mine"
    (out / name).rename(tmp_path / "moved")
    assert_same(outsurv.batch(source, out), outsurv.period(FRAME))


@needs_links
@pytest.mark.parametrize("pattern", ["_manifest.json", "_work", "*.parquet", "_work/*.list"])
def test_a_link_is_neither_removed_nor_written_through(source, out, tmp_path, pattern):
    leave_unfinished(source, out)
    link = min(out.glob(pattern))
    link.symlink_to(link.rename(tmp_path / "elsewhere"))
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match=f"{link.name} is in the way"):
        outsurv.batch(source, out, from_age=50, overwrite=True)
    assert link.is_symlink()
    assert contents(tmp_path) == before


@needs_links
def test_a_complete_output_opens_through_links(source, out, tmp_path):
    outsurv.batch(source, out)
    for path in list(out.iterdir()):
        path.symlink_to(path.rename(tmp_path / path.name))
    assert_same(outsurv.batch(source, out), outsurv.period(FRAME))


def test_our_own_manifest_cut_short_can_be_overwritten(source, out):
    outsurv.batch(source, out, from_age=50)
    os.truncate(out / "_manifest.json", 100)
    with pytest.raises(outsurv.DataError, match=r"is damaged .*--overwrite"):
        outsurv.batch(source, out)
    outsurv.batch(source, out, overwrite=True)
    assert_same(pl.scan_parquet(out / "*.parquet"), outsurv.period(FRAME))


@with_and_without_overwrite
def test_an_unfinished_run_whose_manifest_claims_no_files_resumes(source, out, overwrite):
    """The manifests of release 0.2.0 are like this."""
    leave_unfinished(source, out)
    manifest = json.loads((out / "_manifest.json").read_text())
    del manifest["claimed"]
    (out / "_manifest.json").write_text(json.dumps(manifest))
    FRAME.write_parquet(out / PART_NAME)
    with pytest.warns(outsurv.DataWarning) as caught:
        assert_same(outsurv.batch(source, out, overwrite=overwrite), outsurv.period(FRAME))
    assert f"also holds {PART_NAME}," in str(caught[-1].message)
    assert pl.read_parquet(out / PART_NAME).equals(FRAME)
    assert not (out / "_work").exists()


def test_a_manifest_that_lists_a_part_of_another_run_is_put_right(source, out, tmp_path):
    outsurv.batch(source, out)
    outsurv.batch(source, tmp_path / "other", from_age=50)
    stale = min(tmp_path.glob("other/*.parquet"))
    shutil.copy(stale, out)
    manifest = json.loads((out / "_manifest.json").read_text())
    manifest["parts"].append({"file": stale.name, "rows": 3, "bytes": stale.stat().st_size})
    (out / "_manifest.json").write_text(json.dumps(manifest))
    assert_same(outsurv.batch(source, out), outsurv.period(FRAME))


class Watched:
    """A Dask client that calls `hook` with each task before submitting it."""

    def __init__(self, client, hook):
        self.client, self.hook = client, hook

    def submit(self, task, **options):
        self.hook(task)
        return self.client.submit(task, **options)

    def __getattr__(self, name):
        return getattr(self.client, name)


@pytest.mark.parametrize("killed", [False, True])
def test_tasks_that_outlive_their_run_write_nothing(source, out, tmp_path, client, killed):
    old_tasks = []

    def interrupt_after_a_part(task):
        old_tasks.append(task)
        client.submit(task, pure=False).result()  # Nothing is half done when the folder is copied.
        if any(out.glob("*.parquet")):
            shutil.copytree(out, tmp_path / "as_if_killed")
            raise KeyboardInterrupt

    def run_old_tasks(_=None):
        for task in old_tasks:
            with suppress(OSError):
                client.submit(task, pure=False).result()

    with pytest.raises(KeyboardInterrupt):
        outsurv.batch(source, out, client=Watched(client, interrupt_after_a_part))
    if killed:  # A killed process tidies nothing up.
        shutil.rmtree(out)
        (tmp_path / "as_if_killed").rename(out)
    result = outsurv.batch(
        source, out, from_age=50, overwrite=True, client=Watched(client, run_old_tasks)
    )
    run_old_tasks()
    assert_same(result, outsurv.period(FRAME, from_age=50))
    outsurv.batch(source, tmp_path / "undisturbed", from_age=50)
    assert sorted(os.listdir(out)) == sorted(os.listdir(tmp_path / "undisturbed"))
