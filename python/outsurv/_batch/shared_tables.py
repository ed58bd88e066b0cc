"""Find the shared tables, which have rows in several pieces, and assign each to a bucket.

A bucket is a set of shared tables that fits in memory and gives one part of the result.

Each piece has a listing on disk: its tables' fingerprints, sorted. The listings are compared one
range of fingerprints at a time, so that memory does not grow with the input. Tables fill the
buckets in the order of their home, the first piece that holds them. So a bucket reads from few
pieces, unless rows are shuffled.
"""

import hashlib
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from outsurv._batch.fingerprints import Fingerprints, KeyRuns, look_up
from outsurv._batch.staging import Staging
from outsurv._files.atomic import replacing

# The records of the files: a piece's tables, then its shared ones with their homes or buckets.
_TABLE = np.dtype([("fingerprint", "<u8"), ("rows", "<u4")])
_WITH_HOME = np.dtype([*_TABLE.descr, ("home", "<u4")])
_WITH_BUCKET = np.dtype([("fingerprint", "<u8"), ("bucket", "<u4")])
_ENTRIES_AT_ONCE = 2_000_000


@dataclass
class SharedTables:
    """The tables that one piece shares with others, which are listed in the file `path`."""

    path: Path
    own_rows: int = 0
    """The number of the piece's rows that are in no shared table."""
    shared_rows: int = 0
    buckets: range = range(0)
    """A range that includes the buckets of all the shared tables."""
    tables_digest: str = ""
    """A digest of which tables are shared."""
    file_digest: str = ""
    """A digest of the tables together with their buckets."""

    def load(self) -> tuple[Fingerprints, NDArray[np.uint32]]:
        """The shared tables' fingerprints, sorted, and their buckets."""
        placed = np.frombuffer(self.path.read_bytes(), _WITH_BUCKET)
        return placed["fingerprint"].copy(), placed["bucket"].copy()


def write_listing(runs: KeyRuns, path: Path) -> None:
    """Write the fingerprint and the number of rows of each table in a piece."""
    fingerprints, rows = runs.tables()
    entries = np.empty(len(fingerprints), _TABLE)
    entries["fingerprint"], entries["rows"] = fingerprints, rows
    with replacing(path) as temporary:
        temporary.write_bytes(entries.tobytes())


def assign_buckets(
    listings: Sequence[Path], bucket_rows: int, staging: Staging
) -> tuple[list[SharedTables], list[int]]:
    """Return the shared tables of each piece, and the number of rows in each bucket."""
    pieces = [SharedTables(staging.new_file()) for _ in listings]
    rows_by_home = _find_homes(listings, pieces)
    total, before = int(rows_by_home.sum()), rows_by_home.cumsum() - rows_by_home
    filled = np.zeros(-(-total // bucket_rows), np.int64)
    for piece in pieces:
        tables = np.frombuffer(piece.path.read_bytes() if piece.path.exists() else b"", _WITH_HOME)
        piece.tables_digest = hashlib.sha256(tables["fingerprint"].tobytes()).hexdigest()
        if not len(tables):
            continue
        # The fingerprint spreads a home's tables evenly over its stretch of all shared rows.
        row = (
            before[tables["home"]] + tables["fingerprint"] / 2.0**64 * rows_by_home[tables["home"]]
        )
        buckets = (row * (len(filled) / total)).astype(np.int64).clip(max=len(filled) - 1)
        piece.shared_rows = int(tables["rows"].sum())
        np.add.at(filled, buckets, tables["rows"].astype(np.int64))
        placed = np.empty(len(tables), _WITH_BUCKET)
        placed["fingerprint"], placed["bucket"] = tables["fingerprint"], buckets
        piece.path.write_bytes(data := placed.tobytes())
        piece.file_digest = hashlib.sha256(data).hexdigest()
        piece.buckets = range(buckets.min(), buckets.max() + 1)
    return pieces, filled.tolist()


def _find_homes(listings: Sequence[Path], pieces: Sequence[SharedTables]) -> NDArray[np.int64]:
    """Write each piece's shared tables with their homes. Return the rows that each is home to."""
    sizes = [path.stat().st_size // _TABLE.itemsize for path in listings]
    ranges = -(-sum(sizes) // _ENTRIES_AT_ONCE)
    rows_by_home, done = np.zeros(len(listings), np.int64), [0] * len(listings)
    for n in range(1, ranges + 1):
        last = np.uint64(2**64 * n // ranges - 1)
        chunks = {
            i: _read_up_to(path, done[i], last)
            for i, path in enumerate(listings)
            if done[i] < sizes[i]
        }
        repeated = _repeated([chunk["fingerprint"] for chunk in chunks.values()])
        homes = np.full(len(repeated), len(listings))
        for i, chunk in chunks.items():
            done[i] += len(chunk)
            found, at = look_up(chunk["fingerprint"], repeated)
            pieces[i].own_rows += int(chunk["rows"][~found].sum())
            if len(at):
                tables = np.empty(len(at), _WITH_HOME)
                tables["fingerprint"], tables["rows"] = repeated[at], chunk["rows"][found]
                tables["home"] = homes[at] = np.minimum(homes[at], i)
                np.add.at(rows_by_home, homes[at], tables["rows"].astype(np.int64))
                with pieces[i].path.open("ab") as file:
                    file.write(tables.tobytes())
    return rows_by_home


def _read_up_to(path: Path, start: int, last: np.uint64) -> NDArray[np.void]:
    """Read a listing from the entry `start` up to the fingerprint `last`."""
    entries = np.asarray(np.memmap(path, _TABLE, "r"))[start:]
    return entries[: bisect_right(entries["fingerprint"], last)].copy()


def _repeated(listings: list[Fingerprints]) -> Fingerprints:
    """The fingerprints that occur more than once, sorted."""
    fingerprints = np.concatenate([np.zeros(0, np.uint64), *listings])
    fingerprints.sort()
    again = fingerprints[1:] == fingerprints[:-1]
    again[1:] &= ~again[:-1]
    return np.asarray(fingerprints[1:][again])
