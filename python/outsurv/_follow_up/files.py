"""Files with a row for each spell of follow-up, as one frame."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from outsurv._errors import DataError
from outsurv._files.paths import Paths
from outsurv._frames import tidy
from outsurv._labels import numbers, spaces
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv.records import _columns
from outsurv.records._registry import sex_meanings
from outsurv.records._streams import record_files

#: The column that has each row's file, as a position in `places`, and its line.
_ORIGIN = "__origin"


@dataclass(frozen=True)
class SpellFiles:
    frame: pl.DataFrame
    places: Sequence[str]

    def place(self, frame: pl.DataFrame, row: int) -> str:
        """The file and line of a row of `frame`, which is a part of this one's."""
        origin = frame[_ORIGIN][row]
        return f"{self.places[origin['file']]} {origin['line']}"


def read_spells(
    paths: Paths,
    *,
    labels: Sequence[str],
    values: Mapping[str, str],
    died: str,
    optional: Collection[str] = (),
    sex: str | None = None,
) -> SpellFiles:
    """The named columns of all files, under those names in whatever case the files have them.

    `values` are the columns of numbers, by roles such as `entry`, `exit` and `weight`. Names in
    `optional` may be absent from all files. The column `sex` is spelled out as `male` and `female`.
    """
    # The sources take the role `label` for the one that may have accents.
    all_roles = {f"label_{i}" if i else "label": name for i, name in enumerate(labels)}
    all_roles |= {"died": died, **values}
    wanted = list(all_roles.values())
    tidy.check_names(wanted)
    parts: list[pl.DataFrame] = []
    places: list[str] = []
    for file in record_files(paths):
        source = _columns.of_file(file, wanted)
        roles = {
            role: name
            for role, name in all_roles.items()
            if name not in optional or _columns.find(source.names, name)
        }
        batches = [_sound(batch, source.place) for batch in source.batches(roles)]
        if not batches:
            continue
        read = pl.concat(batches, how="diagonal_relaxed")
        part = pl.DataFrame(
            {
                name: _numbers(read[role], name, read["line"], source.place)
                if role in values
                else _labels(read[role])
                for role, name in roles.items()
            }
        )
        origin = pl.struct(file=pl.lit(len(places)), line=read["line"].cast(pl.Int64))
        if parts and (odd := {*parts[0].columns} - {_ORIGIN} ^ {*part.columns}):
            raise DataError(f"Only some of the files have a column {odd.pop()!r}.")
        parts.append(part.with_columns(origin.alias(_ORIGIN)))
        places.append(source.place)
    if not sum(part.height for part in parts):
        raise DataError("There are no records in the input.")
    frame = pl.concat(parts, how="vertical_relaxed")
    if sex is not None:
        codes = frame[sex].cast(pl.String)
        meanings = sex_meanings(codes.drop_nulls().unique().to_list(), sex)
        frame = frame.with_columns(codes.replace(meanings))
    return SpellFiles(
        frame.with_columns(_as_integers(frame[name]) for name in {*labels, died}), places
    )


def _sound(batch: pl.DataFrame, place: str) -> pl.DataFrame:
    if row := tidy.first_row(batch, pl.col("fault").is_not_null()):
        raise DataError(f"{place} {row['line']}: {row['fault']}.")
    return batch


def _labels(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return cells
    cells = cells.str.strip_chars()
    distinct = cells.drop_nulls().unique()
    blank = {text: None for text in distinct if text.lower() in ("", *numbers.MISSING_MARKS)}
    return cells.replace(spaces.respellings(distinct) | blank)


def _numbers(cells: pl.Series, name: str, lines: pl.Series, place: str) -> pl.Series:
    if cells.dtype not in TEXT_TYPES:
        return cells
    cells = cells.cast(pl.String)
    read = numbers.NumberColumn().read(cells)
    for text in cells.filter(read.is_null()).drop_nulls().unique(maintain_order=True):
        if text.strip() and not numbers.is_missing_text(text):
            line = lines.filter(cells == text)[0]
            raise DataError(f"{place} {line}: {name} must be a number, not {text[:40]!r}.")
    return read


def _as_integers(labels: pl.Series) -> pl.Series:
    """Text as integers if that loses nothing, so that years sort and compare as numbers."""
    if labels.dtype != pl.String:
        return labels
    integers = labels.cast(pl.Int64, strict=False)
    return integers if integers.cast(pl.String).equals(labels) else labels
