"""The rows that a piece sets aside, in a file from which one bucket is read without the others.

The file holds a Parquet file for each bucket of a range, back to back, and then where each starts.
"""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from outsurv._files.atomic import replacing

_OFFSET = np.dtype("<u8")


@dataclass(frozen=True)
class Aside:
    path: Path
    buckets: range

    def write(self, buckets: Iterable[pl.DataFrame]) -> None:
        offsets = [0]
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            for rows in buckets:
                if rows.height:
                    # Python does the writing, because polars loses the error number of a full disk.
                    buffer = io.BytesIO()
                    rows.write_parquet(buffer, compression="lz4", statistics=False)
                    file.write(buffer.getbuffer())
                offsets.append(file.tell())
            file.write(np.array(offsets, _OFFSET).tobytes())

    def stored(self, bucket: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek((bucket - self.buckets.stop - 1) * _OFFSET.itemsize, io.SEEK_END)
            start, end = np.frombuffer(file.read(2 * _OFFSET.itemsize), _OFFSET).tolist()
            file.seek(start)
            return file.read(end - start)


def read_bucket(asides: Sequence[Aside], bucket: int) -> pl.DataFrame:
    stored = (aside.stored(bucket) for aside in asides)
    return pl.scan_parquet([data for data in stored if data]).collect()
