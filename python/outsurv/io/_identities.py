"""Whether each column is what its heading says, by the numbers themselves."""

import polars as pl

from outsurv._errors import DataError
from outsurv.io import _scales
from outsurv.io._grid import Log, UnclearTableError
from outsurv.io._hints import Hints, how
from outsurv.io._quantities import QUANTITIES
from outsurv.io._sample import Identity, Record, Sample, dying, rate
from outsurv.io._values import is_radix


def confirm(
    frame: pl.DataFrame, stated: dict[str, int], hints: Hints, log: Log, tidy: bool
) -> pl.DataFrame:
    """`frame` with doubtful columns named or dropped, and with rates per person."""
    sample = Sample(frame, log, set(hints.columns.values()))
    _survivors(sample, tidy)
    _capitals(sample)
    if (
        "rate" in sample
        and "deaths" in sample
        and ("people" in sample or "exposure" in sample)
        and "lx" not in sample
    ):
        sample.drop("rate", "the deaths and the population are more exact")
    for name in ("qx", "rate", "mx"):
        if name in sample:
            _scales.rescale(sample, name, hints.per, stated.get(name))
    if not tidy or "rate" in sample:
        _rates(sample)
    if not tidy:
        _others(sample)
    if not set(sample.frame.columns) & set(QUANTITIES):
        raise UnclearTableError(
            f"{log.origin} has no column whose numbers fit its heading. Name one, as in "
            f"{how('columns', {'Heading': 'lx'})}."
        )
    for caution in sample.scaled.values():
        log.caution(caution)
    return sample.frame


def _starts_at_radix(sample: Sample, name: str, least: int) -> bool:
    firsts = [table[0][name] for table in sample.tables if table[0][name] is not None]
    falls = [row[name] >= later[name] for row, later, _ in sample.steps(name)]
    return (
        bool(firsts and falls)
        and all(is_radix(v, least) for v in firsts)
        and sum(falls) > 0.9 * len(falls)
    )


def _survivors(sample: Sample, tidy: bool) -> None:
    if "Sx" in sample:
        if _starts_at_radix(sample, "Sx", 1):
            sample.rename("Sx", "lx")
        else:
            sample.drop("Sx", "it does not fall from a radix, so it is not survivors")
    if "Lx" in sample and "Lx" not in sample.trusted and _starts_at_radix(sample, "Lx", 1):
        if "lx" not in sample:
            sample.log.caution("Lx starts at a round number, and was read as survivors, lx")
            sample.rename("Lx", "lx")
        elif not _starts_at_radix(sample, "lx", 1):
            for old, new in (("lx", "Sx"), ("Lx", "lx"), ("Sx", "Lx")):
                sample.rename(old, new)
        elif not tidy and sample.ratio("Lx", lambda row, *_: row["lx"], "lx") != 1:
            raise DataError(
                f"{sample.log.origin} has two columns of survivors, and no heading gives a sex, "
                "year or group that tells them apart."
            )


def _capitals(sample: Sample) -> None:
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
            if "dx" in sample:
                sample.rename("dx", "deaths")


def _rates(sample: Sample) -> None:
    """Offices say "death rate" for mx and for qx."""
    if "rate" in sample:
        misfits = [sample.ratio("rate", _old(identity), "lx") for identity in (dying, rate)]
        if None in misfits:
            closes = all(table[-1]["rate"] == 1 for table in sample.tables)
        else:
            as_q, as_m = (abs((misfit or 0) - 1) for misfit in misfits)
            closes = as_q < as_m
        sample.rename("rate", "qx" if closes and "qx" not in sample else "mx")
    if "qx" in sample and "lx" in sample and not _near(sample.ratio("qx", dying, "lx"), 0.25):
        sample.log.caution("qx does not agree with lx, and was left out")
        sample.drop("qx", "it does not agree with lx")
    if "mx" in sample and "lx" in sample and not _near(sample.ratio("mx", rate, "lx"), 0.25):
        sample.drop("mx", "it does not agree with lx")
    if (
        "mx" in sample
        and "qx" in sample
        and not _near(sample.ratio("mx", lambda r, _, n: r["qx"] / n, "qx"), 0.6)
    ):
        sample.drop("mx", "it does not agree with qx")


def _others(sample: Sample) -> None:
    if "ax" in sample:
        inside = [0 <= row["ax"] <= n for row, _, n in sample.steps("ax")]
        if sum(inside) < 0.8 * len(inside):
            sample.drop("ax", "it lies outside its intervals, as an annuity does")
    if "deaths" in sample and "lx" in sample:
        fits = sample.ratio("deaths", _IDENTITIES["dx"], "lx")
        if fits is not None and _near(fits, 0.01):
            sample.rename("deaths", "dx")
    elif "deaths" in sample and "people" not in sample and "exposure" not in sample:
        sums = [sum(row["deaths"] or 0 for row in table) for table in sample.tables]
        if all(abs(total / 100_000 - 1) < 5e-4 for total in sums):
            sample.rename("deaths", "dx")
    if "lx" in sample:
        for name, identity in _IDENTITIES.items():
            if name in sample and not _near(
                sample.ratio(name, identity, "lx"), 0.02 if name == "px" else 0.1
            ):
                sample.drop(name, "it does not agree with lx")


def _near(ratio: float | None, tolerance: float) -> bool:
    return ratio is None or abs(ratio - 1) <= tolerance


def _old(
    identity: Identity,
) -> Identity:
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
