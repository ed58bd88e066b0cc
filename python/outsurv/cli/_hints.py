"""The flags that become hints to `outsurv.read`, in every command that reads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from outsurv.cli._options import Age, Flags, Value, option, switch

Repeated = list[str] | None


@dataclass(frozen=True, kw_only=True)
class HintFlags(Flags):
    layout: Annotated[
        str | None,
        option(
            "--layout", "FILE", "Reading: a layout, as from outsurv inspect -o; nothing is guessed."
        ),
    ] = None
    column: Annotated[
        Repeated,
        option(
            "--column", "HEADING=ROLE", "Reading: a column's role, as in Alive=lx or '#C=ignore'."
        ),
    ] = None
    age_label: Annotated[
        Repeated,
        option("--age-label", "LABEL=AGE", "Reading: the age that a label means, or ignore."),
    ] = None
    file_sex: Annotated[
        Repeated, option("--sex", "[NAME=]SEX", "Reading: the sex of a file, sheet or label.")
    ] = None
    file_year: Annotated[
        Repeated, option("--set-year", "[NAME=]YEAR", "Reading: the year of a file or sheet.")
    ] = None
    file_population: Annotated[
        Repeated,
        option("--set-population", "[NAME=]TEXT", "Reading: the place of a file or sheet."),
    ] = None
    quantity: Annotated[
        Repeated, option("--quantity", "[NAME=]COL", "Reading: what unnamed numbers are, as in qx.")
    ] = None
    per: Annotated[float | None, option("--per", "N", "Reading: rates are per this many.")] = None
    counted: Annotated[
        str | None,
        option(
            "--counted", "start|end", "Reading: the population is of 1 January, or 31 December."
        ),
    ] = None
    cohort: Annotated[
        bool | None,
        switch("--cohort/--no-cohort", "Reading: the years are years of birth, or not."),
    ] = None
    countries: Annotated[bool, switch("--countries", "Reading: leave out the UN's regions.")] = (
        False
    )
    age_reached: Annotated[
        bool | None,
        switch("--age-reached/--no-age-reached", "Reading: ages reached in the year, or exact."),
    ] = None
    sheet: Annotated[
        Repeated, option("--sheet", "NAME", "Reading: only this sheet; * is any text.")
    ] = None
    skip: Annotated[int | None, option("--skip", "N", "Reading: pass over the first rows.")] = None
    separator: Annotated[
        str | None, option("--separator", "CHAR", "Reading: one character, tab or space.")
    ] = None
    decimal: Annotated[str | None, option("--decimal", "MARK", "Reading: . or ,")] = None
    encoding: Annotated[str | None, option("--encoding", "NAME", "Reading: as in cp1252.")] = None
    age: Age = None
    value: Value = None

    def given(self) -> dict[str, Any]:
        if any("=" not in entry for entry in self.column or ()):
            raise ValueError("--column takes HEADING=ROLE, as in --column Alive=lx.")
        if any("=" not in entry for entry in self.age_label or ()):
            raise ValueError("--age-label takes LABEL=AGE, as in --age-label Babies=0.")
        return {
            "columns": _by_name(self.column),
            "age_labels": _by_name(self.age_label),
            "sex": _by_name(self.file_sex),
            "year": _by_name(self.file_year, _year),
            "population": _by_name(self.file_population),
            "quantity": _by_name(self.quantity),
            "sheet": self.sheet or None,
            **{name: getattr(self, name) for name in _AS_THEY_ARE},
        }


_AS_THEY_ARE = (
    "layout",
    "per",
    "counted",
    "cohort",
    "countries",
    "age_reached",
    "skip",
    "separator",
    "decimal",
    "encoding",
    "age",
    "value",
)


def _by_name(entries: Repeated, convert: Callable[[str], object] = str) -> object:
    """`NAME=VALUE` entries as a mapping; a lone `VALUE` holds for every file."""
    if not entries:
        return None
    if len(entries) == 1 and "=" not in entries[0]:
        return convert(entries[0])
    pairs = (entry.rpartition("=") for entry in entries)
    return {name or "*": convert(value) for name, _, value in pairs}


def _year(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"--set-year takes a year, not {text!r}.")
    return int(text)
