"""The names of columns that show people who were followed for a while, some of them still alive."""

import re
from collections.abc import Iterable

POINTER = (
    "For people who were followed for a while, of whom some are still alive, use follow_up "
    "(outsurv follow-up)."
)
_EXIT = re.compile(r"(age(at)?)?(exit|lastseen)(age|time)?|futime|follow(ed)?up(time|years|days)?")
_TIME = re.compile(
    r"(age(at)?)?(entry|enter)(age|time)?|t?(start|stop)|(surv(ival)?)?time|duration"
)
_DEATH = re.compile(r"(is|has)?(died|dead|deceased|alive|censored)|cens(or)?|vitalstatus|event")
#: These also name a marital status or a date of death, so they count only beside a time.
_MAYBE_DEATH = re.compile(r"f?u?stat(us)?|death|observed")


def _plain(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def is_exit(name: object) -> bool:
    """Whether a column is named for the end of observation, and not for death."""
    return bool(_EXIT.fullmatch(_plain(name)))


def status_column(names: Iterable[object]) -> str | None:
    """The column that tells deaths from other exits, if the names are plainly of such records."""
    plain = {_plain(name): str(name) for name in names}
    has_time = any(_EXIT.fullmatch(name) or _TIME.fullmatch(name) for name in plain)
    for name, given in plain.items():
        if _DEATH.fullmatch(name) and (has_time or "age" in plain):
            return given
        if _MAYBE_DEATH.fullmatch(name) and has_time:
            return given
    return None
