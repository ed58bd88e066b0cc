"""The tables and figures of Jallbjørn and Jarner (2022).

Sex differential dynamics in coherent mortality models. Forecasting 4:819-844.

    python examples/sex_gap.py DATA OUTPUT

DATA holds hmd/counts.zip, and the paper's Tables 1 and 2 as published/sexgap_zenith.csv and
published/sexgap_direction.csv.
"""

import outsurv
import polars as pl
from outsurv import plot, sexgap
from published import folders, show

data, output = folders(__doc__)
zeniths = pl.read_csv(data / "published/sexgap_zenith.csv").rename({"code": "population"})
counts = outsurv.read(data / "hmd/counts.zip").filter(
    pl.col("population").is_in(zeniths["population"].to_list()), pl.col("year") >= 1950
)

keys = ["population", "year"]
for curve in ("gompertz", "graduated"):
    both = zeniths.join(sexgap.zenith(counts.join(zeniths[keys], on=keys), curve=curve), on=keys)
    for name in ("a_max", "theta_max"):
        table = both.select(*keys, ours=name, published=f"{curve}_{name}").sort(keys)
        show(f"Table 1: {curve}, {name}", table, output / f"{curve}_{name}.csv", digits=1)


def widens(model, population, jump_off):
    """Whether the gap is wider five years on, calibrated from 1950."""
    known = counts.filter(pl.col("year") <= jump_off, population=population)
    rates = outsurv.forecast(known, model=model, window=jump_off - 1949, horizon=5)
    table = outsurv.life_table(rates, ax="constant_hazard", notes=True)
    first = table.filter(age=pl.col("age").min())
    gap = first.filter(sex="female")["ex"] - first.filter(sex="male")["ex"]
    return gap[-1] > gap[0]


directions, rows = pl.read_csv(data / "published/sexgap_direction.csv"), []
for model in ("gompertz", "li_lee", "product_ratio"):
    for direction in ("narrowing", "widening"):
        cases = directions.filter(pl.col(model) == direction)["code", "jump_off"].rows()
        same = sum(widens(model, *case) == (direction == "widening") for case in cases)
        rows.append((f"{model}: {direction}", same, len(cases)))
show("Table 2: the paper's cases, and those we agree on", rows, output / "directions.csv")

# Coherent models build the narrowing in. ratio_trend does not, so it is the one to forecast with.
cases = directions.drop_nulls().filter(pl.col("jump_off") <= 1970)["code", "jump_off"].rows()
print(f"\nOf {len(cases)} jump-offs up to 1970, when most gaps were widening, a wider one from")
for model in ("ratio_trend", "li_lee"):
    print(f"  {model}: {sum(widens(model, *case) for case in cases)}")
french = counts.filter(population="FRATNP")
plot.save(plot.forecast(french, model="ratio_trend", seed=1), output / "forecast.png")

europe = outsurv.pool(counts.filter(pl.col("year").is_between(1960, 2017)), "population")
effects = sexgap.effects(europe, total=True)
by_decade = effects.group_by(decade=pl.col("year") // 10 * 10).agg(
    pl.sum("ratio_effect", "level_effect", "change")
)
print("\nWestern Europe: the change in the gap, in years", by_decade.sort("decade"), sep="\n")
effects.write_csv(output / "effects.csv")

france = french.filter(pl.col("year").is_in([1950, 1985, 2019]))
plot.save(plot.trajectory(sexgap.trajectory(france)), output / "trajectory.png")
