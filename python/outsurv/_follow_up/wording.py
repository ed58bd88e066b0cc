"""What the times are called in a headline or on an axis, and φ in words."""

from dataclasses import dataclass

from outsurv._follow_up.times import OLDEST
from outsurv._frames.sides import Sides
from outsurv._labels import words

#: With more of the pairs undecided, a headline says up to which age φ holds.
MANY_UNDECIDED = 0.1


@dataclass(frozen=True)
class TimeScale:
    axis: str
    #: A pattern for "by a given time".
    deadline: str

    def by(self, time: float) -> str:
        return self.deadline.format(f"{time:.4g}" if time < 1000 else f"{time:,.0f}")


DAYS = TimeScale("Days", "by day {}")


def of_dates(born: str | None, entry: object) -> TimeScale:
    """Dates are ages if they count from a birth, and not from the entry."""
    if born is None or born == (entry or "entry"):
        return TimeScale("Years since entry", "by {} years after entry")
    return TimeScale("Age (years)", "by age {}")


def of_numbers(exit: str, from_age: float, to_age: float) -> TimeScale:
    """Plain numbers are ages if the column `exit` says so, or if they start late and fit a life."""
    for unit in ("days", "weeks", "months"):
        if words.says(exit, unit):
            return TimeScale(unit.capitalize(), f"by {{}} {unit}")
    if words.says(exit, "age") or (exit.casefold() == "exit" and 0 < from_age < to_age <= OLDEST):
        return TimeScale("Age", "by age {}")
    if exit.casefold() == "exit":
        return TimeScale("Follow-up time", "by age or time {}")
    name = "" if exit.casefold() == "time" else f" ({exit})"
    return TimeScale(f"Follow-up time{name}", "by time {}")


def members(sides: Sides) -> tuple[str, str]:
    """One of A and one of B, as in "the chance that a male outlives a female"."""
    if {*map(str, sides.labels)} == {"male", "female"}:
        return f"a {sides.a}", f"a {sides.b}"
    return f"someone with {sides.group} {sides.a}", f"someone with {sides.group} {sides.b}"
