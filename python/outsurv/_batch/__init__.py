"""`batch`: a comparison over more Parquet than memory holds."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from outsurv._batch.inputs import find, outline
from outsurv._batch.job import BatchJob, BatchOptions, checked_options
from outsurv._batch.output import is_part, locked
from outsurv._batch.parts import read_parts
from outsurv._batch.run import run
from outsurv._batch.schema import common_schema
from outsurv._batch.workers import connected
from outsurv._errors import DataError, each_warning_once
from outsurv._files.paths import Paths
from outsurv._options import ComparisonName, whole
from outsurv._signature import takes

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Rows are numbered in 32 bits.
_MOST_ROWS = 2**31


@takes(BatchOptions)
@each_warning_once()
def batch(
    inputs: Paths,
    output: str | os.PathLike[str],
    *,
    comparison: ComparisonName = "period",
    scheduler: Any = None,
    client: Any = None,
    overwrite: bool = False,
    rows_per_part: int | None = None,
    progress: bool = True,
    **options: "Unpack[BatchOptions]",
) -> pl.LazyFrame:
    """Run a comparison on tidy Parquet files of any size, and write the result in parts.

    The same call again resumes a run that was stopped. Files that `batch` did not write are never
    replaced or removed.

    Args:
        inputs: files, folders or globs. Folders named as in `year=2020` give columns. Rows may be
            in any order, and a table may straddle files.
        output: the folder for the parts and their manifest.
        comparison: `period`, `cohort`, `compare`, `subgroups` or `against`.
        scheduler: the address of a Dask scheduler. Its workers must see the files at the same
            paths.
        client: a Dask client, in place of `scheduler`.
        overwrite: start afresh if `output` holds the results of other inputs or options. Otherwise
            the call is refused.
        rows_per_part: the number of input rows behind a part, which sets the memory; by default two
            million, or fewer if rows are wide.
        progress: show a bar if standard error is a terminal.
        group: for `compare`, `subgroups` and `against`, the column of the labels.
        a: for `compare`, the label of group A.
        b: for `compare`, the label of group B.
        reference: for `against`, the label that all others are set against.
        across: as in `subgroups`.

    Returns:
        A LazyFrame over the parts, with the comparison's columns. Each part is sorted by its keys.
        A choice that every row notes comes as one warning, and stays in the files but not in the
        LazyFrame.

    >>> import outsurv, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as name:
    ...     folder = pathlib.Path(name)
    ...     outsurv.demo_data().write_parquet(folder / "usa.parquet")
    ...     outsurv.batch(folder / "usa.parquet", folder / "phi").collect().height
    90
    """
    arguments = checked_options(comparison, options)
    if scheduler is not None and client is not None:
        raise ValueError("Give scheduler or client, not both.")
    if rows_per_part is not None:
        rows_per_part = min(whole("rows_per_part", rows_per_part, 1, 10**18), _MOST_ROWS)
    folder = Path(output).expanduser().absolute()
    paths = find(inputs, lambda path: is_part(path, folder))
    # A wrong option is refused before every file is read. Faults of the data come later.
    with suppress(DataError):
        BatchJob.of(comparison, arguments, common_schema([outline(paths[0])]))
    cluster = scheduler if client is None else client
    try:
        with connected(cluster, progress) as workers, locked(folder):
            parts = run(paths, folder, comparison, arguments, rows_per_part, overwrite, workers)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        advice = f"{error.strerror}. Finished parts are kept: make room, and run again to resume"
        raise OSError(error.errno, advice, str(folder)) from None
    return read_parts(parts)
