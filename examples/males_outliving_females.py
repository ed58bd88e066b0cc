"""Tables and figures of Bergeron-Boucher, Alvarez, Kashnitsky and Zarulli (2022).

Probability of males to outlive females: an international comparison from 1751 to 2020.
BMJ Open 12:e059964.

    python examples/males_outliving_females.py DATA OUTPUT

DATA holds hmd/period.zip and hmd/cohort.zip (HMD life tables by sex), wpp/mxM.txt and
wpp/mxF.txt (death rates of the UN's WPP 2019), and the paper's figures under published/.
"""

import numpy as np
import outsurv
import polars as pl
from outsurv import plot
from published import folders, show

data, output = folders(__doc__)
year, percent = pl.col("year"), 100 * pl.col("phi")

# No one is counted twice: these populations are parts or sums of others.
overlapping = ["DEUTNP", "FRACNP", "GBRCENW", "GBR_NP", "NZL_MA", "NZL_NM"]
tables = outsurv.read(data / "hmd/period.zip").filter(~pl.col("population").is_in(overlapping))
measures = ["ex", "sd", "stratification"]
periods = outsurv.period(tables, from_age=[0, 50], measures=measures).drop_nulls("phi")
at_birth, at_50 = (periods.filter(from_age=age) for age in (0, 50))
cohorts = outsurv.cohort(outsurv.read(data / "hmd/cohort.zip")).drop_nulls("phi")

keys = ["table", "population", "year", "from_age"]
ours = pl.concat(
    [
        periods.with_columns(table=pl.lit("period")).select(*keys, ours=percent),
        cohorts.with_columns(table=pl.lit("cohort"), year="cohort").select(*keys, ours=percent),
    ],
    how="vertical_relaxed",
).with_columns(pl.col("population").cast(pl.String).str.replace("_", ""))
printed = pl.read_csv(data / "published/hmd_phi.csv").rename({"phi_percent": "published"})
table = printed.join(ours, on=keys, how="left").select(*keys, "ours", "published").sort(keys)
show("phi in percent: the text and Table B2", table, output / "populations.csv")

un = outsurv.period(outsurv.read([data / "wpp/mxM.txt", data / "wpp/mxF.txt"]))
world = un.filter(pl.col("code").cast(pl.Int64) == 900)
countries = un.filter(pl.col("code").cast(pl.Int64) < 900, year < 2020)


def mean(rows, *which):
    return rows.filter(*which).select(percent.mean()).item()


def correlation(rows, measure):
    return rows.filter(pl.col(measure).is_finite()).select(pl.corr("phi", measure)).item()


def france(column, when):
    return at_birth.filter(population="FRATNP", year=when)[column].item()


# The paper's divergence is that of females from males; the default is the other way round.
female_first = outsurv.compare(tables, "sex", "female", "male", measures=["kl"])
divergence = female_first.select("kl", phi=1 - pl.col("phi"))

means = {1850: 47.3, 1913: 46.0, 1930: 45.4, 1985: 35.3, 2017: 37.1}
statements = [
    *((f"mean phi, {y}", mean(at_birth, year == y), value) for y, value in means.items()),
    ("mean phi, cohorts of 1925", mean(cohorts, pl.col("cohort") == 1925), 38.4),
    ("phi of the world, 1950-55", mean(world, year == 1950), 46.1),
    ("phi of the world, 2015-20", mean(world, year == 2015), 41.2),
    # The same two figures, if read as unweighted means of countries.
    ("mean phi, UN countries, 1950-55", mean(countries, year == 1950), 46.1),
    ("mean phi, UN countries, 2015-20", mean(countries, year == 2015), 41.2),
    ("France, gap, 1962", france("gap", 1962), 6.9),
    ("France, gap, 2018", france("gap", 2018), 5.9),
    ("France, female SD, 1962", france("sd_female", 1962), 18.1),
    ("France, female SD, 2018", france("sd_female", 2018), 13.6),
    ("correlation with the gap, from age 50", correlation(at_50, "gap"), -0.99),
    # The paper's index runs the other way: 1 is full overlap.
    ("correlation with 1 - stratification", -correlation(at_birth, "stratification"), 0.98),
    ("correlation with the KL divergence", correlation(divergence, "kl"), -0.93),
]
show("Means and correlations", statements, output / "statements.csv")

gompertz = []
for row in pl.read_csv(data / "published/gompertz_ties.csv").iter_rows(named=True):
    ages = np.arange(0, 111, row["width"])
    laws = [outsurv.laws.Gompertz(mode=row[f"mode_{s}"], slope=row[f"slope_{s}"]) for s in "ab"]
    name = f"modes {row['mode_a']} and {row['mode_b']}, width {row['width']}"
    for ties in ("equal", "proportional"):
        phi = outsurv.phi(*(law.survival(ages) for law in laws), kind="lx", ages=ages, ties=ties)
        gompertz.append((f"{name}, {ties} ties", 100 * phi, row[ties]))
show("phi in percent of Gompertz laws: Table B1, recomputed", gompertz, output / "gompertz.csv")

named = ["DNK", "FRATNP", "JPN", "RUS"]
figures = {
    "trend": plot.trend(at_birth, highlight=named),
    "trend_from_50": plot.trend(at_50, highlight=named),
    "trend_cohorts": plot.trend(cohorts, highlight=["FRATNP", "SWE"]),
    "overlap": plot.distributions(tables.filter(year.is_in([1962, 2018]), population="FRATNP")),
    "gap": plot.scatter(at_birth, "gap", highlight="FRATNP"),
    "sd": plot.scatter(at_birth, "sd_female", highlight="FRATNP"),
    "world": plot.world(countries, year=[1950, 1970, 1990, 2015]),
}
for name, figure in figures.items():
    plot.save(figure, output / f"{name}.png")
print(f"\nThe tables and {len(figures)} figures are in {output}")
