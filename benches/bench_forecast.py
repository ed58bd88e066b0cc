"""The errors of past forecasts, and how often their intervals held, from 1950 to 2019."""

import subprocess
import sys
import warnings

import outsurv
import polars as pl

from benches.harness import Row, data_folder, under

TIMED = """
import time, outsurv
rates, forecast = outsurv.demo_data(), outsurv.forecast
start = time.perf_counter()
paths = forecast(rates, model="ratio_trend", jump_off=2019, horizon=50, paths=1000, seed=1)
outsurv.quantiles(outsurv.period(paths))
seconds = time.perf_counter() - start
status = open("/proc/self/status").read()
print(seconds, int(status.split("VmHWM:")[1].split()[0]) / 1e6)
"""

# These repeat, or add up, other populations; the Māori series overlaps New Zealand's.
OVERLAPPING = ["FRACNP", "GBRCENW", "GBR_NP", "DEUTNP", "NZL_NP", "NZL_MA"]
FIRST_REGION_CODE = 900
HORIZONS = [1, 5, 10, 20]
MEASURES = ["phi", "gap", "ex_male", "ex_female"]
PUBLISHED = ["gompertz", "lee_carter", "li_lee", "product_ratio"]
LEVELS = {80: (0.1, 0.9), 95: (0.025, 0.975)}
SINCE_1980, WIDENING = range(1980, 2016, 5), (1965, 1970, 1975)


def measured(tables):
    result = outsurv.period(tables, from_age=20, measures="ex", check=False)
    keys = [name for name in ("population", "year") if name in result.columns]
    return result.unpivot(MEASURES, index=keys, variable_name="measure")


def trials(tables, origins, *, fewest_years=30, window=30, **options):
    """For each population, origin, horizon and measure: both errors, and whether intervals held."""
    seen, found = measured(tables), []
    for (population,), own in tables.partition_by("population", as_dict=True).items():
        truth = seen.filter(population=population)
        for origin in origins:
            if not own["year"].min() + fewest_years - 1 <= origin < own["year"].max():
                continue
            known = own.filter(pl.col("year").is_between(origin - window + 1, origin))
            with warnings.catch_warnings():
                # Real data have real shocks and empty cells, which the forecasts rightly mention.
                warnings.simplefilter("ignore", outsurv.DataWarning)
                rates = outsurv.forecast(known, horizon=20, paths=200, seed=origin, **options)
            drawn = measured(rates.filter((pl.col("year") - origin).is_in(HORIZONS)))
            now = truth.filter(year=origin).select("measure", now="value")
            found.append(scored(drawn, truth.join(now, on="measure"), origin))
    return pl.concat(found)


def scored(drawn, truth, origin):
    true, paths = pl.first("value"), pl.col("value_drawn")
    held = {
        f"held{level}": true.is_between(*(paths.quantile(share, "linear") for share in shares))
        for level, shares in LEVELS.items()
    }
    both = truth.join(drawn, on=["population", "year", "measure"], suffix="_drawn")
    return both.group_by("population", "measure", horizon=pl.col("year") - origin).agg(
        error=(paths.median() - true).abs(), no_change=(pl.first("now") - true).abs(), **held
    )


def means(scores, measure):
    chosen = scores.filter(measure=measure).drop("population", "measure")
    return chosen.group_by("horizon").mean().sort("horizon")


def listed(values, form):
    return ", ".join(format(value, form) for value in values)


def error_row(work, scores, measure="phi", limits=None):
    mean, unit = means(scores, measure), 100 if measure == "phi" else 1
    ratios = mean["error"] / mean["no_change"]
    return Row(
        f"{work}: error of {measure}",
        listed(unit * mean["error"], ".2f"),
        "no change: " + listed(unit * mean["no_change"], ".2f"),
        listed(ratios, ".2f"),
        "≤ " + ", ".join(str(limit or "any") for limit in limits) if limits else "",
        not limits or all(not top or r <= top for r, top in zip(ratios, limits, strict=True)),
    )


def coverage_row(work, scores, measure="phi", *, judged=False):
    mean = means(scores, measure)
    narrow, wide = 100 * mean["held80"], 100 * mean["held95"]
    return Row(
        f"{work}: % in the 80% and 95% intervals of {measure}",
        f"{listed(narrow, '.0f')}; {listed(wide, '.0f')}",
        "",
        "",
        "72–90; ≥ 90" if judged else "",
        narrow.is_between(72, 90).all() and (wide >= 90).all(),
    )


def run():
    seconds, peak = map(float, subprocess.check_output([sys.executable, "-c", TIMED]).split())
    yield under("ratio_trend: 1,000 paths of 50 years to quantiles", seconds, limit=2, unit="s")
    yield under("the same, peak memory", peak, limit=1, unit="GB")

    counts = outsurv.read(data_folder() / "hmd/counts.zip").filter(
        pl.col("year").is_between(1950, 2019), ~pl.col("population").is_in(OVERLAPPING)
    )
    if "territory" in counts.columns:
        counts = counts.filter(~pl.col("territory").str.ends_with("-").fill_null(False))
    counts = counts.select("population", "year", "sex", "age", "deaths", "exposure")
    # The constants of ratio_trend were chosen on the first, third, fifth… in this order.
    is_held_out = pl.col("population").is_in(sorted(set(counts["population"]))[1::2])

    late = trials(counts, SINCE_1980, model="ratio_trend")
    early = trials(counts, WIDENING, fewest_years=15, model="ratio_trend")
    yield error_row("1, 5, 10, 20 years on, since 1980", late, limits=(1.0, 0.75, 0.7, 0.75))
    yield error_row("1965–1975", early, limits=(None, 0.8, 0.8, 0.8))
    for measure in MEASURES:
        work, scores = "held out, since 1980", late.filter(is_held_out)
        yield error_row(work, scores, measure)
        yield coverage_row(work, scores, measure, judged=measure == "phi")

    held_out = counts.filter(is_held_out)
    rates = held_out.filter(pl.col("exposure") > 0).select(
        "population", "year", "sex", "age", mx=pl.col("deaths") / pl.col("exposure")
    )
    abridged = outsurv.regroup(held_out, [0, 1, *range(5, 90, 5)])
    unused = range(1963, 2019, 5)
    others = {
        "1965–1975": early.filter(is_held_out),
        "from rates": trials(rates, SINCE_1980, model="ratio_trend"),
        "abridged to 85+": trials(abridged, SINCE_1980, model="ratio_trend"),
        "ten years of data, 1963–2018": trials(
            held_out, unused, fewest_years=10, window=10, model="ratio_trend"
        ),
    }
    for work, scores in others.items():
        yield error_row(f"held out, {work}", scores)
        yield coverage_row(f"held out, {work}", scores, judged=True)

    un = outsurv.read(data_folder() / "wpp/mx?.txt").filter(
        pl.col("year") < 2020, pl.col("code") < FIRST_REGION_CODE
    )
    scores = trials(un.drop("code"), (1985, 1995, 2005), model="ratio_trend")
    yield error_row("UN countries, 5, 10, 20 years on", scores)
    yield coverage_row("UN countries", scores, judged=True)

    for model in PUBLISHED:
        for start in ("fitted", "observed"):
            scores = trials(held_out, SINCE_1980, model=model, jump_rates=start)
            for measure in ("phi", "gap"):
                yield error_row(f"held out, {model} from {start} rates", scores, measure)
                yield coverage_row(f"held out, {model} from {start} rates", scores, measure)
