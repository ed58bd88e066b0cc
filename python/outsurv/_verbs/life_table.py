"""`life_table`: every column, from whichever are there."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from outsurv import _options, _spec
from outsurv._errors import warn
from outsurv._frames import roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.sides import Side
from outsurv._frames.tidy import Frame
from outsurv._options import AxRule, CutOffOptions, InfantRule
from outsurv._signature import takes

if TYPE_CHECKING:
    from typing_extensions import Unpack


@verb
@takes(CutOffOptions)
def life_table(
    frame: AnyFrame,
    *,
    ax: AxRule = "source",
    infant: InfantRule = "auto",
    omega: float | None = None,
    radix: float | None = None,
    ages: Iterable[float] | None = None,
    notes: bool = False,
    **options: "Unpack[CutOffOptions]",
) -> Frame:
    """Every life-table column, from `lx`, `dx`, `qx`, `mx`, or `deaths` with `exposure`.

    In an interval n years wide, q = n·m / (1 + (n − a)·m), or a constant hazard where that would
    reach 1.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        ax: the rule for the years lived in an interval by those who die in it: `source` (its own,
            and else `un`), `un`, `midpoint`, `greville` or `constant_hazard`.
        infant: the rule for those years at ages 0 and 1–4: `auto`, `andreev_kingkade`,
            `coale_demeny`, `coale_demeny_q0` or `none`.
        omega: under `constant_hazard`, the age at which life is truncated; by default 110.
        radix: the survivors at the first age; by default those of the source's `lx`, and else
            100,000.
        ages: lower bounds to regroup the finished table to.
        notes: add a `note` column. Otherwise the notes come as one warning.
        to_age: stop at this bound, as if all who reach it died there. `ex` counts up to it.

    Returns:
        The keys, `age`, the death rate `mx`, the probabilities of dying `qx` and of surviving `px`,
        `ax`, the survivors `lx`, their deaths `dx`, the person-years in the interval `Lx` and from
        it on `Tx`, and life expectancy `ex`. Any `deaths` and `exposure` are kept.

    >>> rates = pl.DataFrame({"age": [80, 81], "mx": [0.5, 0.5]})
    >>> life_table(rates, notes=True)["lx"].to_list()
    [100000.0, 60000.0]
    """
    _options.check("ax", ax, AxRule)
    _options.check("infant", infant, InfantRule)
    frame = tidy.as_polars(frame)
    schema = frame.collect_schema()
    found = roles.find(schema, [], **_options.of_tables(options))
    age, errors = found.age, options.get("errors", "raise")
    if options.get("by") is not None and "sex" in schema and "sex" not in found.keys:
        found.keys.append("sex")
    to_age = _options.end(options.get("to_age"), None)
    found.rules = replace(found.rules, ax=ax, infant=infant, not_lifespan=False, to_age=to_age)
    if omega is not None:
        if ax != "constant_hazard":
            raise ValueError("omega goes with ax='constant_hazard'.")
        found.rules = replace(found.rules, omega=_options.number("omega", omega))
        frame = frame.filter((found.columns["age"] < omega).fill_null(True))
    if radix is not None and _options.number("radix", radix) <= 0:
        raise ValueError(f"radix must be above 0, not {radix!r}.")
    counts = [name for name in tidy.COUNTS if name in found.columns]
    bounds = [] if ages is None else _options.rising("ages", ages)
    task = _spec.LifeTable(None if radix is None else float(radix), bounds, counts)
    result = run(frame, found, Job(task, [Side("")], errors, renamed={"age": age}))
    result = found.with_age_type(result, age)
    if to_age is not None:
        # All who reach it die at once, which no rate can say.
        result = result.with_columns(pl.when(pl.col(age) < to_age).then("mx"))
    if notes:
        return result
    return tidy.deferred(result, partial(_warned, found.keys), filter_first=True)


def _warned(keys: list[str], result: pl.DataFrame) -> pl.DataFrame:
    """Drop the column of notes, and give them as one warning."""
    if result["note"].count():
        noted = result.select(*keys, "note").drop_nulls("note").unique(maintain_order=True)
        first = noted.row(0, named=True)
        place = tidy.place({key: first[key] for key in keys})
        more = f" {noted.height - 1:,} more tables have notes; life_table(notes=True) lists them."
        warn(f"{place or 'The table'}: {first['note']}.{more if noted.height > 1 else ''}")
    return result.drop("note")
