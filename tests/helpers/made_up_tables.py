"""Made-up life tables, and the means to write them out as files."""

import math
import re
import warnings
from collections.abc import Callable
from contextlib import contextmanager

import xlsxwriter

SINGLE = list(range(101))
ABRIDGED = [0, 1, *range(5, 90, 5)]
SEXES = ("male", "female")


def table(sex, ages=SINGLE, level=1.0):
    """A Gompertz-Makeham life table, as a row of columns for each age."""
    slope = 0.095
    base = level * (5e-5 if sex == "male" else 3e-5)
    lx = [1e5 * math.exp(-base / slope * math.expm1(slope * x) - 4e-4 * x) for x in ages]
    rows = []
    for x, end, now, later in zip(ages, [*ages[1:], ages[-1] + 5], lx, [*lx[1:], 0], strict=True):
        lived = (end - x) * (now + later) / 2
        died = now - later
        rows.append({"x": x, "end": end, "lx": now, "dx": died, "qx": died / now, "Lx": lived})
    for i, row in enumerate(rows):
        row["Tx"] = sum(later["Lx"] for later in rows[i:])
        row.update(ex=row["Tx"] / row["lx"], mx=row["dx"] / row["Lx"], px=1 - row["qx"])
        row.update(
            exposure=round(row["Lx"] * 3), deaths=round(row["dx"] * 3), last=i == len(rows) - 1
        )
    return rows


def pairs(ages=SINGLE):
    return zip(table("male", ages), table("female", ages), strict=True)


def cells(row, names):
    return [row[name] for name in names.split()]


def comma(number):
    """1.234,5678"""
    return f"{number:,.6f}".translate(str.maketrans(",.", ".,"))


def band(row, dash="-"):
    return (
        f"{row['x']}+" if row["last"] else f"{row['x']}{dash}{row['end'] - 1}" if row["x"] else "0"
    )


def text(rows, separator=","):
    def cell(value):
        return f'"{value}"' if separator in str(value) or "\n" in str(value) else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


#: Each gives {file name: bytes, text or {sheet: rows}}, with the column and ages to expect.
LAYOUTS: dict[str, tuple[Callable, str, list[int]]] = {}


def layout(value="lx", ages=SINGLE):
    def register(build):
        LAYOUTS[build.__name__] = (build, value, ages)
        return build

    return register


def write(folder, files):
    for name, content in files.items():
        if isinstance(content, dict):
            with xlsxwriter.Workbook(folder / name) as book:
                for title, rows in content.items():
                    sheet = book.add_worksheet(title)
                    for i, row in enumerate(rows):
                        sheet.write_row(i, 0, row)
        else:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in files]


def fields(line):
    return line.split(";")


@contextmanager
def warning_of(*patterns):
    """Expect a warning that matches each of the `patterns`, and no other."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    messages = [str(warning.message) for warning in caught]
    assert all(any(re.search(p, m) for p in patterns) for m in messages), messages
    assert all(any(re.search(p, m) for m in messages) for p in patterns), messages
