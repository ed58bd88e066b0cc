"""Parse R's files with rdata. Only the worker imports this.

The data frames are taken from rdata's tree of objects, since its own conversion drops value labels
and fails on the whole file for one object that it does not know.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from rdata.parser import CharFlags, RObjectType, parse_data

from outsurv._files.statistical.messages import Chunk, Labels, Request
from outsurv._labels import words

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
#: The package bit64 keeps integers in the bits of doubles, with the lowest for NA.
_MISSING_INT64 = np.iinfo(np.int64).min
_WESTERN = "cp1252"


def chunks(request: Request) -> Iterator[Chunk]:
    """Each data frame of the file, those in lists too."""
    data = Path(request.path).read_bytes()
    parsed = parse_data(data)
    reader = _Reader(request.encoding or parsed.extra.encoding)
    is_workspace = data.startswith(b"RD")
    objects = reader.pairs(parsed.object) if is_workspace else {"": parsed.object}
    for name, node in objects.items():
        yield from reader.frames(name, node)


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type == RObjectType.REF else node


class _Reader:
    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding or "utf-8"
        self._cautions: dict[str, None] = {}

    def pairs(self, node: Any) -> dict[str, Any]:
        """A linked list by its names, which is how R keeps attributes and a workspace."""
        found = {}
        while node is not None and node.info.type == RObjectType.LIST:
            found[self._text(_resolved(node.tag).value) or ""] = _resolved(node.value[0])
            node = node.value[1]
        return found

    def frames(self, name: str, node: Any) -> Iterator[Chunk]:
        if node.info.type != RObjectType.VEC:
            return
        attributes = self.pairs(node.attributes)
        names = self._list(attributes.get("names")) or [None] * len(node.value)
        items = {}
        for position, (key, item) in enumerate(zip(names, node.value, strict=True), 1):
            key = key or str(position)
            items[f"{key} {position}" if key in items else key] = _resolved(item)
        classes = self._list(attributes.get("class"))
        if "data.frame" in classes:  # As are tibbles and data.tables.
            yield self._frame(name, items, attributes.get("row.names"))
        elif classes in ([], ["list"]):  # Not a fitted model, which holds copies of its data.
            for key, item in items.items():
                yield from self.frames(f"{name}${key}" if name else key, item)

    def _frame(self, name: str, items: dict[str, Any], row_names: Any) -> Chunk:
        self._cautions = {}
        columns, labels = [], {}
        has_row_names = row_names is not None and row_names.info.type == RObjectType.STR
        if has_row_names and not any(words.says(key, "age") for key in items):
            items = {"row.names": row_names, **items}  # They may be the ages.
        for key, item in items.items():
            attributes = self.pairs(item.attributes)
            is_wide = self._list(attributes.get("dim"))[1:] not in ([], [1])
            if item.info.type not in (*_NUMBERS, RObjectType.STR) or is_wide:
                self._cautions[f"Left out the column {key!r}, which is no plain vector"] = None
                continue
            column, found = self._column(item, attributes)
            columns.append(column.alias(key))
            if found:
                labels[key] = found
        return Chunk(pl.DataFrame(columns), name or None, labels, list(self._cautions))

    def _column(self, node: Any, attributes: dict[str, Any]) -> tuple[pl.Series, Labels]:
        classes = self._list(attributes.get("class"))
        if "integer64" in classes:
            return pl.Series(np.asarray(node.value).view(np.int64)).replace(
                _MISSING_INT64, None
            ), []
        column = self._vector(node)
        if "factor" in classes:
            levels = self._list(attributes.get("levels"))
            kind = pl.Enum(
                pl.Series(levels, dtype=pl.String).drop_nulls().unique(maintain_order=True)
            )
            return pl.Series(levels, dtype=kind).gather((column - 1).cast(pl.UInt32)), []
        if "Date" in classes:
            return column.cast(pl.Int32, strict=False).cast(pl.Date), []
        if "POSIXct" in classes:
            microseconds = (column.cast(pl.Float64) * 1e6).cast(pl.Int64, strict=False)
            return microseconds.cast(pl.Datetime("us")), []
        # The package haven keeps SPSS's own missing values in these two.
        if codes := self._list(attributes.get("na_values")):
            column = column.replace(pl.Series(codes).drop_nulls().cast(column.dtype), None)
        if bounds := self._list(attributes.get("na_range")):
            column = column.set(column.is_between(*bounds).fill_null(False), None)
        return column, self._labels(attributes.get("labels"))

    def _labels(self, node: Any) -> Labels:
        """The value labels of the packages haven and labelled: codes, named by their labels."""
        if node is None:
            return []
        names = self._list(self.pairs(node.attributes).get("names"))
        pairs = zip(self._list(node), names, strict=False)
        return sorted((code, label) for code, label in pairs if code is not None and label)

    def _list(self, node: Any) -> list[Any]:
        if node is None or node.info.type not in (*_NUMBERS, RObjectType.STR):
            return []
        return self._vector(node).to_list()

    def _vector(self, node: Any) -> pl.Series:
        if node.info.type == RObjectType.STR:
            return pl.Series([self._text(item) for item in node.value], dtype=pl.String)
        values = pl.Series(np.ma.getdata(node.value))
        if node.info.type == RObjectType.REAL:
            return values.cast(pl.Float64).fill_nan(None)
        return values.set(pl.Series(np.ma.getmaskarray(node.value)), None)

    def _text(self, node: Any) -> str | None:
        stored: bytes | None = node.value
        if stored is None:
            return None
        if stored.isascii():
            return stored.decode()
        if node.info.gp & CharFlags.LATIN1:  # By which R means the code page of Windows.
            return stored.decode(_WESTERN, errors="replace")
        try:
            return stored.decode("utf-8" if node.info.gp & CharFlags.UTF8 else self._encoding)
        except (UnicodeError, LookupError):
            self._cautions[f"The text is not {self._encoding} and was read as {_WESTERN}"] = None
            return stored.decode(_WESTERN, errors="replace")
