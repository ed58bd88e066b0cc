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
from outsurv._shorten import quoted, some


def data_sets(file: File, format: load.Format, hints: Hints) -> list[Grid]:
    """A grid for the file, or for each of R's data frames and arrays, which are taken as sheets."""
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
        raise NoTableError(
            f"{file.path} is {format.name} that holds no data frame, and no array with dimnames."
        )
    frames = [parts for parts in found if not parts[0].is_array]
    names = (name for parts in frames for name in parts[0].frame.columns)
    if hints.sheet is None and any(words.says(name, "age") for name in names):
        found = frames  # The arrays beside such a frame are mostly summaries of it.
    wanted = [parts for parts in found if not parts[0].name or hints.wants_sheet(parts[0].name)]
    if not wanted:
        listed = some([parts[0].name for parts in found])
        raise NoTableError(f"{file.path} has no data frame {hints.sheet!r}, but has {listed}.")
    return [_grid(file.path, format, parts) for parts in wanted]


def _grid(path: str, format: load.Format, parts: list[Chunk]) -> Grid:
    last = parts[-1]
    kind = "array" if last.is_array else "data frame"
    log = Log(f"{path}, {kind} {last.name!r}" if last.name else path)
    log.found(format.name)
    for part in parts:
        for caution in (*part.cautions, *part.column_cautions.values()):
            log.caution(caution)
    columns = {}
    for stored in pl.concat([part.frame for part in parts], how="vertical_relaxed"):
        # Unnamed, since polars takes a name such as `^Q.*$` for a pattern.
        name, column = stored.name, stored.alias("")
        labels = _labels_to_use(name, column, last.labels.get(name, []))
        labels, shared = value_labels.told_apart(column, labels)
        if labels:
            log.found(f"value labels in place of the codes of {name!r}")
        if shared:
            log.caution(
                f"Several codes of {name!r} have one label, so each has its code added: "
                f"{some(shared, 3, show=quoted)}"
            )
        columns[name] = value_labels.with_whole_numbers(value_labels.labelled(column, labels))
    return columnar.as_grid(pl.DataFrame(columns), log, path, last.name)


def _labels_to_use(name: str, column: pl.Series, labels: Labels) -> Labels:
    """For ages and other quantities, drop labels such as `Newborn`, but keep `85+` and `1-4`."""
    if not labels or not column.dtype.is_numeric():
        return labels
    is_mostly_unlabelled = column.n_unique() > 2 * len(labels)
    if not is_mostly_unlabelled and not words.says(name, "age"):
        return labels
    return [
        (code, label)
        for code, label in labels
        if ages.parse(label) or not value_labels.is_remark(code, label)
    ]
