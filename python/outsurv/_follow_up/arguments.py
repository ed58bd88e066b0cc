"""What the caller says of the records: which column is which, and what its values mean."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from typing import Any, Literal

from outsurv._errors import DataError, warn
from outsurv._files.paths import Paths
from outsurv._frames import tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.sides import Sides
from outsurv._labels import follow_up, words
from outsurv._options import By, Errors
from outsurv._read.hints import hint_usage
from outsurv._shorten import clipped, some

Source = AnyFrame | Paths
Age = float | timedelta | None
Entry = str | Literal[0] | None
Until = date | str | float | timedelta | None

TIMES = ("born", "entry", "exit")
_NAMES_IN_A_MESSAGE = 30


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """The arguments that `follow_up`, `kaplan_meier` and `plot.survival` share."""

    exit: str
    died: str
    death: Any
    entry: Entry
    born: str | None
    until: Until
    weight: str | None
    count: str | None
    sheet: str | None
    from_age: Age
    to_age: Age
    errors: Errors
    id: str | None = None
    pair: str | None = None
    sides: Sides | None
    #: The columns of `by`, less that of the sides.
    keys: Sequence[str]

    @classmethod
    def of(cls, call: Mapping[str, Any]) -> "Arguments":
        """From the `locals()` of one of those functions, which spell out their own signatures."""
        shared = {one.name: call[one.name] for one in fields(cls) if one.name in call}
        sides = Sides(call["group"], call["a"], call["b"]) if "group" in call else None
        keys = _names(call.get("by"))
        if sides:
            keys = [key for key in keys if not find([str(sides.group)], key)]
        return cls(**shared, sides=sides, keys=keys)

    @property
    def named(self) -> dict[str, str]:
        """The columns that the caller names or that are read by default, by role."""
        roles = {
            "group": self.sides.group if self.sides else None,
            "pair": self.pair,
            "id": self.id,
            "born": self.born,
            "entry": "entry" if self.entry is None else self.entry or None,
            "exit": self.exit,
            "died": self.died,
            "weight": self.weight,
            "count": self.count,
        }
        for role, name in roles.items():
            if not isinstance(name, str | None):
                raise TypeError(f"{role} must be the name of a column, not {name!r}.")
        return {role: name for role, name in roles.items() if name is not None}

    def roles(self, names: Sequence[str], origin: str) -> dict[str, str]:
        """Those of the `named` columns that are to be read from records with these `names`."""
        roles = self.named
        if self.entry in (None, "0") and find(names, roles["entry"]) is None:
            del roles["entry"]
        if self.until is not None and self.death is None:
            status = find(names, self.died)
            if status == find(names, self.exit) or (status is None and self.died == "died"):
                del roles["died"]
        used = {require(names, name, origin) for name in [*roles.values(), *self.keys]}
        self._warn_of_unused([name for name in names if name not in used], roles)
        return roles

    def _warn_of_unused(self, unused: list[str], roles: dict[str, str]) -> None:
        """Ignoring the entry or the status gives a wrong φ that looks right."""
        if "entry" not in roles and self.entry is None:
            from_zero = f"If no one enters late, give {hint_usage('entry', 0)}."
            entries = [name for name in unused if follow_up.is_entry(name)]
            if words.says(self.exit, "age"):  # Such as `age_at_diagnosis` beside `age_at_exit`.
                entries += [name for name in unused if words.says(name, "age")]
            if entries:
                warn(
                    f"The column {entries[0]!r} is not used, so everyone is at risk from 0. If it "
                    f"holds the entries, give {hint_usage('entry', entries[0])}. {from_zero}"
                )
            elif self.born is not None:
                warn(
                    "There is no column entry, so everyone is at risk from birth. Name the dates "
                    f"on which follow-up started with entry (--entry). {from_zero}"
                )
        if "died" not in roles and (status := follow_up.status_column([*unused, "exit"])):
            warn(
                f"Everyone with an exit is taken to have died, whatever the column {status!r} "
                f"says. If it holds the status, give {hint_usage('died', status)}."
            )


def find(names: Sequence[str], wanted: str) -> str | None:
    """The column named `wanted`; failing that, one that differs in case or in outer spaces."""
    alike = (name for name in names if name.strip().casefold() == wanted.strip().casefold())
    return wanted if wanted in names else next(alike, None)


def require(names: Sequence[str], wanted: str, origin: str) -> str:
    """`find`, for a column that must be there."""
    if (name := find(names, wanted)) is None:
        listed = some(names, _NAMES_IN_A_MESSAGE, show=clipped)
        advice = ""
        if wanted == "died":
            advice = (
                " Name the status with died (--died). If only the dead have an exit, give the end "
                "of the study as until (--until)."
            )
        raise DataError(f"{origin} has no column {wanted!r}. Its columns are: {listed}.{advice}")
    tidy.check_names([wanted, name])
    return name


def _names(by: By) -> list[str]:
    keys = [] if by is None else [by] if isinstance(by, str) or not isinstance(by, Iterable) else by
    keys = list(keys)
    if not all(isinstance(key, str) for key in keys):
        raise TypeError("by must be a column's name, or a list of names.")
    return list(dict.fromkeys(keys))


def codes_of(name: str) -> str:
    """The column that has the codes of a column with value labels."""
    return f"__codes of {name}"
