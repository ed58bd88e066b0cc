"""The NCHS multiple-cause-of-death files: one fixed-width line for each death."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._files import lines
from outsurv._files.paths import Paths
from outsurv._files.unpack import File
from outsurv.records._groupings import Grouping, GroupName, grouping
from outsurv.records._streams import record_files
from outsurv.records._tabulation import OLDEST, Tabulation
from outsurv.records._tally import Decoder, Malformed, Tally, summed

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
_LENGTHS = (488, 490, 817)  # of a whole record, in the layouts of different years
_BLOCK, _BATCH = 1 << 20, 1 << 18  # bytes that stay in the cache; records grouped at once


def read_nchs(
    source: Paths,
    group: GroupName | Grouping,
    *,
    cause: bool = False,
    malformed: Malformed = "raise",
) -> Tabulation:
    """Count the deaths of US residents in NCHS multiple-cause files of 2003 and later.

    The files are streamed, and may be zipped or compressed. Ages in months, days, hours or
    minutes are age 0.

    Args:
        source: a path, pattern or folder, or several.
        group: `education`, `marital` or a `Grouping`.
        cause: also count by underlying cause, in a column of ICD-10 codes.
        malformed: `raise` for an error that names the line; `count` to exclude and count it.

    Returns:
        A `Tabulation`, which holds the counts and the account of the records.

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
    for file in record_files(source):
        for cells in _cells(file, positions):
            cells = tally.decode(cells, f"{file.path}, line", decoders)
            cells = tally.exclude(cells, pl.col("resident") == "no", "non-resident")
            tally.add(summed(cells.drop("resident"), [*fields][1:]))
    return tally.result(lambda _: groups.labels)


def is_nchs(file: File) -> bool:
    """Whether a line near the top has a sex, an age and a year where the NCHS puts them."""
    if file.head(4) == b"PAR1":
        return False
    patterns = {"sex": rb"[MF]", "age": rb"[124569]\d{3}", "year": rb"20\d\d"}

    def has(line: bytes, field: str) -> bool:
        first, last = _POSITIONS[field]
        return bool(re.fullmatch(patterns[field], line[first - 1 : last]))

    top = next(lines.blocks(file, 1 << 16), b"").splitlines()
    return any(all(has(line, field) for field in patterns) for line in top)


def _matched(pattern: str, code: str) -> str:
    if not re.fullmatch(pattern, code, re.ASCII):
        raise ValueError(code)
    return code


def _year(code: str) -> int:
    return int(_matched(r"20\d\d", code))


def _age(code: str) -> int | None:
    """The first digit is the unit: 1 for years, 2 to 6 for shorter ones, 9 for not stated."""
    unit, number = code[0], int(_matched(r"[124569]\d{3}", code)[1:])
    if unit in "2456":
        return 0
    if unit == "9" or number == 999:
        return None
    if number > OLDEST:
        raise ValueError(code)
    return number


def _education(groups: Grouping, code: str) -> str | None:
    """The last digit says which code holds: 0 that of 1989, 1 that of 2003, 2 neither."""
    _matched(r"(0\d|1[0-7]|99|  ).0|..[1-9 ]1|...2|    ", code)
    if code[3] == "0" and code[:2].strip():
        return groups.nchs.get(f"1989:{int(code[:2])}")
    return groups.nchs.get(f"2003:{code[2]}") if code[3] == "1" else None


def _marital(groups: Grouping, code: str) -> str | None:
    """U is unknown, and N is for a state whose certificate does not ask."""
    return groups.nchs.get(_matched("[SMWDUN ]", code))


def _cells(file: File, positions: dict[str, tuple[int, int]]) -> Iterator[pl.DataFrame]:
    """Batches of records, counted by the bytes of their fields."""
    offsets = np.concatenate([np.arange(first - 1, last) for first, last in positions.values()])
    # A record's key is these bytes, then its length if that is wrong, in whole 64-bit words.
    width = -(-(len(offsets) + 2) // 8) * 8
    keys, numbers, held, line, allowed = [], [], 0, 1, None
    for block in lines.blocks(file, _BLOCK):
        text = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(text == ord("\n"))
        starts = np.concatenate([[0], ends[:-1] + 1])
        ends -= text[ends - 1] == ord("\r")
        filled = np.flatnonzero(_are_records(block, starts, ends))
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


def _are_records(
    block: bytes, starts: NDArray[np.intp], ends: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Which lines are neither blank nor comments."""
    text = np.frombuffer(block, np.uint8)
    records: NDArray[np.bool_] = (ends > starts) & (text[starts] != ord("#"))
    # Records begin with blanks too, so only lines without a sex are worth a closer look.
    sex = text[np.minimum(starts + _POSITIONS["sex"][0], ends) - 1]
    for i in np.flatnonzero(records & (sex <= ord(" "))):
        records[i] = not block[starts[i] : ends[i]].isspace()
    return records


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
    keys: NDArray[np.uint8], line_numbers: NDArray[np.intp], positions: dict[str, tuple[int, int]]
) -> pl.DataFrame:
    """Count the records that have each key, and split the distinct keys back into fields."""
    words = {f"word{i}": word for i, word in enumerate(keys.view(np.uint64).T)}
    cells = (
        pl.DataFrame({**words, "line": line_numbers})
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
