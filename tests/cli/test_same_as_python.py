"""Each command beside its Python call, with one seed: equal frames, and the same warnings."""

import re

import numpy as np
import outsurv
import polars as pl
import pytest
from helpers import oracle
from helpers.said import with_warnings
from helpers.small_towns import towns
from outsurv import sexgap
from outsurv.cli import _COMMANDS, main
from polars.testing import assert_frame_equal

DRAWN = {"draws": 20, "seed": 7}
SMOOTHED = {"smooth": "town", "ties": "refined", **DRAWN}
SMOOTH = "--smooth town --ties refined --draws 20 --seed 7"
COMPLETED = {"from_period": True, **DRAWN}


def inputs():
    usa = outsurv.demo_data().filter(pl.col("year") >= 1985).select("year", "sex", "age", "mx")
    # One town has a stray death, of which smoothing warns.
    is_stray = (pl.col("town") == "t001") & (pl.col("age") == 5)
    areas = towns(5).with_columns(
        deaths=pl.when(is_stray).then(1.0).otherwise("deaths"),
        exposure=pl.when(is_stray).then(0.0).otherwise("exposure"),
    )
    causes = pl.concat(
        oracle.counts(mode, 88, 1e5, year=year, cause=cause)
        for year, later in ((2000, 0), (2010, 2))
        for cause, mode in (("heart", 84 + later), ("other", 86))
    )
    random = np.random.default_rng(1)
    people = {
        "sex": random.choice(["male", "female"], 300),
        "exit": random.uniform(50, 100, 300),
        "died": random.integers(0, 2, 300),
    }
    return {
        "usa": usa,
        "renamed": usa.rename({"age": "x", "mx": "rate"}),
        "projected": pl.concat(
            usa.filter(year=2019).with_columns(year=year) for year in range(1980, 2101)
        ),
        "towns": towns(5),
        "stray": areas,
        "cohorts": towns(3, 200_000, range(111)).select(pl.lit(1900).alias("cohort"), pl.all()),
        "causes": causes,
        "people": pl.DataFrame(people),
    }


def pooled(frame):
    return outsurv.pool(frame, "cause")


OWN = {"age": "x", "value": "rate", "kind": "mx"}
OWN_FLAGS = "--age x --value rate --kind mx"
CASES = {
    "period usa --from-age 0,65 --seed 1": lambda f: outsurv.period(f, from_age=[0, 65], seed=1),
    "period towns --ties equal": lambda f: outsurv.period(f, ties="equal"),
    "period towns --ties equal --ci 0.9 --ci-method bootstrap --draws 20 --seed 7": (
        lambda f: outsurv.period(f, ties="equal", ci=0.9, ci_method="bootstrap", **DRAWN)
    ),
    f"period stray {SMOOTH} --old-age kannisto": (
        lambda f: outsurv.period(f, old_age="kannisto", **SMOOTHED)
    ),
    "period causes --ties equal": outsurv.period,
    "period causes --pool cause --ties equal": lambda f: outsurv.period(pooled(f)),
    f"cohort cohorts {SMOOTH} --model li_lee": (
        lambda f: outsurv.cohort(f, model="li_lee", **SMOOTHED)
    ),
    "cohort usa --from-period --born 1900,1990 --draws 20 --seed 7": (
        lambda f: outsurv.cohort(f, born=[1900, 1990], **COMPLETED)
    ),
    "cohort usa --from-period --where cohort>=2021 --model li_lee --leave-out 2020..2022 "
    "--draws 20 --seed 7": lambda f: outsurv.cohort(
        f, born=[2021, 2022], model="li_lee", leave_out=range(2020, 2023), **COMPLETED
    ),
    "cohort projected --from-period --born 1985 --draws 20 --seed 7": (
        lambda f: outsurv.cohort(f, born=1985, **COMPLETED)
    ),
    "cohort projected --from-period --born 1985 --observed-until 2010 --draws 20 --seed 7": (
        lambda f: outsurv.cohort(f, born=1985, observed_until=2010, **COMPLETED)
    ),
    f"compare stray --group town --a t000 --b t001 {SMOOTH}": (
        lambda f: outsurv.compare(f, "town", "t000", "t001", **SMOOTHED)
    ),
    f"compare stray --group town --b t001 {SMOOTH}": (
        lambda f: outsurv.against(f, "town", "t001", **SMOOTHED)
    ),
    "compare causes --group year --a 2000 --b 2010 --pool cause --ties equal": (
        lambda f: outsurv.compare(pooled(f), "year", 2000, 2010)
    ),
    f"subgroups stray --group town {SMOOTH}": lambda f: outsurv.subgroups(f, "town", **SMOOTHED),
    "subgroups causes --group year --ties equal": lambda f: outsurv.subgroups(f, "year"),
    "couple causes --age-male 70 --age-female 66": lambda f: outsurv.couple(f, 70, 66),
    "couple usa --age-male 40 --age-female 38 --start 2022": (
        lambda f: outsurv.couple(f, 40, 38, start=2022, model="ratio_trend")
    ),
    "follow-up people --to-age 90": lambda f: outsurv.follow_up(f, to_age=90),
    "table towns --to-age 80": lambda f: outsurv.life_table(f, to_age=80),
    "decompose causes --start 2000 --end 2010 --to-age 90": (
        lambda f: outsurv.decompose(f, 2000, 2010, to_age=90)
    ),
    f"decompose renamed --start 2000 --end 2019 --measure gap {OWN_FLAGS}": (
        lambda f: outsurv.decompose(f, 2000, 2019, measure="gap", **OWN)
    ),
    "gap causes": sexgap.zenith,
    f"gap renamed --show by_age --to-age 80 {OWN_FLAGS}": (
        lambda f: sexgap.by_age(f, to_age=80, **OWN)
    ),
    "forecast usa --model li_lee --horizon 3 --draws 20 --seed 7": lambda f: outsurv.quantiles(
        outsurv.period(outsurv.forecast(f, model="li_lee", horizon=3, **DRAWN), measures="ex")
    ),
    f"forecast renamed --model ratio_trend --horizon 3 {OWN_FLAGS}": lambda f: outsurv.period(
        outsurv.forecast(f, model="ratio_trend", horizon=3, **OWN), measures="ex", age="x"
    ),
    "forecast usa --backtest --model ratio_trend --horizon 2 --draws 20 --seed 7": (
        lambda f: outsurv.backtest(f, models="ratio_trend", horizon=2, **DRAWN)
    ),
}
# Those that write a page or a figure, and Python's way to write the same file.
FILES = {
    f"report stray {SMOOTH} --source Made-up": lambda f, path: outsurv.report(
        f, path, source="Made-up. Read from stray.parquet.", **SMOOTHED
    ),
    "report causes --pool cause --source Made-up": lambda f, path: outsurv.report(
        pooled(f), path, source="Made-up. Read from causes.parquet."
    ),
    f"plot ranking stray {SMOOTH}": lambda f, path: outsurv.plot.save(
        outsurv.plot.ranking(outsurv.period(f, **SMOOTHED)), path
    ),
    "plot trend causes": lambda f, path: outsurv.plot.save(
        outsurv.plot.trend(outsurv.period(f)), path
    ),
    "plot trend causes --pool cause": lambda f, path: outsurv.plot.save(
        outsurv.plot.trend(outsurv.period(pooled(f))), path
    ),
}


