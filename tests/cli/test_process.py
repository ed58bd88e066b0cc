"""The command line as a process: start-up, pipes, signals and progress."""

import io
import os
import signal
import subprocess
import sys
import threading

import outsurv
import pytest
from outsurv import _progress
from outsurv.cli import _COMMANDS, main

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
OUTSURV = [sys.executable, "-m", "outsurv"]


@pytest.fixture(scope="module")
def usa(tmp_path_factory):
    path = tmp_path_factory.mktemp("process") / "usa.parquet"
    outsurv.demo_data().write_parquet(path)
    return str(path)


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_has_help(command, capsys):
    assert main([command, "--help"]) == 0
    assert f"Usage: outsurv {command}" in capsys.readouterr().out


def test_period_in_a_pipe_loads_no_heavy_library(usa):
    script = (
        "import sys; from outsurv.cli import main; main(sys.argv[1:]);"
        "print({'rich', 'scipy', 'altair', 'dask', 'xlsxwriter', 'numpy'} & set(sys.modules))"
    )
    lines = subprocess.check_output([sys.executable, "-c", script, "period", usa]).splitlines()
    assert len(lines) == 92 and lines[-1] == b"set()"


def test_a_reader_that_leaves_early_is_no_error(usa):
    with subprocess.Popen([*OUTSURV, "period", usa, "--from-age", "all"], **PIPES) as process:
        assert process.stdout.readline().startswith(b"population,")
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_ends_quietly(usa):
    # Unread, the pipe fills and holds the process at work.
    with subprocess.Popen(
        [*OUTSURV, "period", usa, "--from-age", "all", "--ties", "equal"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **PIPES,
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (130, b"")


def test_a_terminal_that_cannot_show_greek_still_gets_the_table(usa):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([*OUTSURV, "period", usa, "--format", "table"], env=environment)
    assert b"2022" in out and b"%" in out


def test_long_work_shows_its_progress_on_a_terminal(monkeypatch):
    shown = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "Counting" in text and "25%" in text:
                shown.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with _progress.working("Counting") as report:
        report(1, 4)
        assert shown.wait(30)
