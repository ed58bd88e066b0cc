"""Files of the Human Mortality Database and its US, Canadian and Japanese offshoots."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import PurePath

import polars as pl

from outsurv import _core
from outsurv._errors import DataError
from outsurv._files.sources import File
from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read.grid import Log, NoTableError, Table
from outsurv._read.hints import Hints, how, pick

_HEADER = re.compile(rb"^[ \t]*Year[ \t]+Age((?:[ \t]+\w+)+)[ \t]*\r?$", re.MULTILINE)
_NAME = re.compile(
    r"(?:(\w+?)[._-])?(?:([mfb])lt(per|coh)|(c?)(Deaths|Exposures|Mx|Population)5?)"
    r"(?:_(\d+x\d+))?(?:\W|$)"
)
_TITLE = re.compile(
    r"\W*(.+?)\s*,\s*(Life ?tables?|Deaths|Exposure|Death rates|Population size)"
    r"[^()\n]*\((?:(period|cohort) ?(\d+x\d+))?[^)\n]*\)\W*(Females?|Males?|Total)?",
    re.IGNORECASE,
)
_SEXES = {"m": "male", "f": "female", "b": "total", "t": "total"}
_QUANTITIES = {
    **{"deaths": "deaths", "exposures": "exposure", "exposure": "exposure"},
    **{"mx": "mx", "death rates": "mx", "population": "count", "population size": "count"},
}
_SUPERSEDED: dict[str | None, set[str | None]] = {"mx": {None}, "count": {None, "exposure", "mx"}}
_ORDER = ("population", "year", "cohort", "territory", "grouping", "sex", "age")


@dataclass(frozen=True)
class Identity:
    """What an HMD file's name and title say that it holds."""

    population: str | None
    #: None for a life table.
    quantity: str | None
    sex: str | None
    cohort: bool
    grouping: str | None


@dataclass(kw_only=True)
class HmdTable(Table):
    identity: Identity
    #: False if the file was saved in another form, and may hold repeats or further labels.
    pristine: bool = True


def identify(path: str, title: str) -> Identity | None:
    """By the file's name if that is the HMD's, since titles are less reliable; else by `title`."""
    parts = PurePath(path).parts
    name, titled = _NAME.match(parts[-1]), _TITLE.match(title[:300])
    if name and not (name[2] or name[6] or titled):  # Anyone may call a file Deaths.csv.
        name = None
    place = titled[1] if titled else None
    if parts[-2:-1] == ("STATS",) and len(parts) > 2 and re.fullmatch(r"[A-Z_\d]+", parts[-3]):
        place = parts[-3]
    sex = _SEXES[titled[5][0].lower()] if titled and titled[5] else None
    if name:
        if name[2] and sex and sex != _SEXES[name[2]]:
            sex = "conflict"
        elif name[2]:
            sex = _SEXES[name[2]]
        cohort = name[3] == "coh" or bool(name[4])
        quantity = _QUANTITIES.get((name[5] or "").lower())
        return Identity(name[1] or place, quantity, sex, cohort, name[6])
    if titled and (titled[3] or "Last modified" in title):
        cohort = (titled[3] or "").lower() == "cohort"
        return Identity(place, _QUANTITIES.get(titled[2].lower()), sex, cohort, titled[4])
    return None


def hinted(identity: Identity, path: str, hints: Hints) -> Identity:
    names = [PurePath(path).name]
    sex = pick(hints.sex, names) or identity.sex
    if sex == "conflict":
        raise DataError(
            f"The name of {path} and its title give different sexes. Say which is right, as in "
            f"{how('sex', {names[0]: 'male'})}."
        )
    return replace(
        identity,
        sex=sex,
        population=pick(hints.population, names) or identity.population,
        quantity=pick(hints.quantity, names) or identity.quantity,
        cohort=identity.cohort or (bool(hints.cohort) and not identity.grouping),
    )


def refuse_other_files(file: File) -> None:
    """A country's download also has raw input data and deaths by Lexis triangle."""
    if not file.named and re.search(r"[/\\](InputDB|DOCS)[/\\]|_lexis\.txt$", file.path):
        raise NoTableError(f"{file.path} is not one of the HMD's tables by year and age.")


