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
from outsurv._options import Options

if TYPE_CHECKING:
    from typing_extensions import Unpack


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
    **options: "Unpack[Options]",
) -> Path:
    """Write an HTML page about a tidy frame, and return its path. It needs the `plot` extra.

    The page has the finding in a sentence, the figures that the data allow, a choice of
    population, the table with a CSV download, notes on the data, methods and citations. It
    works offline. `group`, `a`, `b` and the `options` are those of `compare`. The page opens on
    `population`, by default the longest series, and adds `notes` to its own.

    >>> import outsurv, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = outsurv.report(outsurv.demo_data(), f"{folder}/report.html").read_text("utf-8")
    >>> "probability of outliving a randomly chosen female" in page
    True
    """
    # Imported here, so that `outsurv.report` exists without the extra and says what to install.
    from outsurv.plot._pairs import Pairs
    from outsurv.plot._report.contents import Contents
    from outsurv.plot._report.page import render

    path = expanded(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"A report's file ends in .html; {path.name} does not.")
    check_target(path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        contents = Contents(Pairs(frame, Sides(group, a, b), options), population)
    raised = list(dict.fromkeys(str(w.message) for w in caught if w.category is DataWarning))
    for message in raised:
        warn(message)
    page = render(contents, title, [*([notes] if isinstance(notes, str) else notes), *raised])
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return path
