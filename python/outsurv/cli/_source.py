"""The input of a command: PATH..., the hints to `read`, and --where."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

import outsurv
from outsurv._options import warn_of_no_effect
from outsurv.cli._hints import Hints
from outsurv.cli._options import argument, option
from outsurv.cli._terminal import working
from outsurv.cli._where import Condition, keep

Paths = Annotated[
    list[str],
    argument("PATH...", "Files, folders, zip archives or globs."),
]
Where = Annotated[
    list[str] | None,
    option(
        "--where",
        "COL=VALUE",
        "Keep only these rows: population=Sweden,DNK or year=1950..2000; also !=, <, <=, >, >=. "
        "Repeatable.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class Source:
    paths: Paths
    where: Where = None
    hints: Hints

    def read(self) -> pl.DataFrame:
        conditions = [Condition.parse(text) for text in self.where or ()]
        with working("Reading"):
            source = self.paths[0] if len(self.paths) == 1 else self.paths
            return keep(outsurv.read(source, **self.hints.given()), conditions)

    def read_for_models(self) -> pl.DataFrame:
        """`read`, for the commands whose models choose their own columns."""
        if self.hints.value is not None:
            warn_of_no_effect(["--value"], "on this command, which picks its own columns")
        return self.read()
