"""The names of columns that show people who were followed for a while, some of them still alive."""

import re
from collections.abc import Iterable

from outsurv._labels import words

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
_ENTRY = re.compile(
    r"(age|date|time)?(at|of)?(entry|enter(ed)?|t?start|begin|enrol+(ment|ed)|inclusion|recruit(ment|ed))"
    r"(age|time|date|days?|years?)?|t0|time0|(age|date)in|doe|(left)?trunc(ation)?(age|time)?"
    r"|eintritt\w*|(age|date)?d?entree|(edad|fecha)?(de)?entrada"
)
_BIRTH = re.compile(
    r"(date|year)?(of)?(birth|born)(date|day|year|dt)?|dob|dobth|geburt\w*|geboorte\w*"
    r"|\w*(naissance|nacimiento|nascimento|nascita)"
)
_SURVIVAL = re.compile(r"(is|was)?(cens|cnsr|censor(ed|ing)?)(flag|ind|indicator)?|\w+cnsr")


def _plain(name: object) -> str:
    return re.sub(r"[\W_]", "", words.fold(str(name)))


def is_exit(name: object) -> bool:
    """Whether a column is named for the end of observation, and not for death."""
    return bool(_EXIT.fullmatch(_plain(name)))


def is_entry(name: object) -> bool:
    """Whether a column is named for the start of observation."""
    has_word = {"entry", "enter", "start"} & {*words.fold(str(name)).split()}
    return bool(has_word or _ENTRY.fullmatch(_plain(name)))


def is_birth(name: object) -> bool:
    return bool(_BIRTH.fullmatch(_plain(name)))


def flags_survival(name: str) -> bool:
    """Whether a status is named for being alive or censored, so that 1 may well be no death."""
    says_alive = words.says(name, "alive") and not words.says(name, "dead", "negation")
    return says_alive or bool(_SURVIVAL.fullmatch(_plain(name)))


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
