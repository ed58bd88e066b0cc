"""`outsurv report`."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from outsurv._files.atomic import check_target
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
            notes=_without_folders(notes, source.paths),
            **sides.of(frame),
            **options.given(),
        )
    say(f"Wrote {output}")


def _without_folders(notes: list[str], paths: list[str]) -> list[str]:
    """The notes with each file by its name alone: the page is made to be shared."""
    from outsurv._read.find import find_files

    # A pipe cannot be read a second time.
    pipes = [path for path in paths if Path(path).is_fifo()]
    names = {str(Path(pipe)): Path(pipe).name for pipe in pipes}
    if notes and len(pipes) < len(paths):
        with ExitStack() as archives:
            files = find_files([path for path in paths if path not in pipes], archives)
        names |= {file.path: file.name for file in files}
    for path in sorted(names, key=len, reverse=True):
        notes = [text.replace(path, names[path]) for text in notes]
    return notes
