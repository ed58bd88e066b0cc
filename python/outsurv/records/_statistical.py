"""Stream records from the data files of Stata, SPSS, SAS and R."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._files.statistical import load, value_labels
from outsurv._files.statistical.messages import Chunk, Labels
from outsurv._files.unpack import File
from outsurv._shorten import quoted, some

#: Whether the caller knows a column's code, as text, and so wants it in place of its label.
KeepsCode = Callable[[str, str], bool]

#: The roles whose values are quantities. Those of the replicate weights are numbered.
_QUANTITIES = ("age", "year", "count", "weight", "replicate", "entry", "exit")


class StatisticalFile:
    """A file's records. From an R file, the data frame with most of the `wanted` names is taken."""

    def __init__(
        self, file: File, format: load.Format, wanted: Collection[str], keeps_code: KeepsCode
    ) -> None:
        self._file, self._format, self._keeps_code = file, format, keeps_code
        self._first = _best(list(load.chunks(file, format, [])), wanted, file.path)
        self.names = self._first.frame.columns

    def batches(self, columns: Mapping[str, str]) -> Iterator[pl.DataFrame]:
        """The records, with these `columns` (role → name) under their roles.

        Value labels take the place of their codes, except for a role that ends in `_code`.
        """
        done, warned = 0, set()
        for chunk in self._chunks(list(dict.fromkeys(columns.values()))):
            cautions = [*chunk.cautions, *map(chunk.column_cautions.get, columns.values())]
            labelled = {}
            for role, name in columns.items():
                # Unnamed, since polars takes a name such as `^Q.*$` for a pattern.
                codes, labels = chunk.frame[name].alias(""), self._labels(chunk, role, name)
                labelled[role] = value_labels.labelled(codes, labels)
                if shared := value_labels.told_apart(codes, labels)[1]:
                    cautions.append(
                        f"Several codes of {name!r} have one label, and count as one: "
                        f"{some(shared, 3, show=quoted)}"
                    )
            for caution in cautions:
                if caution and caution not in warned:
                    warn(f"{caution} ({self._file.path}).")
                    warned.add(caution)
            frame = pl.DataFrame(labelled)
            frame = frame.with_columns(
                pl.col(role).cast(pl.String)  # As an Enum, it would be cast to its position.
                for role, kind in frame.schema.items()
                if kind == pl.Enum and _is_quantity(role)
            )
            yield frame.with_row_index("line", done + 1).with_columns(fault=pl.lit(None, pl.String))
            done += frame.height

    def _chunks(self, names: list[str]) -> Iterator[Chunk]:
        if self._format is load.R:
            yield self._first
        else:
            with closing(load.chunks(self._file, self._format, names)) as chunks:
                yield from chunks

    def _labels(self, chunk: Chunk, role: str, name: str) -> Labels:
        labels = chunk.labels.get(name, [])
        if role.endswith("_code"):
            return []
        return [
            (code, label)
            for code, label in labels
            if not self._keeps_code(name, value_labels.spelled(code))
            and not (_is_quantity(role) and value_labels.is_remark(code, label))
        ]


def _is_quantity(role: str) -> bool:
    return role.partition("_")[0] in _QUANTITIES


def _best(frames: list[Chunk], wanted: Collection[str], path: str) -> Chunk:
    def matches(chunk: Chunk) -> int:
        names = {name.lower() for name in chunk.frame.columns}
        return len(names & {name.lower() for name in wanted})

    # An array has a row for each cell and not for each person, so it would be miscounted.
    if not (frames := [chunk for chunk in frames if not chunk.is_array]):
        raise DataError(f"{path} is an R data file that holds no data frame.")
    most = max(map(matches, frames))
    best = [chunk for chunk in frames if matches(chunk) == most]
    if len(best) > 1:
        names = some([chunk.name for chunk in best])
        raise DataError(
            f"{path} has several data frames that could be the records: {names}. "
            "Save the one that is meant in a file of its own, with saveRDS."
        )
    return best[0]
