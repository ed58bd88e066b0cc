"""Parse R's files with rdata. Only the worker imports this.

The data frames are taken from rdata's tree of objects, since its own conversion drops value labels
and fails on the whole file for one object that it does not know.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObjectType, parse_data

from outsurv._errors import DataError
from outsurv._files.statistical.messages import Chunk, Labels, ParseRequest
from outsurv._labels import words

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
#: The package bit64 keeps integers in the bits of doubles, with the lowest for NA.
_MISSING_INT64 = np.iinfo(np.int64).min
_WESTERN = "cp1252"
#: What rdata says of the parts of R's format that it lacks: base R's namespace, a package, an
#: unset value in a function's environment, raw bytes and weak references.
_UNKNOWN_PART = re.compile(r"(247|248|250|252) is not a valid RObjectType|.*\.(RAW|WEAKREF) not")
_DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1_440, "hours": 1 / 24, "weeks": 7}


def chunks(request: ParseRequest) -> Iterator[Chunk]:
    """Each data frame and each labelled array of the file, those in lists too."""
    data = Path(request.path).read_bytes()
    parsed = _parsed(data)
    reader = _FrameFinder(request.encoding or parsed.extra.encoding)
    is_workspace = data.startswith(b"RD")
    objects = reader.pairs(parsed.object) if is_workspace else {"": parsed.object}
    for name, node in objects.items():
        yield from reader.frames(name, node)


def _parsed(data: bytes) -> Any:
    expanders = {**DEFAULT_ALTREP_MAP, b"deferred_string": _numbers_as_text}
    try:
        return parse_data(data, altrep_constructor_dict=expanders)
    except (ValueError, NotImplementedError, RecursionError) as error:
        if not isinstance(error, RecursionError) and not _UNKNOWN_PART.match(str(error)):
            raise
        raise DataError(
            "holds an R object that cannot be parsed or passed over, such as a fitted model or a "
            'function. In R, save the data alone, as in saveRDS(data, "data.rds").'
        ) from None


def _numbers_as_text(state: Any) -> tuple[Any, Any]:
    """The result of `as.character`, which R stores as the numbers. rdata spells NA as `nan`."""
    info, texts = DEFAULT_ALTREP_MAP[b"deferred_string"](state)
    numbers = state.value[0].value
    is_missing = np.ma.getmaskarray(numbers) | np.isnan(np.ma.getdata(numbers))
    pairs = zip(texts, is_missing, strict=True)
    return info, [replace(text, value=None) if missing else text for text, missing in pairs]


def _distinct_names(names: Iterable[str | None], prefix: str = "") -> list[str]:
    """Make the `names` unique, by adding the position to any that is absent or repeated."""
    distinct: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = given or f"{prefix}{position}"
        distinct[f"{name} {position}" if name in distinct else name] = None
    return list(distinct)


def _factor(levels: list[str | None], positions: pl.Series) -> pl.Series:
    kind = pl.Enum(pl.Series(levels, dtype=pl.String).drop_nulls().unique(maintain_order=True))
    return pl.Series(levels, dtype=kind).gather(positions.cast(pl.UInt32))


def _resolved(node: Any) -> Any:
    return node.referenced_object if node.info.type == RObjectType.REF else node


class _FrameFinder:
    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding or "utf-8"
        self._cautions: dict[str, None] = {}
        self._column_cautions: dict[str, str] = {}

    def pairs(self, node: Any) -> dict[str, Any]:
        """A linked list by its names, which is how R keeps attributes and a workspace."""
        found = {}
        while node is not None and node.info.type == RObjectType.LIST:
            found[self._text(_resolved(node.tag).value) or ""] = _resolved(node.value[0])
            node = node.value[1]
        return found

    def frames(self, name: str, node: Any) -> Iterator[Chunk]:
        self._cautions, self._column_cautions = {}, {}
        attributes = self.pairs(node.attributes)
        if node.info.type in _NUMBERS and "dimnames" in attributes:
            yield self._array(name, node, attributes)
        if node.info.type != RObjectType.VEC:
            return
        names = _distinct_names(self._list(attributes.get("names")) or [None] * len(node.value))
        items = dict(zip(names, map(_resolved, node.value), strict=True))
        classes = self._list(attributes.get("class"))
        if "data.frame" in classes:  # As are tibbles and data.tables.
            yield self._frame(name, items, attributes.get("row.names"))
        elif classes in ([], ["list"]):  # Not a fitted model, which holds copies of its data.
            for key, item in items.items():
                yield from self.frames(f"{name}${key}" if name else key, item)

    def _array(self, name: str, node: Any, attributes: dict[str, Any]) -> Chunk:
        """A row for each cell, with a column for each dimension and the column `value`."""
        values, sizes = self._vector(node), list(map(int, self._list(attributes["dim"])))
        if math.prod(sizes) != len(values):
            raise ValueError("an array's dimensions do not fit its length")
        dimensions = attributes["dimnames"]
        names = self._list(self.pairs(dimensions.attributes).get("names")) or [None] * len(sizes)
        columns, stride = [], 1
        for size, given in zip(sizes, dimensions.value, strict=True):
            labels = self._list(_resolved(given)) or [str(i + 1) for i in range(size)]
            # The first dimension varies fastest.
            columns.append(_factor(labels, pl.Series(np.arange(len(values)) // stride % size)))
            stride *= size
        frame = dict(
            zip(_distinct_names([*names, "value"], "Var"), [*columns, values], strict=True)
        )
        return Chunk(pl.DataFrame(frame), name or None, {}, list(self._cautions), is_array=True)

    def _frame(self, name: str, items: dict[str, Any], row_names: Any) -> Chunk:
        columns, labels = [], {}
        has_row_names = row_names is not None and row_names.info.type == RObjectType.STR
        if has_row_names and not any(words.says(key, "age") for key in items):
            items = {"row.names": row_names, **items}  # They may be the ages.
        for key, item in items.items():
            attributes = self.pairs(item.attributes)
            is_wide = self._list(attributes.get("dim"))[1:] not in ([], [1])
            if item.info.type not in (*_NUMBERS, RObjectType.STR) or is_wide:
                self._column_cautions[key] = (
                    f"Left out the column {key!r}, which is no plain vector"
                )
                continue
            column, found = self._column(key, item, attributes)
            columns.append(column.alias(key))
            if found:
                labels[key] = found
        return Chunk(
            pl.DataFrame(columns), name or None, labels, list(self._cautions), self._column_cautions
        )

    def _column(self, name: str, node: Any, attributes: dict[str, Any]) -> tuple[pl.Series, Labels]:
        classes = self._list(attributes.get("class"))
        if "integer64" in classes:
            return pl.Series(np.asarray(node.value).view(np.int64)).replace(
                _MISSING_INT64, None
            ), []
        column = self._vector(node)
        if "factor" in classes:
            return _factor(self._list(attributes.get("levels")), column - 1), []
        if "Date" in classes:
            return column.cast(pl.Int32, strict=False).cast(pl.Date), []
        if "POSIXct" in classes:
            return self._local_times(name, column, self._list(attributes.get("tzone"))), []
        if "difftime" in classes and (unit := self._list(attributes.get("units"))[0]) in _DAYS_IN:
            self._column_cautions[name] = f"Converted {name!r} from {unit} to days"
            return column * _DAYS_IN[unit], []
        # The package haven keeps SPSS's own missing values in these two.
        if codes := self._list(attributes.get("na_values")):
            column = column.replace(pl.Series(codes).drop_nulls().cast(column.dtype), None)
        if bounds := self._list(attributes.get("na_range")):
            column = column.set(column.is_between(*bounds).fill_null(False), None)
        return column, self._labels(attributes.get("labels"))

    def _local_times(self, name: str, seconds: pl.Series, zones: list[str]) -> pl.Series:
        """The times as a clock showed them in the column's time zone, which gives their dates."""
        microseconds = (seconds.cast(pl.Float64) * 1e6).cast(pl.Int64, strict=False)
        times = microseconds.cast(pl.Datetime("us"))
        if zones and zones[0]:
            with suppress(pl.exceptions.PolarsError):  # R takes more names of zones than polars.
                local = times.dt.replace_time_zone("UTC").dt.convert_time_zone(zones[0])
                return local.dt.replace_time_zone(None)
        if not (times == times.dt.truncate("1d")).all():
            self._column_cautions[name] = (
                f"{name!r} states no known time zone and was read in UTC, so a date may be off by "
                "a day; to be sure, make it a Date in R"
            )
        return times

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
