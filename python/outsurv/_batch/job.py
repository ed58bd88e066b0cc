"""The comparison that a run makes, with its options."""

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import polars as pl

from outsurv._analyses.compare import BY_NAME
from outsurv._batch.splitting import Piece
from outsurv._batch.workers import Workers
from outsurv._errors import check_choice, collecting
from outsurv._frames import companions
from outsurv._frames.engine.job import Whole, as_part_of
from outsurv._frames.labels import as_in, with_exact_label
from outsurv._frames.sides import SEXES, Sides, crosses_sexes
from outsurv._frames.tidy import result_keys
from outsurv._options import Across, ComparisonName, Options, seed

# The options that each comparison needs, and those that it may have, beside the shared ones.
COMPARISONS: dict[ComparisonName, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "period": ((), ()),
    "cohort": ((), ()),
    "compare": (("group", "a", "b"), ()),
    "subgroups": (("group",), ("across",)),
    "against": (("group", "reference"), ()),
}


class BatchOptions(Options, total=False):
    """The arguments of any comparison, but for its frame."""

    group: str
    a: Any
    b: Any
    reference: Any
    across: Across | None


def checked_options(comparison: ComparisonName, options: Mapping[str, Any]) -> dict[str, Any]:
    """`options` with their collections as lists, since each piece reads them again."""
    check_choice("comparison", comparison, COMPARISONS)
    if problem := misfit(comparison, options):
        raise TypeError(f"The comparison {comparison} {problem[0]} `{problem[1]}`.")
    if not isinstance(options.get("seed"), int | None):  # A Generator cannot go in the manifest.
        options = {**options, "seed": seed(options["seed"])}
    return {name: _reusable(value) for name, value in options.items()}


def misfit(comparison: ComparisonName, given: Collection[str]) -> tuple[str, str] | None:
    """An option that is missing, or that belongs to another comparison."""
    needed, optional = COMPARISONS[comparison]
    for name in ("group", "a", "b", "reference", "across"):
        if name in needed and name not in given:
            return "needs", name
        if name in given and name not in (*needed, *optional):
            return "takes no", name
    return None


def _reusable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return value
    return sorted(value, key=str) if isinstance(value, Set) else list(value)


@dataclass(frozen=True)
class BatchJob:
    """A comparison by name and options. Workers get no query plan, which may hold local paths."""

    comparison: ComparisonName
    options: dict[str, Any]
    schema: pl.Schema
    keys: list[str]
    """The columns whose rows must be compared together."""
    repeats: list[str] = field(default_factory=list)
    """The columns that only repeat the compared one, as a label's code does."""

    @classmethod
    def of(
        cls, comparison: ComparisonName, options: dict[str, Any], schema: pl.Schema
    ) -> "BatchJob":
        """The comparison itself, given no rows, checks the options and says what the keys are."""
        empty = BY_NAME[comparison](pl.LazyFrame(schema=schema), **options)
        names = empty.collect_schema().names()
        # The sexes stay together even where sex is a key, since `old_age` looks at both.
        group = options.get("group", "sex")
        keys = [
            name for name in result_keys(names) if name in schema and name not in ("sex", group)
        ]
        if companions.crosses_borders(keys, [group]):
            keys.remove("territory")
        return cls(comparison, options, schema, keys)

    def read(self, piece: Piece, *, keys_only: bool = False) -> pl.DataFrame:
        """The rows that take part."""
        # `compare` leaves out the rows of other labels.
        sides = self._sides if self.comparison == "compare" else None
        names = self.schema.names()
        if keys_only:
            # With no keys there is one table, and any column gives its length.
            names = [*self.keys, *([sides.group] if sides else [])] or names[:1]
        frame = piece.read(pl.Schema({name: self.schema[name] for name in dict.fromkeys(names)}))
        return frame.filter(sides.is_on_either(self.schema)) if sides else frame

    def with_repeats(self, pieces: Sequence[Piece], workers: Workers) -> "BatchJob":
        """The job with its `repeats` found. The first piece usually shows that there are none."""
        group = self.options.get("group", "sex")
        suspects = companions.candidates(group, self.keys) if self.options.get("by") is None else []
        seen, done = pl.DataFrame(), 0
        while suspects and done < len(pieces):
            schema = pl.Schema({name: self.schema[name] for name in (group, *suspects)})
            more = pieces[done : 2 * done + 1]
            found = workers.map("Checking keys", partial(_distinct, schema), more)
            seen, done = (
                pl.concat([seen.select(*schema), *found] if done else found),
                done + len(more),
            )
            if self.comparison == "compare" and self._sides:
                seen = seen.filter(self._sides.is_on_either(self.schema))
            suspects = [key for key in suspects if companions.is_one_to_one(seen, group, key)]
        repeats = companions.repeating(seen, [group], suspects)
        return replace(self, keys=[key for key in self.keys if key not in repeats], repeats=repeats)

    def with_own_labels(self, pieces: Sequence[Piece], workers: Workers) -> "BatchJob":
        """The job with its places named as the data name them. An absent label is refused.

        The first piece usually has the labels, and then no other is read.
        """
        sides = self._sides
        if not sides:
            return self
        schema = pl.Schema({sides.group: self.schema[sides.group]})
        seen, done = pl.DataFrame(schema=schema), 0
        while done < len(pieces) and not all(
            with_exact_label(seen.to_series(), label).any() for label in sides.labels
        ):
            more = pieces[done : 2 * done + 1]
            found = workers.map("Finding labels", partial(_distinct, schema), more)
            seen, done = pl.concat([seen, *found]).unique(maintain_order=True), done + len(more)
        sides.check(seen)
        given = {"a", "b", "reference"} & self.options.keys()
        own = {name: as_in(seen.to_series(), self.options[name]) for name in given}
        return replace(self, options=self.options | own)

    def result(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, Whole, list[str]]:
        """The result, and its warnings, which a remote worker would otherwise keep to itself."""
        with collecting() as said, as_part_of(whole := Whole(self.repeats)):
            result = BY_NAME[self.comparison](frame, **self.options)
        return result, whole, said

    @property
    def _sides(self) -> Sides | None:
        """The two labels that are compared, if the comparison names any."""
        if self.comparison == "compare":
            return Sides(self.options["group"], self.options["a"], self.options["b"])
        if self.comparison == "against":
            return Sides(
                self.options["group"], self.options["reference"], self.options["reference"]
            )
        across = self.options.get("across", "sex")
        return SEXES if crosses_sexes(self.schema, self.options.get("group"), across) else None


def _distinct(schema: pl.Schema, piece: Piece) -> pl.DataFrame:
    return piece.read(schema).unique(maintain_order=True)
