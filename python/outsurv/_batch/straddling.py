"""Finds the tables that have rows in several pieces, and shares them out among buckets.

Each piece leaves on disk a sorted list of its tables' fingerprints. The lists are compared one
range of fingerprints at a time, so memory stays the same. Tables fill the buckets in the order of
their home, the first piece that holds them. So a bucket draws on few pieces, unless rows are
shuffled.
"""

import hashlib
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from outsurv._batch.fingerprints import Prints, Runs, look_up
from outsurv._files.atomic import replacing

_TABLE = np.dtype([("print", "<u8"), ("rows", "<u4")])
_HOMED = np.dtype([*_TABLE.descr, ("home", "<u4")])
_PLACED = np.dtype([("print", "<u8"), ("bucket", "<u4")])
_ENTRIES_AT_ONCE = 2_000_000


@dataclass
class Share:
    """What one piece has in common with others. The file `path` lists those tables."""

    path: Path
    own_rows: int = 0
    shared_rows: int = 0
    buckets: range = range(0)
    """Holds the buckets of all the shared tables."""
    tables_digest: str = ""
    digest: str = ""
    """Of the tables and their buckets."""

    def load(self) -> tuple[Prints, NDArray[np.uint32]]:
        """The shared tables' fingerprints, rising, and their buckets."""
        data = self.path.read_bytes()
        if hashlib.sha256(data).hexdigest() != self.digest:
            raise OSError(f"{self.path} was changed by another run.")
        placed = np.frombuffer(data, _PLACED)
        return placed["print"].copy(), placed["bucket"].copy()


def write_list(runs: Runs, path: Path) -> None:
    prints, rows = runs.tables()
    entries = np.empty(len(prints), _TABLE)
    entries["print"], entries["rows"] = prints, rows
    with replacing(path) as temporary:
        temporary.write_bytes(entries.tobytes())


def share_out(lists: Sequence[Path], bucket_rows: int) -> tuple[list[Share], list[int]]:
    """The share of each piece, from its list, and the number of rows in each bucket."""
    shares = [Share(path.with_suffix(f".shared{i}")) for i, path in enumerate(lists)]
    homed = _find_homes(lists, shares)
    total, before = int(homed.sum()), homed.cumsum() - homed
    filled = np.zeros(-(-total // bucket_rows), np.int64)
    for share in shares:
        tables = np.frombuffer(share.path.read_bytes() if share.path.exists() else b"", _HOMED)
        share.tables_digest = hashlib.sha256(tables["print"].tobytes()).hexdigest()
        if not len(tables):
            continue
        # The fingerprint spreads a home's tables evenly over its stretch of all shared rows.
        row = before[tables["home"]] + tables["print"] / 2.0**64 * homed[tables["home"]]
        buckets = (row * (len(filled) / total)).astype(np.int64).clip(max=len(filled) - 1)
        share.shared_rows = int(tables["rows"].sum())
        np.add.at(filled, buckets, tables["rows"].astype(np.int64))
        placed = np.empty(len(tables), _PLACED)
        placed["print"], placed["bucket"] = tables["print"], buckets
        share.path.write_bytes(data := placed.tobytes())
        share.digest = hashlib.sha256(data).hexdigest()
        share.buckets = range(buckets.min(), buckets.max() + 1)
    return shares, filled.tolist()


def _find_homes(lists: Sequence[Path], shares: Sequence[Share]) -> NDArray[np.int64]:
    """Write each piece's shared tables with their homes, and give the rows that each is home to."""
    for share in shares:
        share.path.unlink(missing_ok=True)
    sizes = [path.stat().st_size // _TABLE.itemsize for path in lists]
    ranges = -(-sum(sizes) // _ENTRIES_AT_ONCE)
    homed, done = np.zeros(len(lists), np.int64), [0] * len(lists)
    for n in range(1, ranges + 1):
        last = np.uint64(2**64 * n // ranges - 1)
        chunks = {
            i: _up_to(path, done[i], last) for i, path in enumerate(lists) if done[i] < sizes[i]
        }
        repeated = _repeated([chunk["print"] for chunk in chunks.values()])
        homes = np.full(len(repeated), len(lists))
        for i, chunk in chunks.items():
            done[i] += len(chunk)
            found, at = look_up(chunk["print"], repeated)
            shares[i].own_rows += int(chunk["rows"][~found].sum())
            if len(at):
                tables = np.empty(len(at), _HOMED)
                tables["print"], tables["rows"] = repeated[at], chunk["rows"][found]
                tables["home"] = homes[at] = np.minimum(homes[at], i)
                np.add.at(homed, homes[at], tables["rows"].astype(np.int64))
                with shares[i].path.open("ab") as file:
                    file.write(tables.tobytes())
    return homed


def _up_to(path: Path, start: int, last: np.uint64) -> NDArray[np.void]:
    entries = np.asarray(np.memmap(path, _TABLE, "r"))[start:]
    return entries[: bisect_right(entries["print"], last)].copy()


def _repeated(lists: list[Prints]) -> Prints:
    prints = np.concatenate([np.zeros(0, np.uint64), *lists])
    prints.sort()
    again = prints[1:] == prints[:-1]
    again[1:] &= ~again[:-1]
    return np.asarray(prints[1:][again])
