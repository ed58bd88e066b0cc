"""`outsurv inspect`."""

from collections.abc import Iterator

import polars as pl

from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read import hints as read_hints
from outsurv._read.driver import Reading
from outsurv._read.grid import Log
from outsurv.cli._hints import Hints
from outsurv.cli._source import Paths

#: A column with more labels than this shows only its first and last few.
_LABELS = 8


def command(paths: Paths, hints: Hints) -> None:
    """What reading finds where in each file, and the frame that results."""
    reading = Reading(read_hints.Hints.of(hints.given()))
    try:
        frame = reading.run(paths)
    finally:
        for log in reading.logs:
            _print(_findings(log))
    _print(_summary(frame))


def _print(lines: Iterator[str]) -> None:
    for line in lines:
        print("".join(c if c.isprintable() else " " for c in line))


def _findings(log: Log) -> Iterator[str]:
    lines = [*log.findings, *(f"note: {caution}" for caution in log.cautions)]
    lines += [f"suppressed cells of deaths: {log.suppressed:,}"] if log.suppressed else []
    lines += [f"skipped: {log.skipped}"] if log.skipped else []
    if lines:
        yield from (log.origin, *(f"  {line}" for line in lines), "")


def _summary(frame: pl.DataFrame) -> Iterator[str]:
    yield f"Result: {frame.height:,} rows"
    for column in frame:
        if column.name in VALUE_COLUMNS:
            given = column.drop_nulls()
            span = f"{given.min():g} to {given.max():g}" if len(given) else "no values"  # type: ignore[str-bytes-safe]
            missing = f", {column.null_count():,} missing" if column.has_nulls() else ""
            yield f"  {column.name}: {span}{missing}"
        else:
            labels = [str(label) for label in column.unique().sort()]
            shown = labels if len(labels) <= _LABELS else [*labels[:4], "...", *labels[-2:]]
            yield f"  {column.name} ({len(labels):,}): {', '.join(shown)}"