def read(path: str, data: bytes, hints: Hints, log: Log) -> HmdTable | None:
    """The file's table, if it is just as the HMD writes it."""
    header = _HEADER.search(data, 0, 1024)
    if not header or hints.columns or hints.age or hints.value or hints.per or hints.skip:
        return None
    names = header[1].decode().split()
    title = data[: header.start()].decode(errors="replace").strip()
    if "\ufffd" in title:  # The general reader finds the code page.
        return None
    if not (identity := identify(path, title)) or len(set(names)) < len(names):
        return None
    identity = hinted(identity, path, hints)
    by_sex = identity.quantity and set(names) <= {"Female", "Male", "Total"}
    if not by_sex and not (identity.sex in _SEXES.values() and set(names) <= set(VALUE_COLUMNS)):
        return None
    rows = _core.parse_hmd(data, header.end(), names)
    if rows is None or (frame := pl.DataFrame(rows)).is_empty():
        return None
    keys = [pl.col("year").alias("cohort" if identity.cohort else "year")]
    if identity.population:
        keys.insert(0, pl.lit(identity.population).alias("population"))
    if frame["territory"].min() or frame["territory"].max():
        side = pl.col("territory").replace_strict({-1: "-", 1: "+"}, default=None)
        keys.append((pl.col("year").cast(pl.String) + side).alias("territory"))
    if by_sex:
        value = str(identity.quantity)
        frame = pl.concat(
            frame.select(*keys, sex=pl.lit(name.lower()), age="age", **{value: name})
            for name in names
        )
    else:
        frame = frame.select(*keys, pl.lit(identity.sex).alias("sex"), "age", *names)
    log.found(f"an HMD file, with the columns {', '.join(frame.columns)}")
    return HmdTable(frame, log, identity=identity)


def without_rivals(tables: list[Table]) -> list[Table]:
    """Leave out what a population's other files supersede, and tell its groupings apart."""
    held = defaultdict(set)
    groupings = set()
    for table in tables:
        if isinstance(table, HmdTable):
            held[table.identity.population, table.identity.cohort].add(table.identity.quantity)
            groupings.add(table.identity.grouping)
    kept = []
    for table in tables:
        if isinstance(table, HmdTable):
            it = table.identity
            if _SUPERSEDED.get(it.quantity, set()) & held[it.population, it.cohort]:
                why = "is not needed beside the same population's life tables or exposures"
                table.log.skipped = NoTableError(f"{table.log.origin} {why}.")
                continue
            if len(groupings - {None}) > 1:
                table.frame = table.frame.with_columns(grouping=pl.lit(it.grouping, pl.String))
        kept.append(table)
    return kept


def combine(tables: list[Table]) -> pl.DataFrame | None:
    """One frame, if all `tables` are the HMD's and no two can hold the same cell."""
    files = [table for table in tables if isinstance(table, HmdTable) and table.pristine]
    if len({table.identity for table in files}) < len(tables):
        return None
    groups: dict[object, dict[str | None, list[pl.DataFrame]]] = defaultdict(dict)
    for table in files:
        it = table.identity
        groups[it.population, it.cohort, it.grouping].setdefault(it.quantity, []).append(
            table.frame
        )
    frames = []
    for by_quantity in groups.values():
        whole, *others = (pl.concat(f, how="diagonal", rechunk=False) for f in by_quantity.values())
        for other in others:
            if ("territory" in whole.columns) != ("territory" in other.columns):
                return None
            whole = _beside(whole, other)
        frames.append(whole)
    frame = pl.concat(frames, how="diagonal", rechunk=False)
    return frame.select(name for name in (*_ORDER, *VALUE_COLUMNS) if name in frame.columns)


def _beside(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    keys = [name for name in _ORDER if name in left.columns]
    if left.select(keys).equals(right.select(keys)):
        return left.hstack(right.drop(keys))
    joined = left.join(right, keys, how="full", coalesce=True, nulls_equal=True)
    return joined.sort(keys)
