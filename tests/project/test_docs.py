"""The manual's examples run, and show what they print. Run this file to rewrite what they show.

A block of `text` straight after a block of `python` or `sh` is that block's output. All `python`
blocks of a page run in turn, and must show all that they print or warn. An `sh` block runs only if
it shows its output.
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import outsurv
import polars as pl
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.M | re.S,
)
# The downloads that the shell examples name, and where they are in the folder of real data.
DOWNLOADS = {
    "period.zip": "hmd/period.zip",
    "portugal_towns": "downloads/portugal_towns",
}
WIDTH = 80


def examples(page, language):
    found = EXAMPLE.finditer(page.read_text(encoding="utf-8"))
    return [
        example
        for example in found
        if example["language"] == language and (language == "python" or example["shown"])
    ]


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if examples(page, language)]


def trimmed(text):
    return "".join(line.rstrip() + "\n" for line in text.splitlines())


def run_python(code, names):
    """What the code prints, with its warnings."""

    def show(message, category, *_):
        print(textwrap.fill(f"{category.__name__}: {message}", WIDTH, break_on_hyphens=False))

    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("always", outsurv.DataWarning)
        warnings.showwarning = show
        exec(code, names)
    return trimmed(printed.getvalue())


def run_shell(code, data):
    """What the commands print, with their warnings, in a folder that holds the downloads."""
    for name, source in DOWNLOADS.items():
        if name in code and not Path(name).exists():
            Path(name).symlink_to(data / source)
    command = f'outsurv() {{ {shlex.quote(sys.executable)} -m outsurv "$@"; }}\n'
    printed = subprocess.check_output(
        ["bash", "-e", "-o", "pipefail", "-c", command + code],
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env={**os.environ, "COLUMNS": str(WIDTH)},
    )
    return trimmed(printed)


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_prints_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    with pl.Config():  # Undoes a page's settings.
        for example in examples(page, "python"):
            assert run_python(example["code"], names) == (example["shown"] or ""), example["code"]


@pytest.mark.parametrize("page", pages_with("sh"))
def test_commands_print_what_the_page_shows(page, tmp_path, monkeypatch, request):
    shown = examples(page, "sh")
    needs_data = any(name in example["code"] for example in shown for name in DOWNLOADS)
    data = request.getfixturevalue("data").resolve() if needs_data else None
    monkeypatch.chdir(tmp_path)
    for example in shown:
        assert run_shell(example["code"], data) == example["shown"], example["code"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def rewrite(page, data):
    """Put what each example prints below it."""
    names = {}

    def with_output(example):
        language, code = example["language"], example["code"]
        if language == "sh" and not example["shown"]:
            return example[0]
        printed = run_python(code, names) if language == "python" else run_shell(code, data)
        return f"```{language}\n{code}```\n" + (f"\n```text\n{printed}```\n" if printed else "")

    with tempfile.TemporaryDirectory() as folder, pl.Config():
        os.chdir(folder)
        text = EXAMPLE.sub(with_output, page.read_text(encoding="utf-8"))
        os.chdir(ROOT)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    real_data = Path(os.environ["OUTSURV_DATA"]).resolve()
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        rewrite(chosen, real_data)
