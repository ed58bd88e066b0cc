"""`outsurv follow-up`."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any

import polars as pl

import outsurv
from outsurv._errors import DataError
from outsurv._follow_up.files import read_spells
from outsurv._follow_up.spells import WrongRecord
from outsurv._options import Errors
from outsurv.cli._options import Flags, argument, either, option
from outsurv.cli._output import TableOrFigure
from outsurv.cli._sides import SideFlags
from outsurv.cli._source import Where
from outsurv.cli._terminal import say, working
from outsurv.cli._where import Condition, keep


@dataclass(frozen=True, kw_only=True)
class _Options(Flags):
    entry: Annotated[
        str | None, option("--entry", "COL", "The age at entry. Default: entry, or else 0.")
    ] = None
    exit: Annotated[str, option("--exit", "COL", "The age at death or exit. Default: exit.")] = (
        "exit"
    )
    died: Annotated[
        str, option("--died", "COL", "1 or true for a death, else 0 or false. Default: died.")
    ] = "died"
    weight: Annotated[str | None, option("--weight", "COL", "Survey weights.")] = None
    pair: Annotated[
        str | None, option("--pair", "COL", "Compare within the couples or twins that it names.")
    ] = None
    by: Annotated[
        list[str] | None, option("--by", "COL", "Give a row for each of its labels. Repeatable.")
    ] = None
    from_age: Annotated[
        float | None, option("--from-age", "N", "Compare those who outlive this age.")
    ] = None
    to_age: Annotated[
        float | None, option("--to-age", "N", "Stop here. Pairs who both outlive it are ties.")
    ] = None
    ci: Annotated[
        float | None, option("--ci", "LEVEL", "The level of the confidence limits. Default: 0.95.")
    ] = None
    errors: Annotated[
        str | None,
        option("--errors", either(Errors), "Whether wrong rows stop the run or are left out."),
    ] = None


def command(
    paths: Annotated[
        list[str], argument("PATH...", "Records with a row for each person or spell.")
    ],
    sides: SideFlags,
    options: _Options,
    output: TableOrFigure,
    where: Where = None,
) -> None:
    """People followed for a while, of whom some are still alive: studies, funds, couples."""
    given, group = options.given(), sides.group or "sex"
    if output.figure and (options.pair or options.by):
        raise ValueError("The figure shows two groups' curves, so it takes no --pair or --by.")
    conditions = [Condition.parse(text) for text in where or ()]
    labels = [group, *filter(None, [options.pair]), *given.get("by", ())]
    values = {"entry": options.entry or "entry", "exit": options.exit}
    if options.weight:
        values["weight"] = options.weight
    for i, condition in enumerate(conditions):
        if condition.sign in ("=", "!="):
            labels.append(condition.column)
        else:
            values[f"number_{i}"] = condition.column
    with working("Reading"):
        files = read_spells(
            paths,
            labels=labels,
            values=values,
            died=options.died,
            optional=() if options.entry else ["entry"],
            sex=group if sides.a is None and sides.b is None and group == "sex" else None,
        )
    frame = keep(files.frame, conditions)
    given |= sides.of(frame)
    if frame[options.exit].dtype == pl.Duration:
        given |= {name: timedelta(days=given[name]) for name in {"from_age", "to_age"} & {*given}}
    try:
        _deliver(frame, given, output)
    except WrongRecord as wrong:
        raise DataError(
            f"{files.place(frame, wrong.row)} {wrong.cause}. To leave out and count such rows, "
            "give --errors null."
        ) from None


def _deliver(frame: pl.DataFrame, options: dict[str, Any], output: TableOrFigure) -> None:
    if output.figure:
        with working("Drawing"):
            outsurv.plot.save(outsurv.plot.survival(frame, **options), output.figure)
        say(f"Wrote {output.figure}")
        return
    with working("Comparing"):
        result = outsurv.follow_up(frame, **options)
    if result["from_age"].dtype == pl.Duration:
        result = result.with_columns(pl.col("from_age", "to_age") / timedelta(days=1))
    a, b = options.get("a", "male"), options.get("b", "female")
    other = f"their partner, of {b}" if "pair" in options else f"one of {b}"
    output.write(result, title=f"phi: the chance that a member of {a} (a) outlives {other} (b)")
