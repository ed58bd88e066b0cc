"""Read the data files of Stata, SPSS, SAS and R."""

from contextlib import closing

import polars as pl

from outsurv._errors import DataError
from outsurv._files.statistical import load, value_labels
from outsurv._files.statistical.messages import Chunk, Labels
from outsurv._files.unpack import File
from outsurv._labels import ages, words
from outsurv._read.formats import columnar
from outsurv._read.grid import Grid, Log, NoTableError, UnclearTableError, check_shape
from outsurv._read.hints import Hints


def data_sets(file: File, format: load.Format, hints: Hints) -> list[Grid]:
    """A grid for the file, or for each of R's data frames, which are taken as sheets."""
    found: list[list[Chunk]] = []
    try:
        with closing(load.chunks(file, format, encoding=hints.encoding)) as chunks:
            for chunk in chunks:
                if format is load.R or not found:
                    found.append([])
                found[-1].append(chunk)
                rows = sum(part.frame.height for part in found[-1])
                check_shape(file.path, rows, chunk.frame.width)
    except DataError as error:
        # A folder of tables may well have a saved workspace or a survey in it too.
        raise UnclearTableError(str(error)) from None
    found = [parts for parts in found if parts[0].frame.width]
    if not found:
        raise NoTableError(f"{file.path} is {format.name} that holds no data frame.")
    wanted = [parts for parts in found if not parts[0].name or hints.wants_sheet(parts[0].name)]
    if not wanted:
        names = ", ".join(str(parts[0].name) for parts in found[:10])
        raise NoTableError(f"{file.path} has no data frame {hints.sheet!r}, but has {names}.")
    return [_grid(file.path, format, parts) for parts in wanted]


def _grid(path: str, format: load.Format, parts: list[Chunk]) -> Grid:
    last = parts[-1]
    log = Log(f"{path}, data frame {last.name!r}" if last.name else path)
    log.found(format.name)
    for caution in last.cautions:
        log.caution(caution)
    columns = []
    for column in pl.concat([part.frame for part in parts], how="vertical_relaxed"):
        labels = _telling(column, last.labels.get(column.name, []))
        if labels:
            log.found(f"value labels in place of the codes of {column.name!r}")
        columns.append(value_labels.with_whole_numbers(value_labels.labelled(column, labels)))
    return columnar.as_grid(pl.DataFrame(columns), log, path, last.name)


def _telling(column: pl.Series, labels: Labels) -> Labels:
    """The labels to use. Among ages or other quantities, remarks go, but `85+` and `1-4` stay."""
    if not labels or not column.dtype.is_numeric():
        return labels
    is_mostly_unlabelled = column.n_unique() > 2 * len(labels)
    if not is_mostly_unlabelled and not words.says(column.name, "age"):
        return labels
    return [
        (code, label)
        for code, label in labels
        if ages.parse(label) or not value_labels.is_remark(code, label)
    ]
