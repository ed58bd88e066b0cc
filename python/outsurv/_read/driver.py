"""`read`: files to one tidy frame."""

import os
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._files.paths import Paths
from outsurv._files.sources import File, expand
from outsurv._frames.fork import check_polars
from outsurv._frames.tidy import FIRST_UN_REGION
from outsurv._read.formats import detect, hmd
from outsurv._read.grid import Log, Table, UnclearTableError
from outsurv._read.hints import Hints

#: In the UN's M49 standard, codes from here on are regions and other aggregates.


def read(source: Paths, **hints: Any) -> pl.DataFrame:
    """Read life tables, rates or counts, as their publisher laid them out, into a tidy frame.

    `source` is a path, glob, folder or zip archive, or a list of them. The layout is found from
    the content; `outsurv inspect FILE` shows what was found where. What cannot be told raises
    `DataError`, naming the hint to give:

    - `columns`: roles by heading or by letter, as in `{"Alive": "lx", "#C": "ignore"}`.
    - `sex`, `year`, `population`, `quantity`: what a file does not say; for all files, or by the
      name of a file or sheet, as in `sex={"a.csv": "male", "b.csv": "female"}`.
    - `per`: the denominator of the rates, or the unit of the population, such as 1000.
    - `cohort`: whether the years are years of birth; of a mixture, which tables to keep.
    - `countries`: leave out the UN's regions and other aggregates.
    - `sheet`, `skip`: the sheets to read, and the number of rows to pass over at the top.
    - `separator`, `decimal`, `encoding`: of a text file.
    - `age`, `value`: an ordered variable other than age and its counts, which keep their names.

    >>> import pathlib, tempfile, outsurv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("Survivors, 2020\\nAge;Men;Women\\n0;1000;1000\\n65+;750,5;850\\n")
    ...     outsurv.read(path).rows()[:2]
    [(2020, 'male', 0, 1000.0), (2020, 'male', 65, 750.5)]
    """
    check_polars()
    reading = Reading(Hints.of(hints))
    frame = reading.run(source)
    for message in reading.warnings():
        warn(message)
    return frame


@dataclass
class Reading:
    """One call of `read`. Its logs outlive an error, so that `outsurv inspect` can show them."""

    hints: Hints
    logs: list[Log] = field(default_factory=list)
    _skipped: list[Log] = field(default_factory=list)

    def run(self, source: Paths) -> pl.DataFrame:
        with ExitStack() as stack:
            tables = self._tables(expand(source, stack))
        given = [*self.hints.columns, *filter(None, [self.hints.age])]
        if unused := [name for name in given if name not in self.hints.used]:
            raise DataError(f"No table has a column or label {unused[0]!r}.")
        found, tables = tables, hmd.without_rivals(tables)
        self._skipped += [table.log for table in found if table.log.skipped]
        frame = hmd.combine(tables)
        if frame is None:
            from outsurv._read.combine.one_frame import combine

            whole = Log(tables[0].log.origin + " and the rest" * (len(tables) > 1))
            self.logs.append(whole)
            frame = combine(tables, self.hints, whole)
        return self._selected(frame)

    def _tables(self, files: list[File]) -> list[Table]:
        pool = ThreadPoolExecutor(min(len(files), os.cpu_count() or 1, 8))
        tables: list[Table] = []
        faults = []
        try:
            results = pool.map(lambda file: detect.tables(file, self.hints), files)
            for file, (found, logs) in zip(files, results, strict=True):
                self.logs += logs
                tables += found
                unclear = [log for log in logs if isinstance(log.skipped, UnclearTableError)]
                self._skipped += unclear if found else (unclear or logs)[:1]
                if not found:
                    faults.append(str((unclear or logs)[0].skipped))
                    if file.named:
                        raise DataError(faults[-1])
        finally:
            pool.shutdown(cancel_futures=True)
        if not tables:
            raise DataError(
                f"None of the {len(files)} files holds a table. " * (len(files) > 1) + faults[0]
            )
        return tables

    def _selected(self, frame: pl.DataFrame) -> pl.DataFrame:
        hints = self.hints
        if hints.countries:
            if not frame.schema.get("code", pl.String()).is_integer():
                raise DataError(
                    "countries needs the UN's numeric location codes, and there are none."
                )
            frame = frame.filter(pl.col("code") < FIRST_UN_REGION)
        if hints.cohort is not None and {"year", "cohort"} <= set(frame.columns):
            other = "year" if hints.cohort else "cohort"
            if frame[other].null_count():
                frame = frame.filter(pl.col(other).is_null()).drop(other)
        names = {"age": hints.age, "count": hints.value}
        return frame.rename(
            {old: new for old, new in names.items() if new and old in frame.columns}
        )

    def warnings(self) -> list[str]:
        """Each caution once, however many sheets and files it holds for."""
        origins = defaultdict(list)
        for log in self.logs:
            for caution in [] if log.skipped else log.cautions:
                origins[caution].append(log.origin)
        messages = [f"{text} ({where[0]}{_more(len(where))})." for text, where in origins.items()]
        if self._skipped:
            names = ", ".join(os.path.basename(log.origin) for log in self._skipped[:5])
            messages.append(
                f"Skipped {names}{_more(len(self._skipped) - 4)}: {self._skipped[0].skipped}"
            )
        return messages


def _more(count: int) -> str:
    return f" and {count - 1:,} more" if count > 1 else ""
