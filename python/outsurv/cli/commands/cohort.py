"""`outsurv cohort`."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import polars as pl

import outsurv
from outsurv._frames.periods import MAX_YEAR
from outsurv.cli._comparing import compared
from outsurv.cli._forecasting import Forecasting, years
from outsurv.cli._options import AreaComparison, option, switch
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source
from outsurv.cli._terminal import tell, working
from outsurv.cli._where import Condition, keep

_TITLE = "phi: the chance that a male outlives a female born in the same year"


@dataclass(frozen=True, kw_only=True)
class CompletionFlags(Forecasting):
    from_period: Annotated[
        bool | None,
        switch("--from-period", "Follow cohorts through period tables, and then a forecast."),
    ] = None
    born: Annotated[
        list[str] | None,
        option("--born", "YEARS", "With --from-period: 1970, or 1950..1970. Repeatable."),
    ] = None
    observed_until: Annotated[
        int | None, option("--observed-until", "YEAR", "The last year that is no projection.")
    ] = None

    def given(self) -> dict[str, Any]:
        return super().given() | ({"born": years("--born", self.born)} if self.born else {})


def command(
    source: Source,
    pooling: Pooling,
    options: AreaComparison,
    completion: CompletionFlags,
    output: Output,
) -> None:
    """Males against females in each birth cohort."""
    given = completion.given()
    if not completion.from_period:
        frame = pooling.apply(source.read())
        output.write(compared(outsurv.cohort, frame, options, **given), title=_TITLE)
        return
    # Period tables have no column of cohorts, so conditions on it choose the years of birth.
    conditions = {text: Condition.parse(text) for text in source.where or ()}
    of_birth = [condition for condition in conditions.values() if condition.column == "cohort"]
    if of_birth:
        born = pl.DataFrame({"cohort": given.get("born", range(MAX_YEAR + 1))})
        given["born"] = keep(born, of_birth)["cohort"].to_list()
    others = [text for text, condition in conditions.items() if condition not in of_birth]
    frame, origin = replace(source, where=others).read_with_origin()
    given.setdefault("observed_until", origin.observed_until())
    with working("Following cohorts"):
        result = outsurv.cohort(pooling.apply(frame), **given, **options.given())
    output.write(result, title=_TITLE)
    if (result["forecast_share"] > 0).any():
        of_limits = (
            "The forecast's paths alone give the limits."
            if result["phi_low"].is_not_null().any()
            else "The tables' own projection has no paths, so there are no limits."
        )
        tell(
            "forecast_share is the part of phi that rests on a forecast: the pairs who are both "
            f"alive when the observed years end. {of_limits}"
        )
