"""Sound life tables, damaged at random as files are, and whether outsurv says so."""

import warnings

import numpy as np
import outsurv
import polars as pl

KINDS = ("dx", "lx", "qx", "mx", "counts")
SLIPS = ("cut", "digit", "scale", "swap", "deleted row")
GRIDS = {"single years": None, "to 100+": 100, "to 85+": 85}
NOTABLE = 0.02
PERSON_YEARS_A_LIFE_TABLE_YEAR = 0.5


def sound_pairs(tables, kind, grid):
    """Each pair of `tables` as {sex: rows of age and values}, and the names of those columns."""
    tables = tables.with_columns(
        deaths=(pl.col("dx") * PERSON_YEARS_A_LIFE_TABLE_YEAR).round(),
        exposure=pl.col("Lx") * PERSON_YEARS_A_LIFE_TABLE_YEAR,
    )
    if GRIDS[grid]:
        ages = [0, 1, *range(5, GRIDS[grid] + 1, 5)]
        tables = outsurv.life_table(tables, ages=ages, notes=True)
    columns = ["age", *(["deaths", "exposure"] if kind == "counts" else [kind])]
    pairs = [
        {sex: pair.filter(sex=sex).select(columns).to_numpy() for sex in ("male", "female")}
        for pair in tables.partition_by("population", "year")
    ]
    return pairs, columns


def damaged(pair, slip, random):
    """A copy of `pair` with one slip, in one sex or, where a file's slip would be, in both."""
    pair = {sex: rows.copy() for sex, rows in pair.items()}
    sex = random.choice(list(pair))
    sexes = list(pair) if random.random() < 0.5 else [sex]
    rows = pair[sex]
    row, column = random.integers(len(rows) - 1), random.integers(1, rows.shape[1])
    if slip == "cut":
        pair |= {one: pair[one][: max(row, 2)] for one in sexes}
    elif slip == "digit" and random.random() < 0.5:
        rows[row, column] *= random.choice([0.1, 10])
    elif slip == "digit":
        digits = list(f"{rows[row, column]:.4e}")
        digits[random.choice([0, 2])] = str(random.integers(10))
        rows[row, column] = float("".join(digits))
    elif slip == "scale":
        factor = random.choice([0.001, 0.01, 0.1, 10, 100, 1000])
        for one in sexes:
            pair[one][:, column] *= factor
    elif slip == "swap" and random.random() < 0.5:
        pair = dict(zip(pair, reversed(pair.values()), strict=True))
    elif slip == "swap":
        other = random.integers(len(rows))
        rows[[row, other], column] = rows[[other, row], column]
    else:
        pair[sex] = np.delete(rows, row, axis=0)
    return pair


def _compared(pairs, columns):
    """φ of each pair, and whether it was refused or noted. Only φ is asked for, so that the note
    on an extrapolated tail, which sound tables get too, does not count."""
    tables = [(case, sex, rows) for case, pair in enumerate(pairs) for sex, rows in pair.items()]
    sizes = [len(rows) for _, _, rows in tables]
    frame = pl.DataFrame(np.vstack([rows for _, _, rows in tables]), columns).with_columns(
        case=np.repeat([case for case, _, _ in tables], sizes),
        sex=np.repeat([sex for _, sex, _ in tables], sizes),
    )
    with warnings.catch_warnings():
        # A deleted first row makes `from_age` differ between cases, which are no series.
        warnings.filterwarnings("ignore", "The tables start at different ages")
        warnings.filterwarnings("ignore", "Some of these φ rest on so few deaths")
        told = outsurv.period(frame, measures=(), errors="null")
    return told["phi"].to_numpy(), told["note"].is_not_null().to_numpy()


def trials(tables, each, seed):
    """A row for each damaged pair, `each` for every kind of column, grid and slip."""
    random, found = np.random.default_rng(seed), []
    for kind in KINDS:
        for grid in GRIDS:
            pairs, columns = sound_pairs(tables, kind, grid)
            chosen = random.integers(len(pairs), size=each * len(SLIPS))
            slips = np.repeat(SLIPS, each)
            phi, false_note = (values[chosen] for values in _compared(pairs, columns))
            cases = [damaged(pairs[i], slip, random) for i, slip in zip(chosen, slips, strict=True)]
            moved, told = _compared(cases, columns)
            rows = {"slip": slips, "move": abs(moved - phi), "told": told, "false_note": false_note}
            found.append(pl.DataFrame(rows).with_columns(kind=pl.lit(kind), grid=pl.lit(grid)))
    return pl.concat(found)


def notable(trials):
    """The trials that still gave a φ, which moved by over 2 points. A refusal is not counted."""
    return trials.filter(pl.col("move").fill_nan(0) > NOTABLE)
