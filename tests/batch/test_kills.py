"""`batch` in real processes, which get killed."""

import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import outsurv
import polars as pl
import pytest
from helpers.batch_inputs import assert_same, draws, write_cut
from outsurv.cli import main

FRAME = draws(150)
SIZE = 190


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return write_cut(FRAME, tmp_path_factory.mktemp("kills") / "in", [3001, 7010])


@pytest.fixture(scope="module")
def undisturbed(source):
    folder = source.with_name("undisturbed")
    assert_same(outsurv.batch(source, folder, rows_per_part=SIZE), outsurv.period(FRAME))
    return contents(folder)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_for(folder, pattern, count, stopped):
    while len(list(folder.glob(pattern))) < count and not stopped():
        time.sleep(0.001)


def test_killing_the_process_in_every_phase_changes_nothing(source, undisturbed, tmp_path):
    command = [sys.executable, "-m", "outsurv", "batch", source, "-o", tmp_path]
    command += ["--rows-per-part", str(SIZE)]
    chance = random.Random(8)
    moments = [("_work/*.list", 1, 20), ("*.parquet", 1, 25), ("*.parquet", 66, 68)]

    def killed(pattern, count):
        with subprocess.Popen(command) as process:
            wait_for(tmp_path, pattern, count, lambda: process.poll() is not None)
            time.sleep(chance.uniform(0, 0.005))
            process.kill()
        if process.returncode == 0:  # It beat the signal, so it must make its last parts again.
            for part in sorted(tmp_path.glob("*.parquet"))[count - 1 :]:
                part.unlink()
        return process.returncode != 0

    for pattern, least, most in moments:
        assert any(killed(pattern, chance.randint(least, most)) for _ in range(5))
        for part in tmp_path.glob("*.parquet"):
            assert part.read_bytes() == undisturbed[part.name]
    assert main(list(map(str, command[3:]))) == 0
    assert contents(tmp_path) == undisturbed


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run_quietly_and_it_resumes(source, undisturbed, tmp_path):
    words = ["batch", str(source), "-o", str(tmp_path), "--rows-per-part", str(SIZE)]
    with subprocess.Popen(
        [sys.executable, "-m", "outsurv", *words],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(tmp_path, "*.parquet", 3, lambda: process.poll() is not None)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 130)
    assert main(words) == 0
    assert contents(tmp_path) == undisturbed


def test_a_scheduler_address_gives_the_same_output(source, undisturbed, client, tmp_path):
    address = client.scheduler.address
    flags = ["-o", str(tmp_path), "--rows-per-part", str(SIZE), "--scheduler", address]
    assert main(["batch", str(source), *flags]) == 0
    assert contents(tmp_path) == undisturbed
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_wrong_data_on_a_worker_are_reported_as_such(client, tmp_path):
    source = write_cut(FRAME[:80].with_columns(-pl.col("mx")), tmp_path / "in", [40])
    with pytest.raises(outsurv.DataError, match="population=North"):
        outsurv.batch(source, tmp_path / "out", client=client)


def test_killing_a_worker_changes_nothing(source, undisturbed, client, tmp_path):
    import psutil

    victim = psutil.Process(min(client.run(os.getpid).values()))
    with ThreadPoolExecutor() as pool:
        run = pool.submit(outsurv.batch, source, tmp_path, client=client, rows_per_part=SIZE)
        wait_for(tmp_path, "*.parquet", 5, run.done)
        victim.kill()
        assert not run.done()
        run.result(timeout=120)
    assert contents(tmp_path) == undisturbed
