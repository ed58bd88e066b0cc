"""--pool, and the warning for a comparison of each cause of death alone."""

import outsurv
import polars as pl
import pytest
from helpers import oracle
from helpers.said import with_warnings
from outsurv.cli import main

SHARES = {"heart": 0.45, "cancer": 0.35, "other": 0.2}
ALL_CAUSES = oracle.counts(78, 85, 1e6)
PHI = oracle.phi(
    *(oracle.deaths(oracle.rates(m, 101), s) for m, s in ((78, "male"), (85, "female")))
)


def by_cause(shares=SHARES, **keys):
    return pl.concat(
        ALL_CAUSES.with_columns(pl.col("deaths") * share, cause=pl.lit(cause), **keys)
        for cause, share in shares.items()
    )


@pytest.fixture
def run(tmp_path, capsys):
    def call(frame, command, *flags):
        source, out = tmp_path / "in.parquet", tmp_path / "out.parquet"
        frame.write_parquet(source)
        assert main([command, str(source), "--ties", "equal", *flags, "-o", str(out)]) == 0
        return pl.read_parquet(out), capsys.readouterr().err

    return call


@pytest.mark.parametrize("shares", [SHARES, SHARES | {"All causes": 1.0}])
@pytest.mark.parametrize(
    "words", ["period", "compare --group sex --a male --b female", "subgroups --group year"]
)
def test_one_command_gives_the_phi_of_all_causes(run, shares, words):
    result, notes = run(by_cause(shares, year=2000), *words.split(), "--pool", "cause")
    assert result["phi"].item() == pytest.approx(PHI, abs=1e-9)
    assert notes == ""


def test_rates_by_cause_are_pooled_too(run):
    rates = by_cause().select("cause", "sex", "age", mx=pl.col("deaths") / pl.col("exposure"))
    assert "--pool cause" in run(rates, "period")[1]
    assert run(rates, "period", "--pool", "cause")[0]["phi"].item() == pytest.approx(PHI, abs=1e-9)


def test_several_columns_are_pooled_in_turn_and_the_width_goes_to_the_years(run):
    frame = pl.concat(by_cause(year=year) for year in range(2000, 2004))
    result, _ = run(frame, "period", "--pool", "year", "--pool", "cause", "--pool-width", "2")
    assert result["year"].to_list() == [2000, 2002]
    assert result["phi"].to_list() == pytest.approx([PHI] * 2, abs=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        outsurv.period,
        lambda frame: outsurv.period(frame.lazy()).collect(),
        lambda frame: outsurv.compare(frame, "sex", "male", "female"),
        lambda frame: outsurv.against(frame, "sex", "female"),
        lambda frame: outsurv.couple(frame, 70, 66),
        outsurv.sensitivity,
        outsurv.sexgap.by_age,
    ],
)
def test_each_cause_alone_is_warned_of_once_with_the_remedy(call):
    _, said = with_warnings(lambda: call(by_cause()))
    (message,) = [text for text in said if text.startswith("Each cause")]
    assert 'pool(frame, "cause") (--pool cause)' in message
    assert with_warnings(lambda: call(outsurv.pool(by_cause(), "cause")))[1] == []


@pytest.mark.parametrize(
    "call",
    [
        lambda frame: outsurv.period(frame.filter(cause="heart")),
        lambda frame: outsurv.period(frame.lazy()).filter(cause="heart").collect(),
        lambda frame: outsurv.period(frame, check=False),
        lambda frame: outsurv.against(frame, "cause", "heart"),
        lambda frame: outsurv.period(outsurv.life_table(frame).select("cause", "sex", "age", "lx")),
    ],
)
def test_causes_that_are_meant_to_stand_alone_get_no_such_warning(call):
    assert not any("Each cause" in text for text in with_warnings(lambda: call(by_cause()))[1])
