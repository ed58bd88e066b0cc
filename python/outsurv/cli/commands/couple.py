"""`outsurv couple`."""

from dataclasses import dataclass
from typing import Annotated

import outsurv
from outsurv._options import DEFAULT_MODEL
from outsurv.cli._forecasting import Forecasting
from outsurv.cli._options import TableFlags, option
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source
from outsurv.cli._terminal import working


@dataclass(frozen=True, kw_only=True)
class Partners(TableFlags):
    age_male: Annotated[float, option("--age-male", "N", "His age today.")]
    age_female: Annotated[float, option("--age-female", "N", "Her age today.")]
    start: Annotated[
        int | None,
        option(
            "--start",
            "YEAR",
            "They have these ages as this year begins, and then meet later years' rates.",
        ),
    ] = None
    dependence: Annotated[
        float | None,
        option("--dependence", "TAU", "Kendall's tau between their remaining lives. Default: 0."),
    ] = None


def command(
    source: Source, pooling: Pooling, options: Partners, model: Forecasting, output: Output
) -> None:
    """Who outlives whom in a couple, and the years that each can expect alone."""
    given = options.given() | model.given()
    if options.start is not None:
        given.setdefault("model", DEFAULT_MODEL)
    frame = pooling.apply(source.read())
    with working("Comparing"):
        result = outsurv.couple(frame, **given)
    man, woman = f"a man of {options.age_male:g}", f"a woman of {options.age_female:g}"
    output.write(result, title=f"phi: the chance that {man} outlives {woman}")
