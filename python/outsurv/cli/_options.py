"""How flags are declared, and those that become options of the comparisons."""

from dataclasses import dataclass, fields
from typing import Annotated, Any


@dataclass(frozen=True)
class Flag:
    """How a parameter is typed on the command line. One without names is positional."""

    names: tuple[str, ...]
    metavar: str | None
    text: str

    @property
    def is_files(self) -> bool:
        return (self.metavar or "").endswith("...")


def option(names: str, metavar: str, text: str) -> Flag:
    """`names` are parted by spaces. A `metavar` that ends in dots stands for input files."""
    return Flag(tuple(names.split()), metavar, text)


def switch(name: str, text: str) -> Flag:
    return Flag((name,), None, text)


def argument(metavar: str, text: str) -> Flag:
    return Flag((), metavar, text)


@dataclass(frozen=True, kw_only=True)
class Flags:
    """Flags that are named as a function's options. The defaults are left to the function."""

    def given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if values.get("by"):
            values["by"] = split(values["by"])
        return {name: value for name, value in values.items() if value not in (None, [], ())}


def split(words: list[str]) -> list[str]:
    """The items of a flag that may be repeated, or given a list with commas."""
    return [part.strip() for word in words for part in word.split(",") if part.strip()]


def numbers(flag: str, words: list[str]) -> list[float]:
    """`split`, as numbers; whole ones are integers."""
    try:
        values = [float(word) for word in split(words)]
    except ValueError:
        raise ValueError(f"{flag} takes numbers, not {','.join(words)!r}.") from None
    return [int(value) if value.is_integer() else value for value in values]


By = Annotated[
    list[str] | None,
    option("--by", "COL", "A column that tells tables apart. Repeatable. Default: every key."),
]
Value = Annotated[
    str | None,
    option(
        "--value", "COL", "The column to start from. Default: the first of lx, dx, qx, mx, deaths."
    ),
]
Age = Annotated[str | None, option("--age", "COL", "The ordered column, if it is not named age.")]
Errors = Annotated[
    str | None,
    option("--errors", "raise|null", "Whether wrong data stop the run or give a row with a note."),
]


@dataclass(frozen=True, kw_only=True)
class Tables(Flags):
    """How the life tables are found in a frame."""

    by: By = None
    value: Value = None
    age: Age = None
    kind: Annotated[
        str | None,
        option("--kind", "dx|lx|qx|mx|count", "What --value holds, if its name does not say."),
    ] = None
    old_age: Annotated[
        str | None,
        option("--old-age", "kannisto", "Smooth the oldest rates as the HMD does. Needs counts."),
    ] = None
    errors: Errors = None


@dataclass(frozen=True, kw_only=True)
class Comparison(Tables):
    from_age: Annotated[
        list[str] | None,
        option(
            "--from-age",
            "N",
            "Compare those alive at this age. Repeatable, for a row each; or all.",
        ),
    ] = None
    ties: Annotated[
        str | None,
        option(
            "--ties",
            "RULE",
            "How deaths in one age interval are shared: equal (the default), proportional, "
            "proportional_by_age or refined.",
        ),
    ] = None
    measures: Annotated[
        list[str] | None,
        option(
            "--measure",
            "NAME",
            "Columns beside φ: ex, sd (the default two), iqr, gini, edagger, entropy, tie, "
            "overlap, stratification, kl, phi_normal, outsurvival_time, outsurvival_margin; "
            "or none. Repeatable.",
        ),
    ] = None
    ci: Annotated[
        float | None,
        option("--ci", "LEVEL", "Add confidence limits at a level such as 0.95. Needs deaths."),
    ] = None
    ci_method: Annotated[
        str | None, option("--ci-method", "delta|chiang|bootstrap", "How the limits are found.")
    ] = None
    draws: Annotated[int | None, option("--draws", "N", "The bootstrap's draws.")] = None
    seed: Annotated[int | None, option("--seed", "N", "The bootstrap's seed.")] = None

    def given(self) -> dict[str, Any]:
        options = super().given()
        if self.from_age == ["all"]:
            options["from_age"] = "all"
        elif self.from_age:
            ages = numbers("--from-age", self.from_age)
            options["from_age"] = ages[0] if len(ages) == 1 else ages
        if self.measures:
            options["measures"] = [name for name in split(self.measures) if name != "none"]
        return options
