"""`outsurv table`."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, get_args

import outsurv
from outsurv._options import AxRule, InfantRule
from outsurv.cli._options import TableFlags, ToAge, numbers, option, split, switch
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source
from outsurv.cli._terminal import working

# No life table has more intervals than this, so more must come from a slip in the step.
_MOST_BOUNDS = 10_000


@dataclass(frozen=True, kw_only=True)
class LifeTableFlags(TableFlags):
    ax: Annotated[
        str | None,
        option(
            "--ax",
            "RULE",
            "source (the default: its own, or else un), un, midpoint, greville or constant_hazard.",
            get_args(AxRule),
        ),
    ] = None
    infant: Annotated[
        str | None,
        option(
            "--infant",
            "RULE",
            "auto (the default), andreev_kingkade, coale_demeny, coale_demeny_q0 or none.",
            get_args(InfantRule),
        ),
    ] = None
    omega: Annotated[
        float | None, option("--omega", "AGE", "With --ax constant_hazard, where life ends.")
    ] = None
    radix: Annotated[float | None, option("--radix", "N", "lx at the first age.")] = None
    to_age: ToAge = None


def command(
    source: Source,
    rules: LifeTableFlags,
    pooling: Pooling,
    output: Output,
    regroup: Annotated[
        str | None,
        option("--regroup", "AGES", "The lower bounds of wider intervals, as in 0,1,5,10,...,85."),
    ] = None,
    notes: Annotated[bool, switch("--notes", "Add a column of notes.")] = False,
) -> None:
    """Full life tables from mx, qx, lx, dx, or deaths and exposure."""
    options = rules.given()
    ages = None if regroup is None else _bounds(regroup)
    frame = source.read()
    with working("Building tables"):
        # Tables are by sex whatever --by says, so the sexes are pooled only on request.
        by = options.get("by")
        frame = pooling.apply(frame, by and [*by, *{"sex"} & {*frame.columns}])
        tables = outsurv.life_table(frame, ages=ages, notes=notes, **options)
    output.write(tables, answer="lx")


def _bounds(text: str) -> list[float]:
    """Parse a list of ages, in which `...` repeats the step before it up to the age after it."""
    bounds: list[float] = []
    continued = False
    for word in split([text]):
        if word in ("...", "…"):
            if len(bounds) < 2 or continued:
                raise ValueError("--regroup needs two ages before the dots, as in 0,5,...,85.")
            continued = True
            continue
        (age,) = numbers("--regroup", [word])
        if continued:
            bounds += _between(bounds[-2], bounds[-1], age)
        bounds.append(age)
        continued = False
    if continued:
        raise ValueError("--regroup needs the last age after the dots, as in 0,1,5,10,...,85.")
    return bounds


def _between(previous: float, last: float, end: float) -> list[float]:
    """The ages between `last` and `end`, in steps as long as that from `previous` to `last`."""
    if not all(map(math.isfinite, (previous, last, end))) or not previous < last < end:
        raise ValueError(
            f"--regroup: ages must be finite and rise, unlike {previous},{last},...,{end}."
        )
    # Count in the decimals as they were typed: in floats, three steps of 0.1 miss 0.3.
    start, stop = Fraction(str(last)), Fraction(str(end))
    step = start - Fraction(str(previous))
    steps = (stop - start) / step
    if steps >= _MOST_BOUNDS:
        raise ValueError(
            f"--regroup: steps of {float(step):g} from {last} to {end} make more than the limit of "
            f"{_MOST_BOUNDS:,} ages. Take a longer step."
        )
    if steps.denominator != 1:
        raise ValueError(f"--regroup: steps of {float(step):g} do not lead from {last} to {end}.")
    ages = (start + n * step for n in range(1, int(steps)))
    return [int(age) if age.denominator == 1 else float(age) for age in ages]
