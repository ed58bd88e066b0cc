"""Cut the input files into pieces, each of which fits in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from outsurv._batch.inputs import InputFile, reading, scan
from outsurv._batch.staging import Staging
from outsurv._errors import DataError
from outsurv._files.atomic import replacing

# Pieces of this size keep a worker under 1 GB, and are large enough to be fast.
_PIECE_ROWS, _PIECE_BYTES = 2_000_000, 128_000_000
# Past this many files, small ones share a piece, since a part for each would take most of the time.
_FEW_FILES = 100
# A row group of more stored bytes than this takes more memory than a piece does.
_LARGE_ROW_GROUP = 100_000_000
_COPY_ROWS = 250_000


@dataclass(frozen=True)
class Span:
    """Consecutive rows of one file."""

    file: InputFile
    start: int
    rows: int
    copy: Path | None = None
    """A copy of the file in small row groups, to read instead."""

    def scan(self, schema: pl.Schema) -> pl.LazyFrame:
        partition, rows = self.file.partition, scan(self.copy or self.file.path)
        changed = [
            (pl.lit(partition[name], pl.String) if name in partition else pl.col(name))
            .cast(dtype)
            .alias(name)
            for name, dtype in schema.items()
            if self.copy or self.file.schema.get(name) != dtype
        ]
        return rows.slice(self.start, self.rows).with_columns(changed).select(schema.names())


@dataclass(frozen=True)
class Piece:
    """The rows that one task reads: a span of a large file, or several small files."""

    spans: tuple[Span, ...]

    def read(self, schema: pl.Schema) -> pl.DataFrame:
        try:
            with reading(self.spans[0].file.path):
                frame = pl.concat([span.scan(schema) for span in self.spans]).collect()
        except DataError:
            # Read the files one by one, so that the error names the right one.
            for span in self.spans[1:]:
                Piece((span,)).read(schema)
            raise
        for span in self.spans:
            span.file.check_unchanged()
        return frame


def default_rows(schema: pl.Schema) -> int:
    """The number of rows in a piece, which is lower where rows are wide."""
    width = sum(16 if dtype in (pl.String, pl.Binary) else 8 for dtype in schema.values())
    return min(_PIECE_ROWS, _PIECE_BYTES // width)


def split(files: Sequence[InputFile], most_rows: int) -> list[Piece]:
    """Cut the files, in order, into pieces of at most `most_rows` rows."""
    most_files = -(-len(files) // _FEW_FILES)
    groups: list[list[Span]] = []
    room = 0
    for span in _spans(files, most_rows):
        if span.rows > room or len(groups[-1]) == most_files:
            groups.append([])
            room = most_rows
        groups[-1].append(span)
        room -= span.rows
    return [Piece(tuple(group)) for group in groups]


def _spans(files: Sequence[InputFile], most_rows: int) -> Iterator[Span]:
    for file in files:
        for start in range(0, file.rows, most_rows):
            yield Span(file, start, min(most_rows, file.rows - start))


@dataclass(frozen=True)
class SplitRowGroups:
    """Copy a file into small row groups, if it has a large one and pyarrow is installed.

    polars loads a whole row group to give any of its rows, whereas pyarrow goes page by page.
    """

    file: InputFile
    copy: Path
    staging: Staging

    @property
    def may_help(self) -> bool:
        return self.file.size > _LARGE_ROW_GROUP and not self.copy.exists()

    def run(self) -> None:
        try:
            import pyarrow as pa
            import pyarrow.parquet as pq
        except ImportError:  # It is absent, or does not suit the installed numpy.
            return

        try:
            with pq.ParquetFile(self.file.path, buffer_size=1 << 20, pre_buffer=False) as source:
                if _largest_row_group(source.metadata) > _LARGE_ROW_GROUP:
                    self._copy(source)
        except (pa.ArrowException, OSError) as error:
            # What pyarrow cannot read is left to polars, which reads it or names the fault.
            if getattr(error, "errno", None):
                raise

    def _copy(self, source: Any) -> None:
        from pyarrow.parquet import ParquetWriter

        keys = [name for name, dtype in self.file.schema.items() if not dtype.is_float()]
        with (
            self.staging.publishing(self.copy) as staged,
            replacing(staged) as temporary,
            temporary.open("wb") as sink,
        ):
            options = {"use_dictionary": keys, "write_statistics": False}
            with ParquetWriter(sink, source.schema_arrow, **options) as writer:
                for rows in source.iter_batches(_COPY_ROWS):
                    writer.write_batch(rows)
            self.file.check_unchanged()


def _largest_row_group(metadata: Any) -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    columns = range(metadata.num_columns)
    return int(max(sum(g.column(i).total_compressed_size for i in columns) for g in groups))


def use_copies(pieces: Sequence[Piece], tasks: Sequence[SplitRowGroups]) -> list[Piece]:
    """Point the pieces at the copies that these tasks have made."""
    copies = {task.file.path: task.copy for task in tasks if task.copy.exists()}
    return [
        Piece(tuple(replace(span, copy=copies.get(span.file.path)) for span in piece.spans))
        for piece in pieces
    ]
