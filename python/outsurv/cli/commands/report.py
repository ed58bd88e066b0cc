"""`outsurv report`."""

import os
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from outsurv._files.atomic import check_target
from outsurv._shorten import some
from outsurv.cli._options import AreaComparison, option
from outsurv.cli._pooling import Pooling
from outsurv.cli._sides import SideFlags
from outsurv.cli._source import Source
from outsurv.cli._terminal import note, say, working

if TYPE_CHECKING:
    from outsurv._read.origin import Origin

_MOST_FILES, _MOST_TITLES = 4, 2
# A shorter line above a table is a column's heading, or a scrap.
_FEWEST_WORDS = 3


def command(
    source: Source,
    sides: SideFlags,
    pooling: Pooling,
    options: AreaComparison,
    output: Annotated[str, option("-o --output", "FILE", "The page to write.")] = "report.html",
    title: Annotated[str | None, option("--title", "TEXT", "The page's heading.")] = None,
    first: Annotated[
        str | None, option("--highlight", "POPULATION", "The population that the page opens on.")
    ] = None,
    place: Annotated[
        str | None, option("--place", "TEXT", "Where the data are from, if the files do not say.")
    ] = None,
    publisher: Annotated[
        str | None, option("--source", "TEXT", "Who published the data, for the page to credit.")
    ] = None,
    observed_until: Annotated[
        int | None, option("--observed-until", "YEAR", "The last year that is no projection.")
    ] = None,
) -> None:
    """One self-contained page: the finding, figures, the table, notes and methods."""
    import outsurv.plot  # Without the extra, say so before any reading.
    from outsurv.plot._places import named_in

    check_target(output)
    with warnings.catch_warnings(record=True) as caught:
        frame, origin = source.read_with_origin()
        frame = pooling.apply(frame)
    notes = list(dict.fromkeys(str(warning.message) for warning in caught))
    for message in notes:
        note(message)
    if not {sides.group, *pooling.columns} & {"year", "cohort"}:
        frame = origin.with_spans(frame)
    if place is None and not {"population", "country"} & set(frame.columns):
        place = named_in(origin.titles())
    with working("Drawing"):
        outsurv.report(
            frame,
            output,
            title=title,
            population=first,
            notes=_without_folders(notes, source.paths),
            place=place,
            source=_source(publisher, origin, source.paths),
            observed_until=origin.observed_until() if observed_until is None else observed_until,
            **sides.of(frame),
            **options.given(),
        )
    say(f"Wrote {output}")


def _source(publisher: str | None, origin: "Origin", paths: list[str]) -> str:
    """The publisher, the files by their names alone, and the first lines of their titles."""

    are_files = all(os.path.isfile(path) for path in paths)
    names = [Path(path).name for path in paths] if are_files else origin.files()
    text = f"Read from {some(names, _MOST_FILES)}"
    titles = [line for line in origin.titles() if len(line.split()) >= _FEWEST_WORDS]
    if titles:
        text += f", headed “{' / '.join(titles[:_MOST_TITLES])}”"
    return f"{publisher.rstrip('.')}. {text}." if publisher else f"{text}."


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
