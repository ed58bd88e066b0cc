"""The tables and figures of Jallbjørn and Jarner (2022).

Sex differential dynamics in coherent mortality models. Forecasting 4:819-844.

    python examples/sex_gap.py DATA OUTPUT

DATA holds the HMD's deaths and exposures by single years, as they were downloaded. The paper's
Tables 1 and 2 are set beside ours if they are in DATA/published, as sexgap_zenith.csv and
sexgap_direction.csv.
"""

import sys

import outsurv
import polars as pl
from outsurv import plot, sexgap
from published import among, folders, hmd, published, save, show

data, output = folders(__doc__)
counts, year, keys = hmd(data, output, "counts"), pl.col("year"), ["population", "year"]
if counts is None:
    sys.exit(f"There are no deaths and exposures of the HMD in {data}.")
counts = counts.filter(year >= 1950).select(
    pl.col("^(population|year|territory|sex|age|deaths|exposure)$")
)

zeniths = published(data, "sexgap_zenith.csv")
if zeniths is not None:
    zeniths = zeniths.rename({"code": "population"})
if zeniths is not None and counts.join(zeniths, on=keys, how="semi").height:
    counts = counts.join(zeniths, on="population", how="semi")
    tables = counts.join(zeniths, on=keys, how="semi")
else:
    zeniths, tables = None, counts.filter(year == year.max().over("population"))
for curve in ("gompertz", "graduated"):
    found = sexgap.zenith(tables, curve=curve)
    for name in ("a_max", "theta_max"):
        table = found.select(*keys, ours=name)
        if zeniths is not None:
            table = table.join(zeniths.select(*keys, published=f"{curve}_{name}"), on=keys)
        path = output / f"{curve}_{name}.csv"
        show(f"Table 1: {curve}, {name}", table.sort(keys), path, digits=1)


def widens(model, population, jump_off):
    """Whether the gap is wider five years on, calibrated from 1950."""
    known = counts.filter(year <= jump_off, population=population)
    rates = outsurv.forecast(known, model=model, window=jump_off - 1949, horizon=5)
    table = outsurv.life_table(rates, ax="constant_hazard", notes=True)
    first = table.filter(age=pl.col("age").min())
    gap = first.filter(sex="female")["ex"] - first.filter(sex="male")["ex"]
    return gap[-1] > gap[0]


if (directions := published(data, "sexgap_direction.csv")) is not None:
    at_hand = counts.select(code="population", jump_off="year").unique()
    directions, rows = directions.join(at_hand, on=at_hand.columns, how="semi"), []
    for model in ("gompertz", "li_lee", "product_ratio"):
        for direction in ("narrowing", "widening"):
            cases = directions.filter(pl.col(model) == direction)["code", "jump_off"].rows()
            same = sum(widens(model, *case) == (direction == "widening") for case in cases)
            rows.append((f"{model}: {direction}", same, len(cases)))
    path = output / "directions.csv"
    show("Table 2: the paper's cases, and those we agree on", rows, path, digits=0)

    # Coherent models build the narrowing in. ratio_trend does not, so it is the one to use.
    cases = directions.drop_nulls().filter(pl.col("jump_off") <= 1970)["code", "jump_off"].rows()
    print(f"\nOf {len(cases)} jump-offs up to 1970, when most gaps were widening, a wider one from")
    for model in ("ratio_trend", "li_lee"):
        print(f"  {model}: {sum(widens(model, *case) for case in cases)}")

# A population that joined or left the pool would move the gap by itself.
recent = counts.filter(year.is_between(1960, 2017))
years_held = year.n_unique().over("population")
pooled = outsurv.pool(recent.filter(years_held == years_held.max()), "population")
effects = sexgap.effects(pooled, total=True)
by_decade = effects.group_by(decade=year // 10 * 10).agg(
    pl.sum("ratio_effect", "level_effect", "change")
)
print("\nPooled: the change in the gap, in years", by_decade.sort("decade"), sep="\n")
effects.write_csv(output / "effects.csv")

# France, as in the paper, or else the longest series.
longest = counts["population"].mode().sort()[0]
one = counts.filter(population=[*among(counts, "FRATNP"), longest][0])
first, last = one["year"].min(), one["year"].max()
three_years = one.filter(year.is_in([first, (first + last) // 2, last]))
# Each forecast is fitted on the thirty years before its jump-off.
jump_offs = list(range(first + 30, last + 1, 10))
figures = {
    "gap": plot.trend(outsurv.period(counts), measure="gap", highlight=one["population"][0]),
    "effects": plot.effects(effects),
    "trajectory": plot.trajectory(sexgap.trajectory(three_years)),
    "gompertz_rates": plot.rates(three_years, curve="gompertz"),
    "graduated_rates": plot.rates(three_years, curve="graduated"),
}
if jump_offs:
    figures["forecast"] = plot.forecast(one, model="ratio_trend", seed=1)
    for model in ("gompertz", "li_lee", "product_ratio"):
        figures[f"forecasts_{model}"] = plot.forecast(
            one, model=model, measure="gap", jump_off=jump_offs, window=30, paths=0
        )
save(figures, output)
