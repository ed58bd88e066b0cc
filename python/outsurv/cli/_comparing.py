"""What the commands that give φ have in common."""

from collections.abc import Callable
from typing import Any, cast

import polars as pl

from outsurv._errors import collecting
from outsurv._options import FEWEST_DRAWS, Options, without_intervals
from outsurv.cli._options import Comparison
from outsurv.cli._terminal import note, working

_WORTH_A_HINT = 0.005


def compared(
    compare: Callable[..., pl.DataFrame], frame: pl.DataFrame, options: Comparison, **own: Any
) -> pl.DataFrame:
    """`compare(frame, **own, **options)`, with a note if the default rule for ties matters."""
    given = own | options.given()
    with working("Comparing"):
        result = compare(frame, **given)
        if options.ties is None and not _is_in_single_years(frame, result):
            _hint_at_refined_ties(compare, frame, given, result)
    return result


def _is_in_single_years(frame: pl.DataFrame, result: pl.DataFrame) -> bool:
    """Whether all tables are in single years from 0 to past 105, and compared from 65 or below."""
    if "age" not in frame.columns or not frame["age"].dtype.is_numeric():
        return False
    first, second, last = ((frame["age"] == age).sum() for age in (0, 2, 105))
    return 0 < first == second == last and not (result["from_age"] > 65).any()


def _hint_at_refined_ties(
    compare: Callable[..., pl.DataFrame],
    frame: pl.DataFrame,
    given: dict[str, Any],
    result: pl.DataFrame,
) -> None:
    # Only φ itself is needed, so smoothing makes the fewest draws that it can.
    fewest = {"draws": FEWEST_DRAWS} if "smooth" in given else {}
    options = {**without_intervals(cast(Options, given)), **fewest}
    with collecting():
        try:
            refined = compare(frame, **options | {"ties": "refined", "measures": ()})
        except ValueError:
            return  # The rule is not open to these data, so it is no advice.
    moves = (refined["phi"] - result["phi"]).abs()
    large = moves.filter(moves > _WORTH_A_HINT).to_list()
    if large:
        where = "" if result.height == 1 else f" in {len(large):,} of {result.height:,} rows"
        note(
            "Deaths in the same age interval were shared equally, as in the published statistic. "
            f"--ties refined is more accurate on wide intervals, and moves phi{where} by "
            f"{'up to ' if len(large) > 1 else ''}{100 * max(large):.1f} points."
        )
