"""`outsurv subgroups --deaths FILE... --population FILE...`."""

from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, get_args

import polars as pl

from outsurv._errors import DataError, check_choice
from outsurv._frames.tidy import result_keys
from outsurv._labels import follow_up
from outsurv._options import Across
from outsurv.cli._options import Comparison, option
from outsurv.cli._output import Output
from outsurv.cli._terminal import note, working
from outsurv.cli._text_matrix import matrices, pairs_title
from outsurv.cli._text_table import table

if TYPE_CHECKING:
    from outsurv.records import Tabulation


@dataclass(frozen=True, kw_only=True)
class Records:
    death_files: Annotated[
        list[str] | None,
        option("--deaths", "FILE...", "Death records, in place of PATH: NCHS, CSV or Parquet."),
    ] = None
    population_files: Annotated[
        list[str] | None,
        option("--population", "FILE...", "Records of the living: ACS PUMS, CSV or Parquet."),
    ] = None
    weight: Annotated[
        str | None, option("--weight", "COL", "The weights of records, if they are not the ACS's.")
    ] = None
    top_age: Annotated[
        int | None,
        option("--top-age", "N", "Pool and spread the ages of the living from this one."),
    ] = None
    unknown: Annotated[
        str,
        option("--unknown", "spread|drop", "Records of unknown age or status. Default: spread."),
    ] = "spread"
    malformed: Annotated[
        str,
        option("--malformed", "raise|count", "Whether a bad line stops the run (the default)."),
    ] = "raise"

    def run(self, group: str, across: Across | None, options: Comparison, output: Output) -> None:
        from outsurv.records import matrix
        from outsurv.records._rates import first_age
        from outsurv.records._tabulation import Unknown

        if not self.death_files or not self.population_files:
            pointer = f" {follow_up.POINTER}" if self.death_files else ""
            raise ValueError(
                f"Give a PATH of life tables, or both --deaths and --population.{pointer}"
            )
        check_choice("--unknown", self.unknown, get_args(Unknown))
        unknown: Any = self.unknown
        given = options.given()
        if strays := given.keys() & {"by", "value", "kind"}:
            raise ValueError(f"--{strays.pop()} is for life tables, not for records.")
        age = given.pop("age", "age")
        with working("Reading"):
            deaths = self._read(self.death_files, group, age, living=False)
            population = self._read(self.population_files, group, age, living=True)
        ages = None if given.get("from_age") == "all" else given.get("from_age")
        start = first_age(deaths, population, min(ages) if isinstance(ages, list) else ages)
        for name, side in (("Deaths", deaths), ("Population", population)):
            note(f"{name}: {side.select(from_age=start, unknown=unknown)}.")
        with working("Comparing"):
            result = matrix(deaths, population, unknown=unknown, across=across, **given)
        output.write(
            result,
            title=pairs_title(group, across is not None),
            view=None if options.measures else lambda pairs: _view(pairs, group),
        )

    def _read(self, paths: list[str], group: str, age: str, *, living: bool) -> "Tabulation":
        """Tabulate the files with the reader that suits the first of them."""
        from outsurv import records
        from outsurv.records._columns import find, of_file
        from outsurv.records._nchs import is_nchs
        from outsurv.records._streams import record_files

        # The readers check the choices, which click gives as plain text.
        us_group: Any = group
        malformed: Any = self.malformed
        with closing(record_files(paths)) as files:
            first = next(files)
            nchs = not living and is_nchs(first)
            names = [] if nchs else of_file(first, ["sex", age, group, "AGEP", "PWGTP"]).names
        if nchs:
            return records.read_nchs(paths, us_group, malformed=malformed)
        if living and find(names, "AGEP") and not find(names, age):
            return records.read_acs(paths, us_group, top_age=self.top_age, malformed=malformed)
        if len(names) <= 1 and not living:
            raise DataError(
                f"{first.path} has neither the NCHS layout of 2003 and later, nor a line of "
                "column names separated by commas, semicolons, tabs or bars."
            )
        if not living and follow_up.status_column(names) and not find(names, age):
            raise DataError(f"{first.path} holds more than deaths. {follow_up.POINTER}")
        choices: dict[str, Any] = {"age": age, "malformed": malformed}
        if living:
            choices |= {"top_age": self.top_age}
        weight = self.weight or find(names, "weight")
        if weight and (living or find(names, weight)):
            note(f"The records of {first.path} are weighted by the column {weight}.")
            choices |= {"weight": weight}
        return records.tabulate(paths, group, **choices)


def _view(result: pl.DataFrame, group: str) -> str:
    """The matrix, then each pair's interval and life expectancies."""
    keys = result_keys(result.columns)
    details = result.select(*keys, "phi", "phi_low", "phi_high", "ex_a", "ex_b")
    return "\n\n".join(filter(None, [matrices(result, group), table(details, limit=None)]))
