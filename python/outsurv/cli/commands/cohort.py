"""`outsurv cohort`."""

from dataclasses import replace
from typing import Annotated

import outsurv
from outsurv._analyses.from_period import cohorts_from_periods
from outsurv._analyses.future import Forecasting, warn_of_coverage
from outsurv._analyses.smoothing import Smoothing
from outsurv.cli._comparing import compared
from outsurv.cli._options import Comparison, switch
from outsurv.cli._output import Output
from outsurv.cli._source import Source
from outsurv.cli._terminal import note, working
from outsurv.cli._where import Condition

_TITLE = "phi: the chance that a male outlives a female born in the same year"


def command(
    source: Source,
    options: Comparison,
    smoothing: Smoothing,
    model: Forecasting,
    output: Output,
    from_period: Annotated[
        bool, switch("--from-period", "Follow cohorts through period tables, and then a forecast.")
    ] = False,
) -> None:
    """Males against females in each birth cohort."""
    if not from_period:
        model.warn_of_no_effect("without --from-period")
        output.write(compared(outsurv.cohort, source.read(), options, smoothing), title=_TITLE)
        return
    if smoothing.smooth is not None:
        raise ValueError("--from-period takes no --smooth.")
    conditions = {text: Condition.parse(text) for text in source.where or ()}
    born = [condition for condition in conditions.values() if condition.column == "cohort"]
    others = [text for text, condition in conditions.items() if condition not in born]
    frame = replace(source, where=others).read()
    with working("Following cohorts"):
        result = cohorts_from_periods(frame, model, born, options.given())
    output.write(result, title=_TITLE)
    if (result["forecast_share"] > 0).any():
        has_paths = result["phi_low"].is_not_null().any()
        of_limits = (
            f"The forecast is by {model.name}, whose paths alone give the limits."
            if has_paths
            else "The tables' own projection has no paths, so there are no limits."
        )
        note(
            "forecast_share is the part of phi that rests on a forecast: the pairs who are both "
            f"alive when the observed years end. {of_limits}"
        )
        if has_paths:
            warn_of_coverage(model.name)
