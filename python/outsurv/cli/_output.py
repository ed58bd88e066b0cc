"""The output of a command: a table on a terminal, data in a pipe, or a file."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from outsurv._errors import DataError, check_choice
from outsurv._files.atomic import check_target
from outsurv._files.write import ENCODERS, extension, write_frame
from outsurv._options import FIGURE_FORMATS
from outsurv._shorten import some
from outsurv.cli._options import option
from outsurv.cli._terminal import note, say, tell, working

_PRINTED = ("table", "csv", "json")
TERMINAL_ROWS = 500


@dataclass(frozen=True, kw_only=True)
class Output:
    format: Annotated[
        str | None,
        option("--format", "table|csv|json", "Default: table on a terminal, and csv in a pipe."),
    ] = None
    output: Annotated[
        str | None,
        option("-o --output", "FILE", "Write a csv, parquet, json or xlsx file."),
    ] = None

    def __post_init__(self) -> None:
        if self._file is None:
            check_choice("--format", self._form, _PRINTED)
            return
        named = extension(self._file)
        if self._form not in ENCODERS:
            raise ValueError(
                f"Cannot write {self._file} as {self._form or 'a file with no extension'}. "
                f"End its name in {', '.join('.' + form for form in ENCODERS)}."
            )
        if named in ENCODERS and named != self._form:
            raise ValueError(f"--format {self.format} does not fit the name {self._file}.")
        check_target(self._file)

    @property
    def _file(self) -> str | None:
        return None if self.output == "-" else self.output

    @property
    def _form(self) -> str:
        if self.format is not None:
            return self.format.lower()
        if self._file is not None:
            return extension(self._file)
        return "table" if sys.stdout.isatty() else "csv"

    @property
    def is_table(self) -> bool:
        """Whether a person, not a program, reads standard output."""
        return self._form == "table"

    def write(
        self,
        result: pl.DataFrame,
        *,
        answer: str | None = "phi",
        title: str | None = None,
        view: Callable[[pl.DataFrame], str | None] | None = None,
    ) -> None:
        """Deliver `result`, or fail with its notes if the column `answer` has no value at all.

        For people, `title` stands above the table, and `view` may give a text to show in its place.
        """
        require_values(result, answer)
        if self.is_table:
            from outsurv.cli._text_table import table, wrapped

            limit = None if self.format else TERMINAL_ROWS
            if title:
                say(f"{wrapped(title)}\n")
            say((view and view(result)) or table(result, limit=limit))
        elif self._file is not None:
            with working("Writing"):
                write_frame(result, self._file, self._form)
            if sys.stderr.isatty():
                rows = "1 row" if result.height == 1 else f"{result.height:,} rows"
                tell(f"Wrote {rows} to {self._file}.")
        else:
            _print_data(result, self._form)
        if answer in result.columns and "note" in result.columns:
            note_gaps(result[answer].null_count(), result.height, answer)


@dataclass(frozen=True, kw_only=True)
class TableOrFigure(Output):
    output: Annotated[
        str | None,
        option(
            "-o --output",
            "FILE",
            "Write a csv, parquet, json or xlsx file, or draw a png, svg, pdf or html figure.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.figure is None:
            super().__post_init__()
        else:
            check_target(self.figure)

    @property
    def figure(self) -> str | None:
        is_figure = self.format is None and extension(self.output or "") in FIGURE_FORMATS
        return self.output if is_figure else None


def note_gaps(gaps: int, rows: int, answer: str) -> None:
    if gaps:
        verb = "has" if gaps == 1 else "have"
        note(f"{gaps:,} of {rows:,} rows {verb} no {answer}. The column `note` says why.")


def _print_data(result: pl.DataFrame, form: str) -> None:
    sys.stdout.flush()
    for piece in ENCODERS[form](result):
        if sys.stdout.isatty():
            say(piece.decode().removesuffix("\n"))
        else:
            sys.stdout.buffer.write(piece)
    sys.stdout.flush()


def require_values(result: pl.DataFrame, answer: str | None) -> None:
    if result.is_empty():
        raise DataError("There is no result: the input holds no table to work on.")
    if answer not in result.columns or result[answer].null_count() < result.height:
        return
    notes = Counter(result["note"].drop_nulls() if "note" in result.columns else ())
    reasons = some([text for text, _ in notes.most_common()], 3, " / ") or "values are missing"
    raise DataError(f"No table gives a value of {answer}: {reasons}.")
