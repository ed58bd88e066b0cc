"""A column whose name polars takes for a pattern works, or is refused by that name."""

import outsurv
import polars as pl
import pytest
from helpers import oracle
from outsurv import plot
from polars.testing import assert_frame_equal

NAME = "^Q.*$"
PLAIN = pl.concat(
    oracle.counts(76 + level + year / 20, 83 + level + year / 25, 1e5, town=town, year=1990 + year)
    for level, town in enumerate("xyz")
    for year in range(12)
)
KEYS = ["town", "year", "sex"]
VERBS = {
    "period": outsurv.period,
    "period, smoothed": lambda f, **by: outsurv.period(f, smooth="town", draws=10, seed=1, **by),
    "compare": lambda f, **by: outsurv.compare(f, "town", "x", "y", **by),
    "subgroups": lambda f, **by: outsurv.subgroups(f, "town", **by),
    "against": lambda f, **by: outsurv.against(f, "town", "x", **by),
    "life_table": outsurv.life_table,
    "sensitivity": outsurv.sensitivity,
    "decompose": lambda f, **by: outsurv.decompose(f, 1990, 1995, **by),
    "regroup": lambda f, **by: outsurv.regroup(f, [0, 50], **by),
    "pool": lambda f, **by: outsurv.pool(f, "town", **by),
    "by_cohort": outsurv.by_cohort,
    "couple": lambda f, **by: outsurv.couple(f, 99, 99, start=1990, **by),
    "smooth": lambda f, **by: outsurv.smooth(f, "town", **by),
    "ungroup": lambda f, **by: outsurv.ungroup(f.head(202), **by),
    "forecast": lambda f, **by: outsurv.forecast(f, model="lee_carter", horizon=2, **by),
    "effects": lambda f, **by: outsurv.sexgap.effects(f.head(404), **by),
    "zenith": lambda f, **by: outsurv.sexgap.zenith(f.head(202), **by),
}


def named(frame):
    return frame.hstack([pl.Series(NAME, ["a"] * frame.height)])


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("verb", VERBS)
def test_as_a_key_it_is_refused(verb, lazy):
    with pytest.raises(outsurv.DataError, match=r"'\^Q\.\*\$' for a pattern. Rename"):
        VERBS[verb](named(PLAIN).lazy() if lazy else named(PLAIN)).lazy().collect()


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("verb", VERBS)
def test_left_out_by_by_it_changes_nothing_or_is_refused(verb, lazy):
    try:
        result = (
            VERBS[verb](named(PLAIN).lazy() if lazy else named(PLAIN), by=KEYS).lazy().collect()
        )
    except outsurv.DataError as error:
        assert f"{NAME!r} for a pattern" in str(error)
    else:
        assert_frame_equal(result, VERBS[verb](PLAIN, by=KEYS))


@pytest.mark.parametrize(
    "use",
    [
        plot.trend,
        plot.ranking,
        lambda result: outsurv.quantiles(result, over="year"),
        lambda result: outsurv.difference(result, 1990, 1995),
    ],
)
def test_in_a_result_it_is_refused(use):
    result = outsurv.period(PLAIN, ci=0.9)
    with pytest.raises(outsurv.DataError, match="for a pattern"):
        use(named(result.select("town")).hstack(result.drop("town")))
