"""Find one schema that fits all the input files."""

import re
from collections.abc import Sequence

import polars as pl

from outsurv._batch.inputs import InputFile
from outsurv._errors import DataError


def common_schema(files: Sequence[InputFile]) -> pl.Schema:
    """The files' columns, each in a type that holds every file's values."""
    first = [*files[0].partition, *files[0].schema]
    for file in files:
        if odd := set(first) ^ {*file.partition, *file.schema}:
            raise DataError(
                f"{file.path} and {files[0].path} must have the same columns, "
                f"but only one has {', '.join(sorted(odd))}."
            )
    partitions = [file.partition for file in files]
    schema = pl.Schema()
    for name in first:
        types = {file.schema[name] for file in files if name in file.schema}
        if labels := [partition[name] for partition in partitions if name in partition]:
            types.add(_partition_type(labels))
        schema[name] = _supertype(name, types)
    return schema


def _partition_type(labels: Sequence[str | None]) -> pl.DataType:
    """Take folders' labels as integers only if no digit is lost: the code `01` stays text."""
    if all(label is None or re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels):
        return pl.Int64()
    return pl.String()


def _supertype(name: str, types: set[pl.DataType]) -> pl.DataType:
    types = types - {pl.Null()} or types
    if len(types) == 1:
        return types.pop()
    if all(dtype.is_integer() for dtype in types):
        return pl.Int64()
    if all(dtype.is_numeric() for dtype in types):
        return pl.Float64()
    if all(isinstance(dtype, pl.String | pl.Categorical | pl.Enum) for dtype in types):
        return pl.String()
    listed = " and ".join(sorted(map(str, types)))
    raise DataError(f"The column {name!r} is {listed} in different files. Give it one type.")
