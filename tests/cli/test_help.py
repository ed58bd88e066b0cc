"""Help, its examples, and shell completion."""

import re
import shlex

import numpy as np
import outsurv
import polars as pl
import pytest
from outsurv.cli import _COMMANDS, main


def help_of(command, capsys):
    assert main([command, "--help"]) == 0
    return capsys.readouterr().out


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The files that the examples name. All but the people are the US tables, relabelled."""
    folder = tmp_path_factory.mktemp("examples")
    usa = outsurv.demo_data().filter(pl.col("year").is_between(1970, 2019))
    usa = usa.select("year", "sex", "age", "mx")

    def scaled(frame, key, factors):
        return pl.concat(
            frame.select(pl.lit(label).alias(key), pl.exclude("mx"), pl.col("mx") * factor)
            for label, factor in factors.items()
        )

    recent, last = usa.filter(pl.col("year") >= 2017), usa.filter(year=2019)
    scaled(usa, "population", {"SWE": 0.9, "JPN": 0.8}).write_csv(folder / "tables.csv")
    scaled(last, "education", {"low": 1.2, "high": 0.8}).write_csv(folder / "education.csv")
    scaled(recent, "draw", {1: 0.9, 2: 1.0, 3: 1.1}).write_parquet(folder / "draws.parquet")
    last.select(pl.exclude("year"), cohort=1900).write_csv(folder / "cohorts.csv")
    counts = recent.select(pl.exclude("mx"), deaths=(pl.col("mx") * 1e5).round(), exposure=1e5)
    counts.write_csv(folder / "counts.csv")
    random = np.random.default_rng(1)
    people = {
        "sex": random.choice(["male", "female"], 200),
        "smoker": random.choice(["yes", "no"], 200),
        "exit": random.uniform(50, 100, 200),
        "died": random.integers(0, 2, 200),
    }
    pl.DataFrame(people).write_csv(folder / "people.csv")
    outsurv.batch(folder / "draws.parquet", folder / "phi", from_age=[0, 65])
    return folder


@pytest.mark.parametrize("command", _COMMANDS)
def test_the_examples_in_a_commands_help_run(command, files, capsys, monkeypatch):
    monkeypatch.chdir(files)
    examples = re.findall(r"^  outsurv (.*)", help_of(command, capsys), re.M)
    assert examples
    for example in examples:
        assert example.startswith(command)
        assert main(shlex.split(example, comments=True)) == 0, (example, capsys.readouterr().err)


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_fits_80_columns_and_goes_from_examples_to_hints(command, capsys):
    text = help_of(command, capsys)
    assert max(map(len, text.splitlines())) <= 80
    headings = re.findall(r"^(\w[^:\n]*):$", text, re.M)
    assert headings[0] == "Examples"
    assert "--encoding" not in text or headings[-1].startswith("Hints")


@pytest.mark.parametrize(
    ("command", "own"),
    [("compare", "--group"), ("couple", "--age-male"), ("table", "--ax"), ("gap", "--show")],
)
def test_a_commands_own_flags_come_before_the_shared(command, own, capsys):
    flags = re.findall(r"^  (--[\w-]+)", help_of(command, capsys), re.M)
    assert flags.index(own) < flags.index("--where") < flags.index("--column")


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("sub", ["plain,subgroups"]),
        ("plot ran", ["plain,ranking"]),
        ("period ", ["file,"]),
        ("period a.csv b", ["file,b"]),
        ("period a.csv -o ", ["file,"]),
        ("subgroups --deaths ", ["file,"]),
        ("batch a -o ", ["dir,"]),
        ("period a.csv --ti", ["plain,--ties"]),
        ("period a.csv --ties p", ["plain,proportional", "plain,proportional_by_age"]),
        ("period a.csv --format ", ["plain,table", "plain,csv", "plain,json"]),
        ("forecast a.csv --model l", ["plain,lee_carter", "plain,li_lee"]),
        ("period a.csv --seed ", []),
    ],
)
def test_the_shell_is_offered_paths_and_choices(line, offered, capsys, monkeypatch):
    monkeypatch.setenv("_OUTSURV_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"outsurv {line}")
    monkeypatch.setenv("COMP_CWORD", str(len(line.split(" "))))
    assert main([]) == 0
    assert capsys.readouterr().out.split() == offered
