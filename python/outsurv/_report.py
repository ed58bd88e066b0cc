"""`report`. It stands outside `plot`, which cannot be imported without its extra."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from outsurv._errors import DataWarning, warn
from outsurv._files.atomic import check_target, replacing
from outsurv._files.paths import expanded
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides
from outsurv._frames.tidy import as_eager
from outsurv._options import AreaOptions, Options
from outsurv._signature import takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from outsurv.plot._pairs import Pairs

_SMOOTHED = (
    "The death rates are smoothed: those of each {} are drawn towards the others', as far as they "
    "rest on few deaths. The intervals come from random draws of those rates."
)


@takes(AreaOptions)
def report(
    frame: AnyFrame,
    path: str | os.PathLike[str],
    *,
    group: str = "sex",
    a: Any = "male",
    b: Any = "female",
    population: str | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    place: str | None = None,
    source: str | None = None,
    observed_until: int | None = None,
    **options: "Unpack[AreaOptions]",
) -> Path:
    """Write an HTML page about a tidy frame, and return its path. It needs the `plot` extra.

    The page explains φ, states the finding, and names the data. It has the figures that the data
    allow, a ranking and a choice of the populations, the table with a CSV download, notes, methods
    and citations. It works offline.

    Args:
        frame: a tidy frame of life tables, rates or counts.
        path: the file to write, which ends in `.html`.
        group: the column that tells the two groups apart.
        a: the label of group A, whose chance of outliving B is φ.
        b: the label of group B.
        population: the one that the page opens on; by default a total such as the world, or else
            the longest series.
        title: the page's heading.
        notes: sentences to add to the page's own notes on the data.
        place: where the data are from; by default what the column `population` says.
        source: who published the data. The Human Mortality Database is credited without it.
        observed_until: the last year that is no projection, as in `plot.trend`.

    >>> import outsurv, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = outsurv.report(outsurv.demo_data(), f"{folder}/report.html").read_text("utf-8")
    >>> "probability of outliving a randomly chosen female" in page
    True
    """
    # Imported here, so that `outsurv.report` exists without the extra and says what to install.
    from outsurv.plot._pairs import Pairs
    from outsurv.plot._report.contents import Contents, Given
    from outsurv.plot._report.page import render

    path = expanded(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"A report's file ends in .html; {path.name} does not.")
    check_target(path)
    sides, notes = Sides(group, a, b), [notes] if isinstance(notes, str) else list(notes)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        if (over := options.get("smooth")) is None:
            pairs = Pairs(frame, sides, options)
        else:
            pairs = _smoothed(frame, over, sides, options)
            notes.insert(0, _SMOOTHED.format(over))
        contents = Contents(pairs, population, Given(place, source, observed_until))
    raised = list(dict.fromkeys(str(w.message) for w in caught if w.category is DataWarning))
    for message in raised:
        warn(message)
    page = render(contents, title, [*notes, *raised])
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return path


def _smoothed(frame: AnyFrame, over: str, sides: Sides, options: Options) -> "Pairs":
    """The smoothed rates for the figures, and their comparison with its limits, from one fit."""
    from outsurv._analyses.smoothing import Smoothing
    from outsurv.plot._pairs import Pairs

    smoothing = Smoothing.of(as_eager(frame), over, sides.group, options)
    areas = smoothing.fit(as_eager(smoothing.counts))
    result = smoothing.compared(areas, lambda rates, own: Pairs(rates, sides, own).compare())
    return Pairs(areas.rates(), sides, {**smoothing.options, "ci": smoothing.limits.level}, result)
