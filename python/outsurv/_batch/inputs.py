"""Find the input files of a batch, and fingerprint them to detect changes between runs."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from outsurv._errors import DataError
from outsurv._files import paths

_PARQUET_NAME = re.compile(r".*\.(parquet|parq|pq)", re.IGNORECASE)
# Hive and Athena give their files no extension, and some writers add the codec's name.
_UNCLEAR_NAME = re.compile(r"[^.]*|.*\.(gzip|gz|snappy|zstd|zst|lz4|br|c\d+)", re.IGNORECASE)
_PARTITION = re.compile(r"([\w%. -]+)=(.*)")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class InputFile:
    path: str
    stamp: list[int]
    """Size, and the times of modification and change. If these are unchanged, so is the digest."""
    sha256: str
    rows: int
    schema: pl.Schema
    partition: dict[str, str | None]
    """The further columns that the folders' names give, as in `year=2020/`."""

    @property
    def size(self) -> int:
        return self.stamp[0]

    def check_unchanged(self) -> None:
        if _stamp(self.path) != self.stamp:
            raise DataError(f"{self.path} changed while it was being read. Run again.")


def scan(path: str | Path | list[Path]) -> pl.LazyFrame:
    """Scan exactly these files, without taking their names for patterns or partitions."""
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def find(inputs: paths.Paths, is_result: Callable[[str], bool]) -> list[str]:
    """Every Parquet file that `inputs` name, once. Folders and globs pass over results."""
    files: dict[str, str] = {}
    for text in paths.given(inputs):
        if os.path.isfile(text):
            found = [text]
        else:
            parquet = filter(_is_parquet, paths.files(text, _is_hidden))
            found = [path for path in parquet if not is_result(path)]
        if not found:
            raise DataError(f"{text} holds no Parquet file to read.")
        files.update((os.path.realpath(path), os.path.abspath(path)) for path in found)
    return sorted(files.values())


def _is_hidden(name: str) -> bool:
    """Parquet data sets also hide what starts with an underscore, bar partitions like `_id=7`."""
    return paths.is_clutter(name) or (name.startswith("_") and "=" not in name)


def _is_parquet(path: str) -> bool:
    name = os.path.basename(path)
    if _UNCLEAR_NAME.fullmatch(name) and os.path.isfile(path):
        with open(path, "rb") as file:
            return file.read(4) == b"PAR1"
    return bool(_PARQUET_NAME.fullmatch(name))


def describe(known: tuple[str, list[int] | None, str | None]) -> InputFile:
    """Describe a file from its path. An earlier run's digest is reused if its stamp still holds."""
    path, old_stamp, digest = known
    file = outline(path)
    if digest is None or file.stamp != old_stamp:
        content = hashlib.sha256()
        with open(path, "rb") as source:
            while block := source.read(1 << 20):
                content.update(block)
        digest = content.hexdigest()
    return replace(file, sha256=digest)


def outline(path: str) -> InputFile:
    """A file without its digest, from its Parquet footer and its path alone."""
    stamp = _stamp(path)
    with reading(path):
        whole = scan(path)
        schema, rows = whole.collect_schema(), whole.select(pl.len()).collect().item()
    # pandas stores its row numbers under this name.
    schema.pop("__index_level_0__", None)
    pairs = filter(None, map(_PARTITION.fullmatch, Path(path).parent.parts))
    partition = {
        unquote(pair[1]): None if pair[2] == _NULL_PARTITION else unquote(pair[2])
        for pair in pairs
        if unquote(pair[1]) not in schema
    }
    return InputFile(path, stamp, "", rows, schema, partition)


def _stamp(path: str) -> list[int]:
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Turn a failure to read `path` into a `DataError` that names it."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise DataError(
            f"{path} cannot be read as Parquet: {cause}. "
            "Repair or remove it and run again; finished work is kept."
        ) from None