@pytest.fixture(scope="module")
def frames():
    return inputs()


@pytest.fixture
def command(frames, tmp_path, monkeypatch, capsys):
    """Runs a line, in which one word names an input. It gives that input, and the notes."""
    monkeypatch.chdir(tmp_path)

    def run(line, output):
        name = next(word for word in line.split() if word in frames)
        frames[name].write_parquet(f"{name}.parquet")
        words = line.replace(f" {name}", f" {name}.parquet", 1).split()
        status, printed = main([*words, "-o", output]), capsys.readouterr().err
        assert status == 0, printed
        return frames[name], re.findall(r"^Note: (.*)", printed, re.M)

    return run


@pytest.mark.parametrize("line", CASES)
def test_a_command_gives_the_frame_and_the_warnings_of_its_python_call(command, line):
    frame, notes = command(line, "out.parquet")
    result, said = with_warnings(lambda: CASES[line](frame))
    assert_frame_equal(pl.read_parquet("out.parquet"), result, check_exact=True)
    assert notes == said


@pytest.mark.parametrize("line", FILES)
def test_a_command_writes_the_file_of_its_python_call(command, line, tmp_path):
    pytest.importorskip("altair")
    suffix = "html" if line.startswith("report") else "svg"
    frame, notes = command(line, f"command.{suffix}")
    _, said = with_warnings(lambda: FILES[line](frame, f"python.{suffix}"))
    # The renderer numbers its elements through the life of the process.
    ours, theirs = (
        re.sub(
            r"(clip|view_|param_|gradient_)\d+",
            "",
            (tmp_path / f"{name}.{suffix}").read_text("utf-8"),
        )
        for name in ("command", "python")
    )
    assert (ours == theirs, notes) == (True, said)


def test_batch_and_summarise_give_their_python_calls(command, capsys):
    _, notes = command("batch causes --seed 1", "command")
    result, said = with_warnings(lambda: outsurv.batch("causes.parquet", "python", seed=1))
    assert_frame_equal(pl.read_parquet("command/*.parquet"), result.collect(), check_exact=True)
    assert notes == said
    assert len(said) == 2
    assert main(["summarise", "command", "--over", "year", "-o", "out.parquet"]) == 0
    assert_frame_equal(
        pl.read_parquet("out.parquet"), outsurv.quantiles(result, over="year").collect()
    )
    assert capsys.readouterr().err == ""


def test_every_command_that_computes_is_among_the_cases():
    covered = {line.split()[0] for line in (*CASES, *FILES)} | {"batch", "summarise"}
    assert set(_COMMANDS) - covered == {"demo", "inspect"}
