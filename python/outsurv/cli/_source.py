"""The input of a command: PATH..., the hints to `read`, and --where."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import polars as pl

from outsurv.cli._hints import HintFlags
from outsurv.cli._options import argument, option
from outsurv.cli._terminal import working
from outsurv.cli._where import Condition, keep

if TYPE_CHECKING:
    from outsurv._read.origin import Origin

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
    hints: HintFlags

    def read(self) -> pl.DataFrame:
        return self.read_with_origin()[0]

    def read_with_origin(self) -> tuple[pl.DataFrame, "Origin"]:
        """The frame, and what else its files say."""
        from outsurv._read.driver import read_with_origin

        conditions = [Condition.parse(text) for text in self.where or ()]
        with working("Reading"):
            source = self.paths[0] if len(self.paths) == 1 else self.paths
            frame, origin = read_with_origin(source, self.hints.given())
            return keep(frame, conditions), origin
