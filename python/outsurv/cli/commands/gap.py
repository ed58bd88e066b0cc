"""`outsurv gap`."""

from typing import Annotated, get_args

import outsurv
from outsurv._errors import check_choice
from outsurv._options import Curve
from outsurv.cli._options import TableFlags, ToAge, listed, option
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source
from outsurv.cli._terminal import tell, working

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
    pooling: Pooling,
    tables: TableFlags,
    output: Output,
    show: Annotated[
        str, option("--show", "NAME", f"{', '.join(_SHOWN)}. Default: zenith.", _SHOWN)
    ] = "zenith",
    curve: Annotated[
        str | None, option("--curve", "NAME", f"{listed(Curve)}.", get_args(Curve))
    ] = None,
    to_age: ToAge = None,
) -> None:
    """Where the sex gap peaks, and what moved it."""
    check_choice("--show", show, _SHOWN)
    options = tables.given() | ({"total": True} if show == "effects" else {})
    if curve is not None:
        if show not in ("zenith", "trajectory", "unimodal"):
            raise ValueError("--curve goes with zenith, trajectory and unimodal.")
        options["curve"] = curve
    if to_age is not None:
        if show not in ("effects", "by_age"):
            raise ValueError("--to-age goes with effects and by_age.")
        options["to_age"] = to_age
    frame = pooling.apply(source.read())
    with working("Analysing the gap"):
        result = getattr(outsurv.sexgap, show)(frame, **options)
    output.write(result, answer=_SHOWN[show][0], title=_SHOWN[show][1])
    from_counts = {"deaths", "exposure"} <= {*frame.columns} and tables.value in (None, "deaths")
    fitted = curve or ("gompertz" if show == "zenith" or from_counts else "observed")
    if show in ("zenith", "trajectory") and fitted != "observed":
        tell(
            f"Life expectancy and the gap here are those of the fitted {fitted} curve, "
            "and differ from the life table's, which `outsurv period` gives."
        )
