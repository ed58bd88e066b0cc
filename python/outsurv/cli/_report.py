"""`outsurv report`."""

import warnings
from typing import Annotated

from outsurv._atomic import check_target
from outsurv.cli._options import Comparison, option
from outsurv.cli._sides import Sides
from outsurv.cli._source import Source
from outsurv.cli._terminal import note, say, working


def command(
    source: Source,
    sides: Sides,
    options: Comparison,
    output: Annotated[str, option("-o --output", "FILE", "The page to write.")] = "report.html",
    title: Annotated[str | None, option("--title", "TEXT", "The page's heading.")] = None,
    first: Annotated[
        str | None, option("--highlight", "POPULATION", "The population that the page opens on.")
    ] = None,
) -> None:
    """One self-contained page: the finding, figures, the table, notes and methods."""
    import outsurv.plot  # Without the extra, say so before any reading.

    check_target(output)
    with warnings.catch_warnings(record=True) as caught:
        frame = source.read()
    notes = list(dict.fromkeys(str(warning.message) for warning in caught))
    for message in notes:
        note(message)
    with working("Drawing"):
        outsurv.report(
            frame,
            output,
            title=title,
            population=first,
            notes=notes,
            **sides.of(frame),
            **options.given(),
        )
    say(f"Wrote {output}")
