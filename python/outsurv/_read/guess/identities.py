"""Check by the life-table identities that each column is what its heading says."""

import math
from statistics import median

from outsurv._errors import DataError
from outsurv._labels.ages import OLDEST
from outsurv._labels.numbers import is_radix
from outsurv._read.grid import Log, Table, UnclearTableError
from outsurv._read.guess import scales
from outsurv._read.guess.sample import Identity, Record, Sample, dying, rate
from outsurv._read.hints import Hints, hint_usage
from outsurv._read.quantities import QUANTITIES

#: Of qx for ages 80 to 84, divided by five. Women in Japan are at about 0.025.
_LOWEST_AT_80 = 0.017
#: By how much of the radix a printed dx may miss it in sum.
_ROUNDING = 5e-4
#: Lx rises where the intervals widen: at ages 1 and 5, and in the open interval.
_FIRST_RISES = 3


def confirm(table: Table, stated: dict[str, int], hints: Hints, log: Log) -> Sample:
    """A sample whose frame has doubtful columns named or dropped, and its rates per person.

    `stated` are the denominators that headings give. A tidy file's headings are taken as meant.
    """
    sample, tidy = Sample(table.frame, table.keys, log, set(hints.columns.values())), table.tidy
    _identify_survivors(sample, tidy)
    _identify_capital_symbols(sample)
    _identify_real_deaths(sample)
    if "rate" in sample and "rate" in stated and _is_dx(sample, "rate", stated["rate"]):
        sample.rename("rate", "dx")
    if (
        "rate" in sample
        and "deaths" in sample
        and ("people" in sample or "exposure" in sample)
        and "lx" not in sample
    ):
        sample.drop("rate", "the deaths and the population are more exact")
    for name in ("qx", "rate", "mx"):
        if name in sample:
            scales.rescale(sample, name, hints.per, stated.get(name))
    if not tidy or "rate" in sample:
        _identify_rates(sample)
    if not tidy:
        _drop_misfits(sample)
        _check_wide_intervals(sample, hints)
    if not set(sample.frame.columns) & set(QUANTITIES):
        raise UnclearTableError(
            f"{log.origin} has no column whose numbers fit its heading. Name one, as in "
            f"{hint_usage('columns', {'Heading': 'lx'})}."
        )
    for caution in sample.scaled.values():
        log.caution(caution)
    return sample


def _starts_at_radix(sample: Sample, name: str, least: int) -> bool:
    firsts = [table[0][name] for table in sample.tables if table[0][name] is not None]
    falls = [row[name] >= later[name] for row, later, _ in sample.steps(name)]
    return (
        bool(firsts and falls)
        and all(is_radix(v, least) for v in firsts)
        and sum(falls) > 0.9 * len(falls)
    )


def _is_survival_curve(sample: Sample) -> bool:
    """Whether px is really lx. A rounded px may start at 1 too, but does not fall as lx does."""
    if "px" in sample.trusted or not _starts_at_radix(sample, "px", 1):
        return False
    steps = list(sample.steps("px"))
    return all(row["px"] > later["px"] for row, later, _ in steps[:5]) or any(
        row["age"] < 100 and row["px"] < steps[0][0]["px"] / 10 for row, _, _ in steps
    )


def _is_dx(sample: Sample, name: str, radix: int) -> bool:
    """Whether deaths are those of the life table: the fall in lx, or else the radix in all."""
    if "lx" in sample:
        fit = sample.ratio(name, _IDENTITIES["dx"], "lx")
        return fit is not None and _near(fit, 0.01)
    at_risk = "people" in sample or "exposure" in sample
    return not at_risk and all(_near(total / radix, _ROUNDING) for total in sample.sums(name))


