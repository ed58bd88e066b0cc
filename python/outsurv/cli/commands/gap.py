"""`outsurv gap`."""

from typing import Annotated, Any, get_args

import outsurv
from outsurv._errors import check_choice
from outsurv._options import Curve
from outsurv.cli._options import listed, option
from outsurv.cli._output import Output
from outsurv.cli._source import Source
from outsurv.cli._terminal import note, working

# The column that holds each analysis' answer, and its title.
_SHOWN = {
    "zenith": ("theta_max", "The peak of the gap's trajectory"),
    "trajectory": ("gap", "The gap as all rates are scaled"),
    "unimodal": ("peaks", "The peaks of the gap's trajectory"),
    "effects": ("change", "The yearly change in the gap, in years"),
    "improvement": ("change", "The yearly change in life expectancy"),
    "by_age": ("contribution", "The gap by age, in years"),
}


def command(
    source: Source,
    output: Output,
    show: Annotated[
        str, option("--show", "NAME", f"{', '.join(_SHOWN)}. Default: zenith.", _SHOWN)
    ] = "zenith",
    curve: Annotated[
        str | None, option("--curve", "NAME", f"{listed(Curve)}.", get_args(Curve))
    ] = None,
) -> None:
    """Where the sex gap peaks, and what moved it."""
    from outsurv._models.surface import has_counts

    check_choice("--show", show, _SHOWN)
    options: dict[str, Any] = {"total": True} if show == "effects" else {}
    if curve is not None:
        if show not in ("zenith", "trajectory", "unimodal"):
            raise ValueError("--curve goes with zenith, trajectory and unimodal.")
        options["curve"] = curve
    frame = source.read_for_models()
    with working("Analysing the gap"):
        result = getattr(outsurv.sexgap, show)(frame, **options)
    fitted = curve or ("gompertz" if show == "zenith" or has_counts(frame.schema) else "observed")
    if show in ("zenith", "trajectory") and fitted != "observed":
        note(
            f"Life expectancy and the gap here are those of the fitted {fitted} curve, "
            "and differ from the life table's, which `outsurv period` gives."
        )
    output.write(result, answer=_SHOWN[show][0], title=_SHOWN[show][1])
