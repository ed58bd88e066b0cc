"""`outsurv inspect`."""

from collections.abc import Iterator
from typing import Annotated

import polars as pl

from outsurv._errors import DataError
from outsurv._files.atomic import check_target
from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read.driver import Reading
from outsurv._read.layout.writing import comment
from outsurv.cli._hints import HintFlags
from outsurv.cli._options import option
from outsurv.cli._source import Paths
from outsurv.cli._terminal import note

#: A column with more labels than this shows only its first and last few.
_LABELS = 8


def command(
    paths: Paths,
    hints: HintFlags,
    output: Annotated[
        str | None,
        option("-o --output", "FILE", "Save the layout, to edit it and give it as --layout."),
    ] = None,
) -> None:
    """The layout by which files are read, with its reasons, and the frame that results."""
    is_saved = output not in (None, "-")
    if is_saved:
        check_target(str(output))
    layout, result = Reading.of(hints.given()).inspect(paths)
    if is_saved:
        layout.save(str(output))
    else:
        print(layout)
    if not isinstance(result, DataError):
        print("\n".join(line for text in _summary(result) for line in comment(text)))
    elif not is_saved:
        raise result
    else:
        note(f"Reading fails as the layout stands. Settle the lines marked OPEN in {output}.")


def _shortened(labels: list[str]) -> str:
    return ", ".join(labels if len(labels) <= _LABELS else [*labels[:4], "...", *labels[-2:]])


def _summary(frame: pl.DataFrame) -> Iterator[str]:
    yield f"Result: {frame.height:,} rows"
    for column in frame:
        if column.name in VALUE_COLUMNS:
            given = column.drop_nulls()
            span = f"{given.min():g} to {given.max():g}" if len(given) else "no values"  # type: ignore[str-bytes-safe]
            missing = f", {column.null_count():,} missing" if column.has_nulls() else ""
            yield f"  {column.name}: {span}{missing}"
        else:
            labels = [str(label) for label in column.unique().sort()]
            yield f"  {column.name} ({len(labels):,}): {_shortened(labels)}"