def _identify_survivors(sample: Sample, tidy: bool) -> None:
    """Find survivors under the headings Sx, px and Lx."""
    if "Sx" in sample:
        if _starts_at_radix(sample, "Sx", 1):
            sample.rename("Sx", "lx")
        else:
            sample.drop("Sx", "it does not fall from a radix, so it is not survivors")
    if "px" in sample and "lx" not in sample and not tidy and _is_survival_curve(sample):
        sample.log.caution("The probability of surviving starts at 1, and was read as lx")
        sample.rename("px", "lx")
    if "Lx" in sample and "Lx" not in sample.trusted and _starts_at_radix(sample, "Lx", 1):
        if "lx" not in sample:
            sample.log.caution("Lx starts at a round number, and was read as survivors, lx")
            sample.rename("Lx", "lx")
        elif not _starts_at_radix(sample, "lx", 1):
            sample.swap("lx", "Lx")
        elif not tidy and sample.ratio("Lx", lambda row, *_: row["lx"], "lx") != 1:
            raise DataError(
                f"{sample.log.origin} has two columns of survivors, and no heading gives a sex, "
                "year or group that tells them apart. Add one, or leave a column out by its "
                f"letter, as in {hint_usage('columns', {'#LETTER': 'ignore'})}."
            )


def _identify_capital_symbols(sample: Sample) -> None:
    """Dx with Ex, Nx or Px are deaths and exposure, unless they are part of a life table."""
    for name, meaning, largest in (("Ex", "ex", 130), ("Px", "px", 1), ("Nx", None, 0)):
        if name not in sample:
            continue
        if meaning and (sample.frame[name] <= largest).all():
            sample.rename(name, meaning)
        elif "lx" in sample or not ("deaths" in sample or "dx" in sample or name == "Ex"):
            sample.drop(name, "it is not a column of a life table")
        else:
            sample.rename(name, "exposure")


def _identify_real_deaths(sample: Sample) -> None:
    """Take dx for deaths if they sum to no radix and stand beside a population."""
    if "dx" not in sample or "dx" in sample.trusted or "lx" in sample or "deaths" in sample:
        return
    if dx_sums_to_radix(sample):
        return
    for name in ("ex", "px"):  # Either may head the population.
        cells = [row[name] for row, _, _ in sample.steps(name)]
        if cells and median(cells) > OLDEST and name not in sample.trusted:
            sample.rename(name, "exposure")
    if "exposure" in sample or "people" in sample:
        sample.log.caution("dx stands beside a population, and was read as deaths")
        sample.rename("dx", "deaths")


def dx_sums_to_radix(sample: Sample) -> bool:
    return all(
        0 < total < math.inf and _near(total / 10 ** round(math.log10(total)), _ROUNDING)
        for total in sample.sums("dx")
    )


def _identify_rates(sample: Sample) -> None:
    """Name a "death rate", which offices say for mx and for qx, and drop rates that disagree."""
    if "rate" in sample:
        misfits = [sample.ratio("rate", _at_old_ages(identity), "lx") for identity in (dying, rate)]
        if None in misfits:
            closes = all(table[-1]["rate"] == 1 for table in sample.tables)
        else:
            as_q, as_m = (abs((misfit or 0) - 1) for misfit in misfits)
            closes = as_q < as_m
        sample.rename("rate", "qx" if closes and "qx" not in sample else "mx")
    if "qx" in sample and "lx" in sample and not _near(sample.ratio("qx", dying, "lx"), 0.25):
        sample.reject("qx", "lx")
    if "mx" not in sample:
        return
    fits = {
        "lx": "lx" not in sample or _near(sample.ratio("mx", rate, "lx"), 0.25),
        "qx": "qx" not in sample
        or _near(sample.ratio("mx", lambda r, _, n: r["qx"] / n, "qx"), 0.6),
    }
    if all(fits.values()):
        return
    if "lx" in sample and "qx" in sample:  # They agree, so this is the commutation column M(x).
        sample.drop("mx", "it does not agree with lx and qx")
    else:
        sample.reject("mx", min(fits, key=fits.__getitem__))


