"""Parse the files of Stata, SPSS and SAS with pyreadstat. Only the worker imports this."""

import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import polars as pl
import pyreadstat

from outsurv._errors import DataError
from outsurv._files.encoding import is_utf8
from outsurv._files.statistical import readstat_times
from outsurv._files.statistical.messages import Chunk, Labels, ParseRequest

Decode = Callable[[str], str]

#: A SAS transport file states no number of rows, but is made of records of this length.
_TRANSPORT_RECORD = 80
_WESTERN, _BYTES_AS_THEY_ARE = "cp1252", "iso-8859-1"
#: The number of the format that Stata 14 brought.
_STATA_14 = 118
#: iconv's names for the encodings whose names in Python it does not know, even with hyphens.
_ICONV_NAMES = {
    **{"utf-8-sig": "utf-8", "shift_jis": "shift_jis", "mac-roman": "macintosh"},
    **{"mac-latin2": "mac-centraleurope", "iso2022_jp": "iso-2022-jp", "iso2022_kr": "iso-2022-kr"},
}
#: What ReadStat says of text that is not in the encoding that it took.
_WRONG_ENCODING = re.compile("convert string|character set|encoding", re.I)


def chunks(request: ParseRequest) -> Iterator[Chunk]:
    if request.format == "xport" and os.path.getsize(request.path) % _TRANSPORT_RECORD:
        raise ValueError("it ends within a record")
    file = _DataFile(request)
    _, about = file.read(metadataonly=True)
    decode = _utf8_or_western if _is_old_stata(request) and not request.encoding else str
    stored_names = {decode(name): name for name in about.column_names}
    if request.columns == [] or not stored_names:
        yield Chunk(pl.DataFrame(schema=dict.fromkeys(stored_names, pl.String)))
        return
    chosen = request.columns and [stored_names[name] for name in request.columns]
    names = chosen or about.column_names
    labels = _labels(about, names, file.label_sets(about), decode)
    rows, done = max(request.cells_in_a_chunk // len(names), 1), 0
    stated = about.number_rows or 0
    while True:
        columns, _ = file.read(usecols=chosen, row_offset=done, row_limit=rows)
        frame, column_cautions = _frame(
            columns, about.original_variable_types, request.format, decode
        )
        yield Chunk(frame, None, labels, file.cautions, column_cautions)
        done += frame.height
        if frame.height < rows or done == stated:
            break
    if done < stated:
        raise ValueError(f"it has {done:,} of its {stated:,} rows")


class _DataFile:
    def __init__(self, request: ParseRequest) -> None:
        reader = getattr(pyreadstat, f"read_{request.format}")
        self._read = partial(
            reader, request.path, output_format="dict", disable_datetime_conversion=True
        )
        self._request = request
        self.cautions: list[str] = []
        #: The encodings that are left to try, each with what to say if it serves.
        self._encodings = _encodings(request)

    def read(self, **options: Any) -> Any:
        """The columns and the metadata. Values that the file declares missing come as None."""
        while True:
            encoding, caution = self._encodings[0]
            try:
                found = self._read(**options, **({"encoding": encoding} if encoding else {}))
            except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
                if not (isinstance(error, UnicodeError) or _WRONG_ENCODING.search(str(error))):
                    raise
                del self._encodings[0]
                if not self._encodings:
                    raise DataError(
                        f"has text that cannot be read as {encoding or 'UTF-8'}. Name its "
                        "encoding, or save it as UTF-8."
                    ) from None
            else:
                self.cautions += [caution] if caution and caution not in self.cautions else []
                return found

    def label_sets(self, about: Any) -> Any:
        """The named sets of value labels, from the file or from the SAS catalog beside it."""
        if not (catalog := self._request.catalog):
            return about.value_labels
        try:
            return pyreadstat.read_sas7bcat(catalog, output_format="dict")[1].value_labels
        except Exception:  # The data are sound, whatever is wrong with the catalog.
            self.cautions.append(
                f"The catalog {os.path.basename(catalog)} cannot be read, so codes stand in place "
                "of their value labels"
            )
            return {}


def _encodings(request: ParseRequest) -> list[tuple[str | None, str | None]]:
    """The encodings to try in turn, with a caution for each. None is that which the file states."""
    if request.format == "por":  # It has a table of its characters in place of an encoding.
        return [(None, None)]
    if given := request.encoding:
        return [(_ICONV_NAMES.get(given, given.replace("_", "-")), None)]
    if _is_old_stata(request):
        return [(_BYTES_AS_THEY_ARE, None)]
    return [(None, None), (_WESTERN, f"The text is not UTF-8 and was read as {_WESTERN}")]


def _is_old_stata(request: ParseRequest) -> bool:
    """Before version 14, Stata states no encoding, and other programs write UTF-8 in its format."""
    with open(request.path, "rb") as file:
        release = re.match(rb"<stata_dta><header><release>(\d+)", file.read(40))
    return request.format == "dta" and not (release and int(release[1]) >= _STATA_14)


def _utf8_or_western(text: str) -> str:
    """Decode text that was read byte for byte. ReadStat itself would cut `Café` to `Caf`."""
    stored = text.encode(_BYTES_AS_THEY_ARE)
    return stored.decode() if is_utf8(stored) else stored.decode(_WESTERN, "replace")


def _frame(
    columns: dict[str, Any], displays: dict[str, str | None], file_format: str, decode: Decode
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The columns in their proper types, and a caution for each that lost a value by it."""
    typed, cautions = [], {}
    for key, values in columns.items():
        name, stored = decode(key), _series(values)
        column = readstat_times.converted(stored, displays.get(key) or "", file_format)
        if column.dtype == pl.String and decode is not str:
            column = column.replace({text: decode(text) for text in column.drop_nulls().unique()})
        if lost := column.null_count() - stored.null_count():
            cautions[name] = (
                f"Dates in {name!r} that lie outside the years 1 to 9999 were read as missing: "
                f"{lost:,}"
            )
        typed.append(column.alias(name))
    return pl.DataFrame(typed), cautions


def _labels(about: Any, names: list[str], sets: Any, decode: Decode) -> dict[str, Labels]:
    found = {}
    for name in names:
        is_text = about.readstat_variable_types[name] == "string"
        labels = sets.get(about.variable_to_label.get(name), {})
        # The text codes of a numeric column are its kinds of missing value, such as Stata's `.a`.
        found[decode(name)] = sorted(
            (code, decode(label))
            for code, label in labels.items()
            if isinstance(code, str) == is_text
        )
    return {name: labels for name, labels in found.items() if labels}


def _series(values: Any) -> pl.Series:
    series = pl.Series(values, strict=False)
    if series.dtype == pl.Null:
        return series.cast(pl.Float64)
    return series.fill_nan(None) if series.dtype.is_float() else series
