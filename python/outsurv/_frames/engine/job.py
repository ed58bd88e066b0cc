"""The description of a job: what to compute, and which tables stand on each side."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from outsurv._frames.sides import Side
from outsurv._options import Errors
from outsurv._spec import Task


@dataclass
class Whole:
    """What concerns all the user's rows, for a job that sees only a part of them, as in `batch`.

    The job is told the `repeats`, and adds to the other fields.
    """

    repeats: list[str]
    """The keys that only repeat the compared column."""
    items: int = 0
    """How many sets of tables were compared."""
    choices: set[str] = field(default_factory=set)
    """The notes that are choices of method."""


_WHOLE: ContextVar[Whole | None] = ContextVar("whole", default=None)


@contextmanager
def as_part_of(whole: Whole) -> Iterator[None]:
    """Inside this block a job sees only part of the data, so skip the checks that need all."""
    token = _WHOLE.set(whole)
    try:
        yield
    finally:
        _WHOLE.reset(token)


@dataclass
class Job:
    task: Task
    sides: list[Side]
    errors: Errors = "raise"
    renamed: dict[str, str] = field(default_factory=dict)
    """Other names for some of the columns that Rust gives."""
    silent: bool = False
    """Give no warnings, as the result is for outsurv's own use."""
    omits_choices: bool = False
    """Leave the choices of method out of `note`, so that it tells only of the data."""
    offers_errors: bool = False
    """Whether the user's call and command take `errors`, so that a message may name it."""
    part_of: Whole | None = field(default_factory=_WHOLE.get)

    @property
    def split(self) -> list[str]:
        """The columns that tell the sides apart."""
        return [*dict.fromkeys(name for side in self.sides for name in (*side.labels, *side.each))]

    @property
    def against_one(self) -> bool:
        """Whether A takes every other label in turn, against B's one."""
        return len(self.sides) == 2 and bool(self.sides[0].each) and not self.sides[1].each

    def shown(self, keys: list[str]) -> list[str]:
        """The result's keys."""
        return [*keys, *(name for side in self.sides for name in side.each.values())]