def _drop_misfits(sample: Sample) -> None:
    """Drop the remaining columns that do not fit the rest of the table."""
    if "ax" in sample:
        inside = [0 <= row["ax"] <= n for row, _, n in sample.steps("ax")]
        if sum(inside) < 0.8 * len(inside):
            sample.drop("ax", "it lies outside its intervals, as an annuity does")
    _tell_deaths_from_dx(sample)
    if "deaths" in sample and _is_dx(sample, "deaths", 100_000):
        sample.rename("deaths", "dx")
    if (
        "dx" in sample
        and "qx" in sample
        and "lx" not in sample
        and any(0 < (table[-1]["qx"] or 0) < 0.99 for table in sample.tables)
    ):
        sample.drop("dx", "it leaves out those who outlive the last age, which qx does not")
    if "lx" in sample:
        for name, identity in _IDENTITIES.items():
            if name in sample and not _near(
                sample.ratio(name, identity, "lx"), 0.02 if name == "px" else 0.1
            ):
                sample.reject(name, "lx")
    else:
        _drop_rising_years_lived(sample)


def _tell_deaths_from_dx(sample: Sample) -> None:
    """Take a dx that is not the fall in lx for real deaths, if it fits the population."""
    people = next((name for name in ("exposure", "people") if name in sample), None)
    if not people or "lx" not in sample or "dx" not in sample or "dx" in sample.trusted:
        return

    def deaths(row: Record, later: Record, width: float) -> float | None:
        return (rate(row, later, width) or 0) * float(row[people])

    fit = sample.ratio("dx", deaths, "lx", people)
    if fit is None or not _near(fit, 0.1) or _is_dx(sample, "dx", 1):
        return
    if "deaths" in sample and _is_dx(sample, "deaths", 1):
        sample.swap("dx", "deaths")
    else:
        sample.rename("dx", "deaths")


def _drop_rising_years_lived(sample: Sample) -> None:
    """Without lx to check them by, Lx and Tx must at least fall with age."""
    for name in ("Lx", "Tx"):
        rises = [later[name] > row[name] for row, later, _ in sample.steps(name)]
        if sum(rises) > max(_FIRST_RISES, len(rises) / 5):
            sample.drop(name, "it does not fall with age")


def _check_wide_intervals(sample: Sample, hints: Hints) -> None:
    """Refuse one-year qx at every fifth age, which abridged tables often print and is no table."""
    if "qx" not in sample or "lx" in sample or "qx" in sample.trusted or hints.quantity:
        return
    old = [row["qx"] / n for row, _, n in sample.steps("qx") if n >= 5 and 80 <= row["age"] < 85]
    if old and max(old) < _LOWEST_AT_80:
        raise DataError(
            f"{sample.log.origin}: qx is too low for groups of five years or more, and may be for "
            "single years at selected ages. If it is for the groups, give "
            f"{hint_usage('quantity', 'qx')}."
        )


def _near(ratio: float | None, tolerance: float) -> bool:
    return ratio is None or abs(ratio - 1) <= tolerance


def _at_old_ages(identity: Identity) -> Identity:
    """An identity at the ages where mx and qx differ by more than rounding."""
    return lambda row, later, n: (
        identity(row, later, n) if (dying(row, later, n) or 0) > 0.04 else None
    )


def _lived(row: Record, later: Record, width: float) -> float:
    return float(width * (row["lx"] + later["lx"]) / 2)


_IDENTITIES: dict[str, Identity] = {
    "dx": lambda row, later, n: dying(row, later, n) and row["lx"] - later["lx"],
    "px": lambda row, later, _: row["lx"] and later["lx"] / row["lx"],
    "Lx": _lived,
    "Tx": lambda row, later, n: later["Tx"] + _lived(row, later, n),
    "ex": lambda row, later, n: (
        row["lx"] and (later["ex"] * later["lx"] + _lived(row, later, n)) / row["lx"]
    ),
}
