import errno
import json
import os
import stat
import sys
import threading
import zipfile

import polars as pl
import pytest
from outsurv._files.atomic import replacing
from outsurv._files.write import write_frame
from polars.testing import assert_frame_equal

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")
FRAME = pl.DataFrame(
    {"place": ["Curaçao", 'a, "b"\nc', None], "year": [1, 2, 3], "phi": [0.25, None, 1 / 3]}
)


@pytest.mark.parametrize(
    ("form", "read"),
    [
        ("csv", pl.read_csv),
        ("parquet", pl.read_parquet),
        ("json", lambda path: pl.DataFrame(json.loads(path.read_bytes()))),
        ("xlsx", pl.read_excel),
    ],
)
def test_every_format_reads_back(tmp_path, form, read):
    # Text is written 100,000 rows at a time.
    frame = FRAME if form == "xlsx" else FRAME.sample(100_001, with_replacement=True, seed=1)
    write_frame(frame, tmp_path / f"x.{form}", form)
    assert_frame_equal(read(tmp_path / f"x.{form}"), frame, check_exact=True)
    assert os.listdir(tmp_path) == [f"x.{form}"]


def test_labels_stay_text_in_a_workbook(tmp_path):
    labels = ["=1+1", "{=A1}", "@SUM(A1)", "mailto:a", "007", "<r><t>x</t></r>", "<r>&</r>"]
    write_frame(pl.DataFrame({"=head": labels}), tmp_path / "x.xlsx", "xlsx")
    sheet = zipfile.ZipFile(tmp_path / "x.xlsx").read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet and b"hyperlink" not in sheet
    assert pl.read_excel(tmp_path / "x.xlsx")["=head"].to_list() == labels


@pytest.mark.parametrize(
    "column", [pl.zeros(1_048_576, eager=True), pl.Series(["x" * 32_768])], ids=["rows", "cell"]
)
def test_what_a_sheet_cannot_hold_is_refused_not_cut(tmp_path, column):
    with pytest.raises(ValueError, match="Write csv or parquet"):
        write_frame(column.to_frame("x"), tmp_path / "x.xlsx", "xlsx")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, error):
    target = tmp_path / "x.csv"
    target.write_text("old")
    with pytest.raises(type(error)), replacing(target) as temporary:
        temporary.write_text("half")
        raise error
    assert target.read_text() == "old"
    assert os.listdir(tmp_path) == ["x.csv"]


@posix
def test_a_link_and_the_permissions_survive(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_frame(FRAME, link, "csv")
    assert link.is_symlink() and real.read_text().startswith("place,")
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


@posix
def test_a_named_pipe_is_written_to_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    write_frame(FRAME, pipe, "csv")
    reader.join(10)
    assert pipe.is_fifo() and received[0].startswith(b"place,")
