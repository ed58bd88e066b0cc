"""`outsurv couple`."""

from dataclasses import dataclass
from typing import Annotated

import outsurv
from outsurv.cli._options import Tables, option
from outsurv.cli._output import Output
from outsurv.cli._source import Source
from outsurv.cli._terminal import working


@dataclass(frozen=True, kw_only=True)
class Partners(Tables):
    age_male: Annotated[float, option("--age-male", "N", "His age today.")]
    age_female: Annotated[float, option("--age-female", "N", "Her age today.")]
    dependence: Annotated[
        float | None,
        option("--dependence", "TAU", "Kendall's tau between their remaining lives. Default: 0."),
    ] = None


def command(source: Source, options: Partners, output: Output) -> None:
    """Who outlives whom in a couple, and the years that each can expect alone."""
    frame = source.read()
    with working("Comparing"):
        result = outsurv.couple(frame, **options.given())
    man, woman = f"a man of {options.age_male:g}", f"a woman of {options.age_female:g}"
    output.write(result, title=f"phi: the chance that {man} outlives {woman}")
