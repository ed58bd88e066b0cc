"""`outsurv follow-up`."""

from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Annotated, Any

import polars as pl

import outsurv
from outsurv._follow_up import wording
from outsurv._follow_up.files import FilteredFiles
from outsurv._frames.sides import Sides
from outsurv._options import Errors
from outsurv.cli._options import Flags, argument, either, option
from outsurv.cli._output import TableOrFigure
from outsurv.cli._sides import SideFlags
from outsurv.cli._source import Where
from outsurv.cli._terminal import say, working
from outsurv.cli._where import Condition, keep


@dataclass(frozen=True, kw_only=True)
class _FollowUpFlags(Flags):
    entry: Annotated[
        str | None, option("--entry", "COL", "The age or date at entry. Default: entry, or else 0.")
    ] = None
    exit: Annotated[
        str, option("--exit", "COL", "The age or date at death or exit. Default: exit.")
    ] = "exit"
    died: Annotated[
        str, option("--died", "COL", "The status: 1 or 0, Dead or Alive, and so on. Default: died.")
    ] = "died"
    death: Annotated[
        list[str] | None,
        option("--death", "VALUE", "A value of --died that means a death. Repeatable."),
    ] = None
    born: Annotated[
        str | None, option("--born", "COL", "The date of birth, to turn dates into ages.")
    ] = None
    until: Annotated[
        str | None,
        option("--until", "DATE", "The end of the study, when those with no exit were alive."),
    ] = None
    weight: Annotated[str | None, option("--weight", "COL", "Survey weights.")] = None
    count: Annotated[
        str | None, option("--count", "COL", "The number of identical people in a row.")
    ] = None
    id: Annotated[
        str | None, option("--id", "COL", "The person or cluster: the unit of the variance.")
    ] = None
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
    sheet: Annotated[
        str | None, option("--sheet", "NAME", "The sheet of a workbook that has several.")
    ] = None


def command(
    paths: Annotated[
        list[str], argument("PATH...", "Records with a row for each person or spell.")
    ],
    sides: SideFlags,
    options: _FollowUpFlags,
    output: TableOrFigure,
    where: Where = None,
) -> None:
    """People followed for a while, of whom some are still alive: studies, funds, couples."""
    if output.figure and (options.pair or options.by):
        raise ValueError("The figure shows two groups' curves, so it takes no --pair or --by.")
    groups = _groups(sides)
    arguments = (_selection(paths, where or []), groups.group, groups.a, groups.b)
    if output.figure:
        with working("Drawing"):
            outsurv.plot.save(outsurv.plot.survival(*arguments, **options.given()), output.figure)
        say(f"Wrote {output.figure}")
        return
    with working("Comparing"):
        result = outsurv.follow_up(*arguments, **options.given())
    in_days = result["from_age"].dtype == pl.Duration
    if in_days:
        result = result.with_columns(pl.col("from_age", "to_age") / timedelta(days=1))
    output.write(result, title=_title(result, groups, options, in_days))


def _groups(sides: SideFlags) -> Sides:
    if sides.a is None and sides.b is None:
        return Sides(sides.group or "sex", "male", "female")
    if sides.a is None or sides.b is None:
        raise ValueError("Name both groups, with --a and --b.")
    return Sides(sides.group or "sex", sides.a, sides.b)


def _selection(paths: list[str], where: list[str]) -> Any:
    conditions = [Condition.parse(text) for text in where]
    labels = [one.column for one in conditions if one.sign in ("=", "!=")]
    numbers = [one.column for one in conditions if one.sign not in ("=", "!=")]
    return FilteredFiles(paths, labels, numbers, partial(keep, conditions=conditions))


def _title(result: pl.DataFrame, groups: Sides, options: _FollowUpFlags, in_days: bool) -> str:
    """What φ is. If many pairs are undecided, it is that only up to an age."""
    one, other = wording.members(groups)
    other = f"their partner, {other}" if options.pair else other
    title = f"phi: the chance that {one} (a) outlives {other} (b)"
    open_ended = result.filter(pl.col("undecided") > wording.MANY_UNDECIDED)
    if open_ended.is_empty():
        return title
    first, last = open_ended.select("from_age", "to_age").row(0)
    if options.born or (options.until and not options.until.replace(".", "", 1).isdigit()):
        scale = wording.of_dates(options.born, options.entry)
    else:
        scale = wording.DAYS if in_days else wording.of_numbers(options.exit, first, last)
    deadline = scale.by(last) if result["to_age"].n_unique() == 1 else "by the age in to_age"
    return f"{title} {deadline}; pairs who are both alive then count as ties"
