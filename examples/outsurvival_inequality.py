"""The examples of Vaupel, Bergeron-Boucher and Kashnitsky (2021).

Outsurvival as a measure of the inequality of lifespans between two populations.
Demographic Research 44:853-864.

    python examples/outsurvival_inequality.py DATA OUTPUT

DATA/authors holds the five files in `dat` of github.com/CPop-SDU/outsurvival-demres. The paper
prints two or three digits, so `published` is its calculation repeated on those files.
"""

import shlex
import sys

import outsurv
import polars as pl
from outsurv import plot
from published import folders, save, show

data, output = folders(__doc__)
authors = data / "authors"

# Two Gompertz laws, which need no data.
laws = [outsurv.laws.Gompertz(mode=61, slope=0.12), outsurv.laws.Gompertz(mode=65, slope=0.14)]
figures = {"laws": plot.laws(*laws)}
if not authors.is_dir():
    print(f"There is no folder {authors}, so the five examples are left out.")
    save(figures, output)
    sys.exit()


def r_table(name):
    """A table as R writes it, below a line that credits its source."""
    lines = (authors / name).read_text().splitlines()[1:]
    header, *rows = (shlex.split(line) for line in lines if line.strip())
    return pl.DataFrame([row[-len(header) :] for row in rows], schema=header, orient="row")


def number(column):
    return pl.col(column).str.strip_chars("+").cast(pl.Float64)


france = r_table("LifeTable_Sex_HMD.txt").select(
    sex=pl.col("Sex").str.to_lowercase().str.strip_suffix("s"), age=number("Age"), dx=number("dx")
)
italy = r_table("LifeTable_Education_ISTAT.txt").select(
    degree="Degree", age=number("x"), dx=number("dx")
)
# This file's age column holds first digits only; its rows are in order of age.
us = r_table("LifeTable_Race_CDC.txt").select(
    race=pl.col("population").str.extract("(black|white)"),
    age=pl.int_range(pl.len()).over("population"),
    dx=number("dx"),
)
income = (
    r_table("Population_byIncomeSex_USCB.txt")
    .select(dollars=number("Income(lower bound)"), men=number("Males"), women=number("Females"))
    .unpivot(index="dollars", variable_name="earner", value_name="count")
)
living = pl.read_csv(authors / "Population_Italy_Ireland.txt").select(
    country="GEO", age=pl.int_range(pl.len()).over("GEO"), count="Value"
)

comparisons = {
    "france": (france, "sex", "male", "female", {}),
    "italy": (italy, "degree", "Grade8", "University", {"from_age": 30}),
    "us": (us, "race", "black", "white", {}),
    "income": (income, "earner", "women", "men", {"age": "dollars", "value": "count"}),
    "ages": (living, "country", "Ireland", "Italy", {"value": "count"}),
}
phi = {}
for name, (frame, group, a, b, options) in comparisons.items():
    phi[name] = outsurv.compare(frame, group, a, b, **options)["phi"].item()
    figures[name] = plot.distributions(frame, group, a, b, **options)
figures["france_area"] = plot.area(france)

older = outsurv.period(france, from_age=[50, 65], measures=["overlap", "stratification"])
results = [
    ("France 2018, males against females", phi["france"], 0.361516),
    ("France 2018, from age 50", older["phi"][0], 0.362923),
    ("France 2018, from age 65", older["phi"][1], 0.369487),
    ("France 2018, from age 65: overlap", older["overlap"][1], 0.811143),
    ("France 2018, from age 65: stratification", older["stratification"][1], 0.317712),
    ("Italy 2012, grade 8 against university, from 30", phi["italy"], 0.43117),
    ("US 2017, black against white", phi["us"], 0.438779),
    ("US 2019, income of women against men", phi["income"], 0.385139),
    ("Age of the population in 2019, Ireland against Italy", phi["ages"], 0.408773),
]
show("phi, unless another measure is named", results, output / "examples.csv", digits=6)
save(figures, output)
