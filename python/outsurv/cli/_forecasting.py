"""The flags that choose a forecast, and years as they are typed."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from outsurv import _options
from outsurv._options import DEFAULT_MODEL, ModelName
from outsurv.cli._options import Flags, listed, option, split

LeaveOut = Annotated[
    list[str] | None,
    option("--leave-out", "YEARS", "Years not to fit: 2020..2022 or 2003,2020. Repeatable."),
]


def years(flag: str, words: list[str]) -> list[int]:
    """The years in a list of years and spans."""
    found: list[int] = []
    for word in split(words):
        span = re.fullmatch(r"(\d{1,4})(?:(?:\.\.|-|–)(\d{1,4}))?", word)
        if span is None or int(span[2] or span[1]) < int(span[1]):
            raise ValueError(f"{flag} takes years, such as 2020 or 2020..2022, not {word!r}.")
        found += range(int(span[1]), int(span[2] or span[1]) + 1)
    return found


@dataclass(frozen=True, kw_only=True)
class Forecasting(Flags):
    model: Annotated[
        str | None,
        option(
            "--model",
            "NAME",
            f"Forecasts the later years: {listed(ModelName, DEFAULT_MODEL)}.",
            get_args(ModelName),
        ),
    ] = None
    leave_out: LeaveOut = None

    def __post_init__(self) -> None:
        if self.model is not None:
            _options.check("--model", self.model, ModelName)

    def given(self) -> dict[str, Any]:
        options = super().given()
        if self.leave_out:
            options["leave_out"] = years("--leave-out", self.leave_out)
        return options
