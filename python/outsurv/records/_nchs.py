"""The NCHS multiple-cause-of-death files: one fixed-width line for each death."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._files.paths import Paths
from outsurv.records._groupings import Grouping, grouping
from outsurv.records._streams import Stream, streams
from outsurv.records._tabulation import OLDEST, Tabulation
from outsurv.records._tally import Decoder, Tally, summed

# First and last position, counted from 1, in the layout of 2003 and later.
_POSITIONS = {
    "resident": (20, 20),
    "education": (61, 64),
    "sex": (69, 69),
    "age": (70, 73),
    "marital": (84, 84),
    "year": (102, 105),
    "cause": (146, 149),
}
_LENGTHS = (488, 490, 817)
_BLOCK, _BATCH = 1 << 20, 1 << 18  # bytes that stay in the cache; records grouped at once


def read_nchs(
    source: Paths, group: str | Grouping, *, cause: bool = False, malformed: str = "raise"
) -> Tabulation:
    """Count the deaths of US residents in NCHS multiple-cause files of 2003 and later.

    The files are streamed, and may be zipped. Ages in months, days, hours or minutes are age 0.

    Args:
        source: a path, pattern or folder, or several.
        group: `education`, `marital` or a `Grouping`.
        cause: also count by underlying cause, in a column of ICD-10 codes.
        malformed: `raise` for an error that names the line; `count` to exclude and count it.

    >>> import pathlib, tempfile
    >>> line = f"{1:>20}{61:>44}{'F1087':>9}{'W':>11}{2019:>21}".ljust(490)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "deaths.txt").write_text(line)
    ...     read_nchs(folder, "education").table.row(0)
    (2019, 'female', 87, 'degree', 1, 1.0)
    """
    groups = grouping(group)
    tally = Tally(groups.name, malformed)
    status = partial(_education if groups.name == "education" else _marital, groups)
    fields: dict[str, tuple[str, Decoder]] = {
        "resident": ("resident", {"1": "yes", "2": "yes", "3": "yes", "4": "no"}.__getitem__),
        "sex": ("sex", {"M": "male", "F": "female"}.__getitem__),
        "age": ("age", _age),
        "year": ("year", _year),
        "label": (groups.name, status),
    }
    if cause:
        fields["cause"] = ("cause", lambda code: code.strip() or None)
    positions = {name: _POSITIONS[field] for name, (field, _) in fields.items()}
    decoders = {
        name: (f"the NCHS field {field}, at position {positions[name][0]},", decoder)
        for name, (field, decoder) in fields.items()
    }
    for stream in streams(source):
        for cells in _cells(stream, positions):
            cells = tally.decode(cells, f"{stream.name}, line", decoders)
            cells = tally.exclude(cells, pl.col("resident") == "no", "non-resident")
            tally.add(summed(cells.drop("resident"), [*fields][1:]))
    return tally.result(lambda _: groups.labels)


def _matched(pattern: str, code: str) -> str:
    if not re.fullmatch(pattern, code, re.ASCII):
        raise ValueError(code)
    return code


def _year(code: str) -> int:
    return int(_matched(r"20\d\d", code))


def _age(code: str) -> int | None:
    unit, number = code[0], int(_matched(r"[124569]\d{3}", code)[1:])
    if unit in "2456":
        return 0
    if unit == "9" or number == 999:
        return None
    if number > OLDEST:
        raise ValueError(code)
    return number


def _education(groups: Grouping, code: str) -> str | None:
    _matched(r"(0\d|1[0-7]|99|  ).0|..[1-9 ]1|...2|    ", code)
    if code[3] == "0" and code[:2].strip():
        return groups.nchs.get(f"1989:{int(code[:2])}")
    return groups.nchs.get(f"2003:{code[2]}") if code[3] == "1" else None


def _marital(groups: Grouping, code: str) -> str | None:
    return groups.nchs.get(_matched("[SMWDU ]", code))


def _cells(stream: Stream, positions: dict[str, tuple[int, int]]) -> Iterator[pl.DataFrame]:
    """Batches of records, counted by the bytes of their fields."""
    offsets = np.concatenate([np.arange(first - 1, last) for first, last in positions.values()])
    # A record's key is these bytes, then its length if that is wrong, in whole 64-bit words.
    width = -(-(len(offsets) + 2) // 8) * 8
    keys, numbers, held, line, allowed = [], [], 0, 1, None
    for block in stream.blocks(_BLOCK):
        text = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(text == ord("\n"))
        starts = np.concatenate([[0], ends[:-1] + 1])
        ends -= text[ends - 1] == ord("\r")
        filled = np.flatnonzero(ends > starts)
        numbers.append(filled + line)
        line += len(ends)
        if not len(filled):
            continue
        starts, ends = starts[filled], ends[filled]
        lengths = np.minimum(ends - starts, 0xFFFF)
        if allowed is None:
            allowed = _allowed_lengths(lengths, text[ends - 1] == ord(" "))
        key = np.zeros((len(starts), width), np.uint8)
        codes = key[:, : len(offsets)]
        codes[:] = text.take(starts[:, None] + offsets, mode="clip")
        if lengths.min() <= offsets.max():
            codes[offsets >= lengths[:, None]] = ord(" ")
        key.view(np.uint16)[:, -1] = np.where(allowed[lengths], 0, lengths)
        keys.append(key)
        held += len(key)
        if held >= _BATCH:
            yield _counted(np.concatenate(keys), np.concatenate(numbers), positions)
            keys, numbers, held = [], [], 0
    if keys:
        yield _counted(np.concatenate(keys), np.concatenate(numbers), positions)


def _allowed_lengths(lengths: NDArray[np.intp], padded: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which lengths a whole record can have, to judge by the first lines of its file."""
    allowed = np.zeros(0x10000, bool)
    usual = int(np.sort(lengths)[len(lengths) // 2])
    if _POSITIONS["year"][1] <= usual < 2 * _LENGTHS[0]:  # Longer lines are records run together.
        if padded[lengths == usual].any():
            allowed[usual] = True
        else:  # Trailing blanks may have been trimmed, down to a cause of three characters.
            shortest = _LENGTHS[0] if usual >= _LENGTHS[0] else min(usual, 148)
            allowed[shortest : max(usual, _LENGTHS[-1]) + 1] = True
    allowed[[*_LENGTHS]] = True
    return allowed


def _counted(
    keys: NDArray[np.uint8], lines: NDArray[np.intp], positions: dict[str, tuple[int, int]]
) -> pl.DataFrame:
    words = {f"word{i}": word for i, word in enumerate(keys.view(np.uint64).T)}
    cells = (
        pl.DataFrame({**words, "line": lines})
        .group_by([*words])
        .agg(pl.col("line").min(), records=pl.len().cast(pl.Int64))
    )
    distinct = cells.select(*words).to_numpy(order="c").view(np.uint8)
    length = pl.lit(pl.Series(distinct.view(np.uint16)[:, -1]))
    fault = pl.format("a line of {} characters is not a whole NCHS record", length)
    columns, at = [], 0
    for name, (first, last) in positions.items():
        size = last - first + 1
        field = np.zeros((len(distinct), 4), np.uint8)
        field[:, :size] = distinct[:, at : at + size]
        numbers = pl.Series(name, field.view("<u4")[:, 0])
        texts = {n: n.to_bytes(4, "little")[:size].decode("latin-1") for n in numbers.unique()}
        columns.append(numbers.replace_strict(texts, return_dtype=pl.String))
        at += size
    return cells.drop(*words).with_columns(
        *columns, count="records", fault=pl.when(length > 0).then(fault)
    )
