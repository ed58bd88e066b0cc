"""The flags that choose two groups other than the sexes."""

from dataclasses import dataclass
from typing import Annotated, Any

import polars as pl

from outsurv.cli._options import option
from outsurv.cli._where import label


@dataclass(frozen=True, kw_only=True)
class SideFlags:
    group: Annotated[
        str | None, option("--group", "COL", "The column of the groups compared. Default: sex.")
    ] = None
    a: Annotated[str | None, option("--a", "LABEL", "Group A, a label of --group.")] = None
    b: Annotated[str | None, option("--b", "LABEL", "Group B.")] = None

    def of(self, frame: pl.DataFrame) -> dict[str, Any]:
        """The arguments `group`, `a` and `b`; none for males against females."""
        if self.a is None and self.b is None and self.group in (None, "sex"):
            return {}
        if self.a is None or self.b is None:
            raise ValueError("Name both groups, with --a and --b.")
        group = self.group or "sex"
        return {"group": group, "a": label(frame, group, self.a), "b": label(frame, group, self.b)}
