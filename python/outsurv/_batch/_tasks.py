"""The steps that a worker takes. Each writes its files in one step, so it can be run twice."""

import io
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import outsurv
from outsurv._atomic import replacing
from outsurv._batch._inputs import Piece, scan
from outsurv._batch._straddling import Straddlers, among, runs, write_list
from outsurv._errors import DataError, DataWarning
from outsurv._tidy import has_label
from outsurv._write import write_frame

COMPARISONS = ("period", "cohort", "compare", "subgroups")

_BUCKET = "__outsurv_bucket"
_MOST_TABLE_ROWS = 10_000_000


@dataclass(frozen=True)
class Job:
    """Names and options alone, since a query plan would carry this machine's path to the plugin."""

    comparison: str
    options: dict[str, Any]
    schema: pl.Schema
    keys: list[str]
    rows_per_part: int

    def write_result(self, frame: pl.DataFrame, part: Path) -> list[str]:
        """Gives the warnings, which a remote worker would otherwise keep to itself."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            result = self._compared(frame)
        write_frame(result, part, "parquet")
        return [str(w.message) for w in caught if issubclass(w.category, DataWarning)]

    def _compared(self, frame: pl.DataFrame) -> Any:
        compare = partial(getattr(outsurv, self.comparison), **self.options)
        try:
            return compare(frame)
        except DataError:
            if self._has_both_labels(frame):
                raise
        # A DataFrame that lacks a label is refused, but here other pieces may have it.
        try:
            return compare(frame.lazy()).collect()
        except pl.exceptions.ComputeError as error:
            raise DataError(str(error).partition("\n\n")[0].rpartition("message: ")[2]) from None

    def _has_both_labels(self, frame: pl.DataFrame) -> bool:
        column, labels = "sex", ["male", "female"]
        if self.comparison == "compare":
            column, labels = self.options["group"], [self.options["a"], self.options["b"]]
        return column not in frame.columns or all(
            frame.select(has_label(frame.schema, column, label).any()).item() for label in labels
        )


@dataclass(frozen=True)
class Survey:
    """List the tables of a piece."""

    job: Job
    piece: Piece
    listing: Path

    def run(self) -> None:
        # With no keys there is one table, and any column gives its length.
        names = self.job.keys or self.job.schema.names()[:1]
        frame = self.piece.read(pl.Schema({name: self.job.schema[name] for name in names}))
        write_list(frame, self.job.keys, self.listing)


@dataclass(frozen=True)
class Compare:
    """Compare the tables that lie wholly in a piece, and set the rows of the others aside."""

    job: Job
    piece: Piece
    straddlers: Straddlers
    buckets: int
    part: Path | None
    aside: Path | None

    def run(self) -> list[str]:
        frame = self.piece.read(self.job.schema)
        if self.straddlers.rows:
            prints, lengths = runs(frame, self.job.keys)
            shared = among(prints, self.straddlers.load())
            rows = pl.Series(np.repeat(shared, lengths))
            if self.aside:
                bucket = np.repeat(prints[shared] % np.uint64(self.buckets), lengths[shared])
                self._set_aside(frame.filter(rows), pl.Series(_BUCKET, bucket), self.aside)
            frame = frame.filter(~rows)
        return self.job.write_result(frame, self.part) if self.part else []

    def _set_aside(self, frame: pl.DataFrame, bucket: pl.Series, path: Path) -> None:
        """In row groups of about a bucket each, so that a reader can skip the other buckets."""
        buffer = io.BytesIO()
        frame.with_columns(bucket).sort(_BUCKET, maintain_order=True).write_parquet(
            buffer, compression="lz4", row_group_size=max(frame.height // self.buckets, 4096)
        )
        with replacing(path) as temporary:
            temporary.write_bytes(buffer.getbuffer())


@dataclass(frozen=True)
class Gather:
    """Bring together one bucket of the rows that were set aside, and compare those tables."""

    job: Job
    asides: list[Path]
    bucket: int
    part: Path

    def run(self) -> list[str]:
        frames, rows = [], 0
        for path in self.asides:
            frames.append(scan(path).filter(pl.col(_BUCKET) == self.bucket).drop(_BUCKET).collect())
            rows += frames[-1].height
            if rows > 2 * self.job.rows_per_part + _MOST_TABLE_ROWS:
                raise DataError(
                    f"The keys ({', '.join(self.job.keys) or 'none'}) leave a table of millions "
                    "of rows. A column that tells tables apart is missing from them (see `by`)."
                )
        return self.job.write_result(pl.concat(frames, rechunk=True), self.part)
