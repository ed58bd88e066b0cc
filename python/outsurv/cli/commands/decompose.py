"""`outsurv decompose`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, get_args

import polars as pl

import outsurv
from outsurv._options import Decomposed
from outsurv._verbs.decompose import DECOMPOSITION_COLUMNS
from outsurv.cli._options import TableFlags, ToAge, listed, option
from outsurv.cli._output import TERMINAL_ROWS, Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._sides import SideFlags
from outsurv.cli._source import Source
from outsurv.cli._terminal import working
from outsurv.cli._text_table import table, wrapped
from outsurv.cli._where import label

_BAND = 10


@dataclass(frozen=True, kw_only=True)
class DecomposeFlags(TableFlags):
    along: Annotated[
        str, option("--along", "COL", "The column of --start and --end. Default: year.")
    ] = "year"
    measure: Annotated[
        str, option("--measure", "NAME", f"{listed(Decomposed, 'phi')}.", get_args(Decomposed))
    ] = "phi"
    from_age: Annotated[
        float | None, option("--from-age", "N", "The measure of those alive at this age.")
    ] = None
    to_age: ToAge = None


def command(
    source: Source,
    start: Annotated[
        str,
        option("--start --from", "LABEL", "The first year or population."),
    ],
    end: Annotated[str, option("--end --to", "LABEL", "The second.")],
    choices: DecomposeFlags,
    pooling: Pooling,
    sides: SideFlags,
    output: Output,
) -> None:
    """What each sex, age and cause adds to a change in φ."""
    frame = pooling.apply(source.read())
    options = choices.given() | sides.of(frame)
    ends = [label(frame, choices.along, text) for text in (start, end)]
    with working("Decomposing"):
        result = outsurv.decompose(frame, *ends, **options)
    scale, unit = (100, "percentage points") if choices.measure == "phi" else (1, "years")
    output.write(
        result,
        answer="contribution",
        title=f"Contributions to the change in {choices.measure} from {start} to {end}, in {unit}",
        view=partial(
            _summary,
            group=sides.group or "sex",
            age=choices.age or "age",
            scale=scale,
            whole=output.format is not None,
        ),
    )


def _summary(result: pl.DataFrame, group: str, age: str, scale: int, whole: bool) -> str:
    """By bands of age and by cause, or else `whole`, and then the totals."""
    result = result.drop(DECOMPOSITION_COLUMNS).with_columns(pl.col("contribution") * scale)
    detail = [name for name in (age, "cause") if name in result.columns]
    sides = [name for name in result.columns if name not in (*detail, "contribution", "note")]
    keys = [name for name in sides if name != group]
    total = pl.when(pl.col("contribution").count() > 0).then(pl.col("contribution").sum())

    def summed(frame: pl.DataFrame, by: list[str]) -> pl.DataFrame:
        if not by:
            return frame.select(total)
        return frame.group_by(by, maintain_order=True).agg(total, pl.col("note").first())

    if whole:
        blocks = [table(result)]
    else:
        # Infancy is a band of its own.
        band = pl.when(pl.col(age) >= 1).then((pl.col(age) // _BAND * _BAND).clip(1))
        banded = result.with_columns(pl.col(age).min().over(*sides, band.alias("__band")))
        shown = [summed(banded if name == age else result, [*sides, name]) for name in detail]
        blocks = [table(frame, limit=TERMINAL_ROWS) for frame in shown]
        blocks[0] += "\n\n" + wrapped(
            "Each row sums the ages up to the next. --format table shows every age."
        )
    totals = [sides] if sides == keys else [sides, keys]
    blocks += ["In all:", *(table(summed(result, by), limit=TERMINAL_ROWS) for by in totals)]
    return "\n\n".join(blocks)
