"""Tables and figures of Bergeron-Boucher, Alvarez, Kashnitsky and Zarulli (2022).

Probability of males to outlive females: an international comparison from 1751 to 2020.
BMJ Open 12:e059964.

    python examples/males_outliving_females.py DATA OUTPUT

DATA holds any of these, as they were downloaded: the HMD's period and cohort life tables by sex,
and the UN's life tables (WPP2024_….csv.gz) or death rates (mxM.txt and mxF.txt). The paper's own
tables are set beside ours if they are in DATA/published.
"""

import sys

import numpy as np
import outsurv
import polars as pl
from outsurv import plot
from published import among, folders, hmd, published, save, show, un

data, output = folders(__doc__)
year, percent = pl.col("year"), 100 * pl.col("phi")
# The paper counts no one twice: these populations are parts or sums of others.
OVERLAPPING = ["DEUTNP", "FRACNP", "GBRCENW", "GBR_NP", "NZL_MA", "NZL_NM"]
# The UN's codes of the world and its six regions.
WORLD, REGIONS = 900, [903, 904, 905, 908, 909, 935]
figures, statements, ours = {}, [], []


def counted_once(tables):
    kept = tables.filter(~pl.col("population").is_in(OVERLAPPING))
    return kept if kept.height else tables


def mean(rows, *which, column=percent):
    return rows.filter(*which).select(column.mean()).item()


def correlation(rows, measure):
    return rows.filter(pl.col(measure).is_finite()).select(pl.corr("phi", measure)).item()


def of_periods(tables):
    result = outsurv.period(tables, from_age=[0, 50], measures=["ex", "sd", "stratification"])
    at_birth, at_50 = (result.drop_nulls("phi").filter(from_age=age) for age in (0, 50))
    ours.append(
        result.select("population", "year", "from_age", table=pl.lit("period"), ours=percent)
    )

    for when, value in {1850: 47.3, 1913: 46.0, 1930: 45.4, 1985: 35.3, 2017: 37.1}.items():
        statements.append((f"mean phi, {when}", mean(at_birth, year == when), value))
    france = at_birth.filter(population="FRATNP")
    for when, gap, sd in [(1962, 6.9, 18.1), (2018, 5.9, 13.6)]:
        for name, value in (("gap", gap), ("sd_female", sd)):
            found = mean(france, year == when, column=pl.col(name))
            statements.append((f"France, {name}, {when}", found, value))
    # The paper's divergence is that of females from males; the default is the other way round.
    female_first = outsurv.compare(tables, "sex", "female", "male", measures=["kl"])
    divergence = female_first.select("kl", phi=1 - pl.col("phi"))
    # The paper's index runs the other way: 1 is full overlap.
    overlap = at_birth.with_columns(overlap=1 - pl.col("stratification"))
    statements.extend(
        [
            ("correlation with the gap, from age 50", correlation(at_50, "gap"), -0.99),
            ("correlation with 1 - stratification", correlation(overlap, "overlap"), 0.98),
            ("correlation with the KL divergence", correlation(divergence, "kl"), -0.93),
        ]
    )

    named, one = among(tables, "DNK", "FRATNP", "JPN", "RUS"), among(tables, "FRATNP")
    for suffix, rows in (("", at_birth), ("_from_50", at_50)):
        figures[f"trend{suffix}"] = plot.trend(rows, highlight=named)
        figures[f"gap{suffix}"] = plot.scatter(rows, "gap", highlight=one)
        figures[f"sd{suffix}"] = plot.scatter(rows, "sd_female", highlight=one)
    figures["gap_over_time"] = plot.trend(at_birth, measure="gap", highlight=named)
    two_years = tables.filter(year.is_in([1962, 2018]), population="FRATNP")
    if two_years.height:
        figures["overlap"] = plot.distributions(two_years)


def of_cohorts(tables):
    result = outsurv.cohort(tables).drop_nulls("phi")
    if result.is_empty():
        return
    ours.append(
        result.select("population", pl.col("cohort").alias("year"), "from_age").with_columns(
            table=pl.lit("cohort"), ours=100 * result["phi"]
        )
    )
    statements.append(("mean phi, cohorts of 1925", mean(result, pl.col("cohort") == 1925), 38.4))
    named = among(result, "FRATNP", "SWE")
    figures["trend_cohorts"] = plot.trend(result, highlight=named)
    figures["gap_cohorts"] = plot.scatter(result, "gap", highlight=named)
    figures["sd_cohorts"] = plot.scatter(result, "sd_female", highlight=named)


def of_the_world(tables):
    result, code = outsurv.period(tables), pl.col("code").cast(pl.Int64)
    world, countries = result.filter(code == WORLD), result.filter(code < WORLD)
    # The paper has the 2019 revision, whose tables are of five years each.
    if result.select((year % 5 == 0).all()).item():
        for when, value in ((1950, 46.1), (2015, 41.2)):
            span = f"{when}-{when + 5}"
            statements.append((f"phi of the world, {span}", mean(world, year == when), value))
            # The same figure, if it is read as the unweighted mean of countries.
            found = mean(countries, year == when)
            statements.append((f"mean phi, UN countries, {span}", found, value))
    regions = result.filter(code.is_in([WORLD, *REGIONS]))
    if regions.height:
        figures["regions"] = plot.trend(regions)
    if countries.height:
        years = sorted({1950, 1970, 1990, 2015} & set(countries["year"]))
        figures["world"] = plot.world(countries, year=years)


def of_gompertz_laws(printed):
    rows = []
    for row in printed.iter_rows(named=True):
        ages = np.arange(0, 111, row["width"])
        laws = [outsurv.laws.Gompertz(mode=row[f"mode_{s}"], slope=row[f"slope_{s}"]) for s in "ab"]
        name = f"modes {row['mode_a']} and {row['mode_b']}, width {row['width']}"
        for ties in ("equal", "proportional"):
            survivors = (law.survival(ages) for law in laws)
            phi = outsurv.phi(*survivors, kind="lx", ages=ages, ties=ties)
            rows.append((f"{name}, {ties} ties", 100 * phi, row[ties]))
    show("phi in percent of Gompertz laws: Table B1, recomputed", rows, output / "gompertz.csv")


if (tables := hmd(data, output, "period")) is not None:
    of_periods(counted_once(tables))
if (tables := hmd(data, output, "cohort")) is not None:
    of_cohorts(tables)
if (tables := un(data)) is not None:
    of_the_world(tables)
if not figures:
    sys.exit(f"There are no life tables of the HMD or the UN in {data}.")

if ours:
    keys = ["table", "population", "year", "from_age"]
    table = pl.concat(ours, how="vertical_relaxed").select(*keys, "ours").sort(keys)
    table.write_csv(output / "phi.csv")
    if (printed := published(data, "hmd_phi.csv")) is not None:
        table = table.with_columns(pl.col("population").cast(pl.String).str.replace("_", ""))
        table = table.join(printed.select(*keys, published="phi_percent"), on=keys).sort(keys)
        show("phi in percent: the text and Table B2", table, output / "populations.csv")
title = "Means and correlations. The paper's are over all populations; ours, over those at hand"
show(title, statements, output / "statements.csv")
if (printed := published(data, "gompertz_ties.csv")) is not None:
    of_gompertz_laws(printed)
save(figures, output)
