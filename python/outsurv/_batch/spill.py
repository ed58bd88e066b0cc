"""Spill files, which hold a piece's rows of shared tables until their bucket is compared.

A spill file is one Parquet file for each bucket of a range, back to back, followed by their
offsets. So one bucket can be read without the others.
"""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from outsurv._batch.staging import Staging
from outsurv._files.atomic import replacing

_OFFSET = np.dtype("<u8")


@dataclass(frozen=True)
class SpillFile:
    path: Path
    buckets: range

    def write(self, buckets: Iterable[pl.DataFrame], staging: Staging) -> None:
        """Write the rows of each bucket in the range, in order."""
        offsets = [0]
        with (
            staging.publishing(self.path) as staged,
            replacing(staged) as temporary,
            temporary.open("wb") as file,
        ):
            for rows in buckets:
                if rows.height:
                    # Python does the writing, because polars loses the error number of a full disk.
                    buffer = io.BytesIO()
                    rows.write_parquet(buffer, compression="lz4", statistics=False)
                    file.write(buffer.getbuffer())
                offsets.append(file.tell())
            file.write(np.array(offsets, _OFFSET).tobytes())

    def read(self, bucket: int) -> bytes:
        """The Parquet file of one bucket, or no bytes if it has no rows here."""
        with self.path.open("rb") as file:
            file.seek((bucket - self.buckets.stop - 1) * _OFFSET.itemsize, io.SEEK_END)
            start, end = np.frombuffer(file.read(2 * _OFFSET.itemsize), _OFFSET).tolist()
            file.seek(start)
            return file.read(end - start)


def read_bucket(spills: Sequence[SpillFile], bucket: int) -> pl.DataFrame:
    """Collect the rows of one bucket from all spill files."""
    stored = (spill.read(bucket) for spill in spills)
    return pl.scan_parquet([data for data in stored if data]).collect()
