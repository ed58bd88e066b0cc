"""`outsurv inspect`."""

import re
from collections import defaultdict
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
_YEARS_AND_ROWS = re.compile(r"\b(?:1[6-9]|2[01])\d\d(?:-\d{4})?\b|\brows? \d+(?:-\d+)?")


def command(paths: Paths, hints: Hints) -> None:
    """What reading finds where in each file, and the frame that results."""
    reading = Reading(read_hints.Hints.of(hints.given()))
    try:
        frame = reading.run(paths)
    finally:
        for alike in _grouped(reading.logs):
            _print(_findings(alike))
    _print(_summary(frame))


def _print(lines: Iterator[str]) -> None:
    for line in lines:
        print("".join(c if c.isprintable() else " " for c in line))


def _lines(log: Log) -> list[str]:
    lines = [*log.findings, *(f"note: {caution}" for caution in log.cautions)]
    lines += [f"suppressed cells of deaths: {log.suppressed:,}"] if log.suppressed else []
    lines += [f"skipped: {log.skipped}"] if log.skipped else []
    return lines


def _grouped(logs: list[Log]) -> list[list[Log]]:
    """The logs that say something, with those together that differ only in years and rows."""
    groups = defaultdict(list)
    for log in logs:
        if lines := _lines(log):
            groups[_YEARS_AND_ROWS.sub("", "\n".join(lines).replace(log.origin, ""))].append(log)
    return list(groups.values())


def _findings(alike: list[Log]) -> Iterator[str]:
    first, *others = alike
    yield first.origin
    yield from (f"  {line}" for line in _lines(first))
    if others:
        file = first.origin.partition(", sheet ")[0]
        names = [log.origin.removeprefix(f"{file}, ") for log in others]
        yield f"  {len(others):,} more alike, but for their years and rows: {_shortened(names)}"
    yield ""


def _shortened(labels: list[str]) -> str:
    return ", ".join(labels if len(labels) <= _LABELS else [*labels[:4], "...", *labels[-2:]])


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
            yield f"  {column.name} ({len(labels):,}): {_shortened(labels)}"
