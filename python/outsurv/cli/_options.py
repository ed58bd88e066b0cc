"""How flags are declared, and those that become options of the comparisons."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Annotated, Any, cast, get_args

from outsurv import _options
from outsurv._options import DEFAULT_MEASURES, MEASURES


@dataclass(frozen=True)
class Flag:
    """How a parameter is typed on the command line. One without names is positional."""

    names: tuple[str, ...]
    metavar: str | None
    text: str
    choices: tuple[str, ...] = ()
    """What the shell offers to complete it with."""

    @property
    def is_files(self) -> bool:
        return (self.metavar or "").endswith("...")


def option(names: str, metavar: str, text: str, choices: Iterable[str] = ()) -> Flag:
    """`names` are separated by spaces. A `metavar` that ends in dots stands for input files.

    One such as `dt|e0` gives the `choices` itself.
    """
    if "|" in metavar:
        choices = metavar.split("|")
    return Flag(tuple(names.split()), metavar, text, tuple(choices))


def switch(name: str, text: str) -> Flag:
    return Flag((name,), None, text)


def argument(metavar: str, text: str, choices: Iterable[str] = ()) -> Flag:
    return Flag((), metavar, text, tuple(choices))


@dataclass(frozen=True, kw_only=True)
class Flags:
    """Flags that are named as a function's options. The defaults are left to the function."""

    def given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if values.pop("no_check", None):
            values["check"] = False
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


def either(choices: object) -> str:
    """`dt|e0`, for a `Literal` type."""
    return "|".join(get_args(choices))


def listed(choices: object, default: str | None = None) -> str:
    """`a (the default), b or c`, for a `Literal` type."""
    *others, last = (f"{n} (the default)" if n == default else n for n in get_args(choices))
    return f"{', '.join(others)} or {last}"


def across_option(text: str) -> _options.Across | None:
    """--across as the option of `subgroups`, which checks it."""
    return None if text.lower() == "none" else cast(_options.Across, text)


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
    option(
        "--errors",
        either(_options.Errors),
        "Whether wrong data stop the run or give a row with a note.",
    ),
]
ToAge = Annotated[
    float | None, option("--to-age", "N", "Stop at this age, as if all who reach it died there.")
]
NoCheck = Annotated[
    bool | None,
    switch("--no-check", "No notes on data that are unlike any human population's."),
]


@dataclass(frozen=True, kw_only=True)
class TableFlags(Flags):
    """How the life tables are found in a frame."""

    by: By = None
    value: Value = None
    age: Age = None
    kind: Annotated[
        str | None,
        option(
            "--kind", either(_options.FrameKind), "What --value holds, if its name does not say."
        ),
    ] = None
    old_age: Annotated[
        str | None,
        option(
            "--old-age",
            "kannisto",
            "Smooth the oldest rates as the HMD does. Needs counts.",
            get_args(_options.OldAge),
        ),
    ] = None
    errors: Errors = None
    no_check: NoCheck = None


@dataclass(frozen=True, kw_only=True)
class Comparison(TableFlags):
    from_age: Annotated[
        list[str] | None,
        option(
            "--from-age",
            "N",
            "Compare those alive at this age. Repeatable, for a row each; or all.",
            ["all"],
        ),
    ] = None
    to_age: ToAge = None
    ties: Annotated[
        str | None,
        option(
            "--ties",
            "RULE",
            f"How deaths in one age interval are shared: {listed(_options.Ties, 'equal')}.",
            get_args(_options.Ties),
        ),
    ] = None
    measures: Annotated[
        list[str] | None,
        option(
            "--measure",
            "NAME",
            f"Columns beside φ: {', '.join(MEASURES)}; or none. Repeatable. "
            f"Default: {' and '.join(DEFAULT_MEASURES)}.",
            [*MEASURES, "none"],
        ),
    ] = None
    suppressed: Annotated[
        float | None,
        option(
            "--suppressed",
            "N",
            "The most deaths that a hidden cell can hold, such as 9. Adds the bounds of φ.",
        ),
    ] = None
    ci: Annotated[
        float | None,
        option("--ci", "LEVEL", "Add confidence limits at a level such as 0.95. Needs deaths."),
    ] = None
    ci_method: Annotated[
        str | None, option("--ci-method", either(_options.CiMethod), "How the limits are found.")
    ] = None
    draws: Annotated[int | None, option("--draws", "N", "The random draws behind the limits.")] = (
        None
    )
    seed: Annotated[int | None, option("--seed", "N", "Makes the draws repeatable.")] = None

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


@dataclass(frozen=True, kw_only=True)
class AreaComparison(Comparison):
    smooth: Annotated[
        str | None,
        option(
            "--smooth",
            "COL",
            "Smooth the counts of the small areas in this column, and add limits to φ.",
        ),
    ] = None
