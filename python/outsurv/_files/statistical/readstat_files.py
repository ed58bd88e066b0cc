"""Parse the files of Stata, SPSS and SAS with pyreadstat. Only the worker imports this."""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl
import pyreadstat

from outsurv._files.statistical.messages import Chunk, Labels, Request

#: A SAS transport file states no number of rows, but is made of records of this length.
_TRANSPORT_RECORD = 80
_WESTERN = "cp1252"


def chunks(request: Request) -> Iterator[Chunk]:
    if request.format == "xport" and os.path.getsize(request.path) % _TRANSPORT_RECORD:
        raise ValueError("it ends within a record")
    file = _DataFile(request)
    _, about = file.read(metadataonly=True)
    names = about.column_names if request.columns is None else request.columns
    if not names:
        yield Chunk(pl.DataFrame(schema=dict.fromkeys(about.column_names, pl.String)))
        return
    labels = _labels(about, names, request.catalog)
    rows, done = max(request.cells_in_a_chunk // len(names), 1), 0
    stated = about.number_rows or 0
    while True:
        columns, _ = file.read(usecols=request.columns, row_offset=done, row_limit=rows)
        frame = pl.DataFrame([_series(name, values) for name, values in columns.items()])
        yield Chunk(frame, None, labels, file.cautions)
        done += frame.height
        if frame.height < rows or done == stated:
            break
    if done < stated:
        raise ValueError(f"it has {done:,} of its {stated:,} rows")


class _DataFile:
    def __init__(self, request: Request) -> None:
        reader = getattr(pyreadstat, f"read_{request.format}")
        self._read = partial(reader, request.path, output_format="dict")
        # A portable SPSS file has a table of its characters in place of an encoding.
        self._takes_encoding = request.format != "por"
        self._encoding = request.encoding
        self.cautions: list[str] = []

    def read(self, **options: Any) -> Any:
        """The columns and the metadata. Values that the file declares missing come as None."""
        if self._takes_encoding:
            options["encoding"] = self._encoding
        try:
            return self._read(**options)
        except UnicodeDecodeError:
            if self._encoding:
                raise
        self._encoding = _WESTERN
        self.cautions.append(f"The text is not UTF-8 and was read as {_WESTERN}")
        return self.read(**options)


def _labels(about: Any, names: list[str], catalog: str | None) -> dict[str, Labels]:
    sets = about.value_labels
    if catalog:
        sets = pyreadstat.read_sas7bcat(catalog, output_format="dict")[1].value_labels
    found = {}
    for name in names:
        is_text = about.readstat_variable_types[name] == "string"
        labels = sets.get(about.variable_to_label.get(name), {})
        # The text codes of a numeric column are its kinds of missing value, such as Stata's `.a`.
        found[name] = sorted(item for item in labels.items() if isinstance(item[0], str) == is_text)
    return {name: labels for name, labels in found.items() if labels}


def _series(name: str, values: Any) -> pl.Series:
    series = pl.Series(name, values, strict=False)
    if series.dtype == pl.Null:
        return series.cast(pl.Float64)
    return series.fill_nan(None) if series.dtype.is_float() else series
