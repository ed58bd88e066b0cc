"""Made-up records in the official layouts, from known hazards."""

import numpy as np
import polars as pl

LEVELS = {"degree": 0.6, "high school": 1.0, "less": 1.5}
NCHS_CODES = {
    "degree": ["  61", "  81", "16 0"],
    "high school": ["  31", "  51", "12 0"],
    "less": ["  11", "  21", "08 0"],
}
ACS_CODES = {"degree": [21, 24], "high school": [16, 20], "less": [1, 15]}
_STEP = 0.01
_AGES = np.arange(0, 120, _STEP) + _STEP / 2


def nchs_line(*, resident=1, education="  61", sex="M", age="1070", marital="M", year=2019):
    fields = {20: resident, 61: education, 69: sex, 70: age, 84: marital, 102: year, 146: "I64"}
    line = ""
    for position, code in fields.items():
        line = line.ljust(position - 1) + str(code)
    return line.ljust(490)


def _hazard(label, sex):
    return LEVELS[label] * (1.5 if sex == "male" else 1) * (4e-4 + 2e-5 * np.exp(0.1 * _AGES))


def _survival(label, sex):
    hazard = _hazard(label, sex)
    return np.exp(-(np.cumsum(hazard) - hazard / 2) * _STEP)


def true_phi(male, female):
    """Hazards are proportional, so φ is the same from every age."""
    return LEVELS[female] / (LEVELS[female] + 1.5 * LEVELS[male])


def true_ex(label, sex, age):
    alive = _survival(label, sex)[age < _AGES]
    return alive.sum() * _STEP / alive[0]


def write(folder, seed, *, years=(2018, 2019), births=15_000, sample=3_000):
    """A death file and a survey for each year, of a population that grows by 1% a year."""
    rng = np.random.default_rng(seed)
    for year in years:
        lines = [nchs_line(age=age, education="  91", year=year) for age in ("2003", "6030")] * 50
        lines += [nchs_line(resident=4, age="1030", year=year)] * 2_000
        people = []
        for label in LEVELS:
            for code, sex in enumerate(("male", "female"), 1):
                alive = births * _survival(label, sex) * np.exp(-0.01 * _AGES) * _STEP
                expected = (alive * _hazard(label, sex)).reshape(120, -1).sum(1)
                for age, deaths in enumerate(rng.poisson(expected)):
                    kinds = [(f"1{age:03}", school) for school in NCHS_CODES[label]]
                    kinds += [("9999", NCHS_CODES[label][0]), (f"1{age:03}", "  91")]
                    counts = rng.multinomial(deaths, [0.32, 0.32, 0.32, 0.01, 0.03])
                    for (coded, school), n in zip(kinds, counts, strict=True):
                        line = nchs_line(sex=sex[0].upper(), age=coded, education=school, year=year)
                        lines += [line] * n
                weight = round(births * 50 / sample)
                ages = np.repeat(
                    np.arange(120), rng.poisson(alive.reshape(120, -1).sum(1) / weight)
                )
                school = rng.choice(ACS_CODES[label], len(ages))
                columns = {"AGEP": np.where(ages >= 90, 95, ages), "SEX": code, "SCHL": school}
                people.append(pl.DataFrame({**columns, "MAR": 1, "PWGTP": weight}))
        (folder / f"mort{year}.dat").write_text("\n".join(lines) + "\n")
        survey = pl.concat(people)
        # Factors of mean 1 and variance 1/4, as in the ACS's successive-difference replicates.
        factors = 1 + rng.choice([-0.5, 0.5], (80, survey.height))
        survey.with_columns(
            *(
                (pl.col("PWGTP") * f).round().cast(int).alias(f"PWGTP{i}")
                for i, f in enumerate(factors, 1)
            ),
            SERIALNO=pl.lit(f"{year}HU0000001"),
            SCHL=pl.when(pl.col("AGEP") >= 3).then("SCHL"),
        ).write_csv(folder / f"acs{year}.csv")
