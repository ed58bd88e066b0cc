"""The comparison that a run makes, with its options."""

import threading
import warnings
from collections.abc import Collection, Iterable, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

import outsurv
from outsurv._batch.splitting import Piece
from outsurv._batch.workers import Workers
from outsurv._errors import DataError, DataWarning, check_choice
from outsurv._frames.diagnose import check_labels
from outsurv._frames.tidy import has_label

# The options that each comparison needs, and those that it may have, beside the shared ones.
COMPARISONS = {
    "period": ((), ()),
    "cohort": ((), ()),
    "compare": (("group", "a", "b"), ()),
    "subgroups": (("group",), ("across",)),
}
# The filters of `warnings` belong to the process, and a Dask worker may have several threads.
_CATCHING = threading.Lock()


def checked_options(comparison: str, options: dict[str, Any]) -> dict[str, Any]:
    """`options` with their collections as lists, since each piece reads them again."""
    check_choice("comparison", comparison, COMPARISONS)
    if problem := misfit(comparison, options):
        raise TypeError(f"The comparison {comparison} {problem[0]} `{problem[1]}`.")
    return {name: _lasting(value) for name, value in options.items()}


def misfit(comparison: str, given: Collection[str]) -> tuple[str, str] | None:
    """An option that is missing, or that belongs to another comparison."""
    needed, optional = COMPARISONS[comparison]
    for name in ("group", "a", "b", "across"):
        if name in needed and name not in given:
            return "needs", name
        if name in given and name not in (*needed, *optional):
            return "takes no", name
    return None


def _lasting(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return value
    return sorted(value, key=str) if isinstance(value, Set) else list(value)


@dataclass(frozen=True)
class Job:
    """Names and options alone, since a query plan would carry this machine's path to the plugin."""

    comparison: str
    options: dict[str, Any]
    schema: pl.Schema
    keys: list[str]

    @classmethod
    def of(cls, comparison: str, options: dict[str, Any], schema: pl.Schema) -> "Job":
        """The comparison itself, given no rows, checks the options and says what the keys are."""
        empty = getattr(outsurv, comparison)(pl.LazyFrame(schema=schema), **options)
        names = empty.collect_schema().names()
        # The sexes stay together even where sex is a key, since `old_age` looks at both.
        keys = [name for name in names[: names.index("phi")] if name in schema and name != "sex"]
        return cls(comparison, options, schema, keys)

    def read(self, piece: Piece, *, keys_only: bool = False) -> pl.DataFrame:
        """The rows that take part."""
        wanted = self._sides if self.comparison == "compare" else []
        names = self.schema.names()
        if keys_only:
            # With no keys there is one table, and any column gives its length.
            names = [*self.keys, *(name for side in wanted for name in side)] or names[:1]
        frame = piece.read(pl.Schema({name: self.schema[name] for name in dict.fromkeys(names)}))
        tests = [has_label(self.schema, *label) for side in wanted for label in side.items()]
        return frame.filter(pl.any_horizontal(tests)) if tests else frame

    def check_labels(self, pieces: Sequence[Piece], workers: Workers) -> None:
        """Refuse a label that no piece has. The first piece usually settles it."""
        if not self._sides:
            return
        schema = pl.Schema({name: self.schema[name] for name in self._sides[0]})
        seen, done = pl.DataFrame(schema=schema), 0
        while done < len(pieces) and not (done and self._has_labels(seen)):
            more = pieces[done : 2 * done + 1]
            found = workers.map("Finding labels", partial(_distinct, schema), more)
            seen, done = pl.concat([seen, *found]).unique(maintain_order=True), done + len(more)
        check_labels(seen, self._sides)

    def result(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
        """With its warnings, which a remote worker would otherwise keep to itself."""
        with _CATCHING, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            result = self._compared(frame)
        return result, [str(w.message) for w in caught if issubclass(w.category, DataWarning)]

    def _compared(self, frame: pl.DataFrame) -> Any:
        compare = partial(getattr(outsurv, self.comparison), **self.options)
        try:
            return compare(frame)
        except DataError:
            if self._has_labels(frame):
                raise
        # A DataFrame that lacks a label is refused, but here other pieces have it.
        try:
            return compare(frame.lazy()).collect()
        except pl.exceptions.ComputeError as error:
            raise DataError(str(error).partition("\n\n")[0].rpartition("message: ")[2]) from None

    @property
    def _sides(self) -> list[dict[str, Any]]:
        """The label of each side, if the comparison names them."""
        if self.comparison == "compare":
            return [{self.options["group"]: self.options[side]} for side in ("a", "b")]
        by_sex = self.options.get("across", "sex") == "sex" != self.options.get("group")
        return [{"sex": "male"}, {"sex": "female"}] if by_sex and "sex" in self.schema else []

    def _has_labels(self, frame: pl.DataFrame) -> bool:
        with suppress(DataError):
            check_labels(frame, self._sides)
            return True
        return False


def _distinct(schema: pl.Schema, piece: Piece) -> pl.DataFrame:
    return piece.read(schema).to_series().unique(maintain_order=True).to_frame()
