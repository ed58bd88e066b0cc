"""Read the files of the Human Mortality Database and its US, Canadian and Japanese offshoots."""

import re
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from outsurv._core import parse_hmd
from outsurv._errors import DataError
from outsurv._files.unpack import File
from outsurv._frames.tidy import VALUE_COLUMNS
from outsurv._read.formats import cut_short
from outsurv._read.grid import HmdIdentity, HmdTable, Log, NoTableError
from outsurv._read.hints import Hints, hint_usage, pick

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
_SPAN = re.compile(rb"\n[ \t]*(\d{4}-\d{4})[ \t]")
#: Enough bytes for the last twenty rows.
_TAIL = 2048
_SEXES = {"m": "male", "f": "female", "b": "total", "t": "total"}
_QUANTITIES = {
    **{"deaths": "deaths", "exposures": "exposure", "exposure": "exposure"},
    **{"mx": "mx", "death rates": "mx", "population": "count", "population size": "count"},
}


def identify(path: str, title: str) -> HmdIdentity | None:
    """Say what an HMD file holds: by its name, or failing that by its less reliable `title`."""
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
        return HmdIdentity(name[1] or place, quantity, sex, cohort, name[6])
    if titled and (titled[3] or "Last modified" in title):
        cohort = (titled[3] or "").lower() == "cohort"
        return HmdIdentity(place, _QUANTITIES.get(titled[2].lower()), sex, cohort, titled[4])
    return None


def hinted(identity: HmdIdentity, path: str, hints: Hints) -> HmdIdentity:
    """`identity`, overruled by the hints for this file."""
    names = [PurePath(path).name]
    sex = pick(hints.sex, names) or identity.sex
    if sex == "conflict":
        raise DataError(
            f"The name of {path} and its title give different sexes. Say which is right, as in "
            f"{hint_usage('sex', {names[0]: 'male'})}."
        )
    return replace(
        identity,
        sex=sex,
        population=pick(hints.population, names) or identity.population,
        quantity=pick(hints.quantity, names) or identity.quantity,
        cohort=identity.cohort or (bool(hints.cohort) and not identity.grouping),
    )


def refuse_other_files(file: File) -> None:
    """Skip the raw input data and the deaths by Lexis triangle in a country's download."""
    if not file.named and re.search(r"[/\\](InputDB|DOCS)[/\\]|_lexis\.txt$", file.path):
        raise NoTableError(f"{file.path} is not one of the HMD's tables by year and age.")


def read(path: str, data: bytes, hints: Hints, log: Log) -> HmdTable | None:
    """The file's table, if it is just as the HMD writes it."""
    header = _HEADER.search(data, 0, 1024)
    overruled = (hints.columns, hints.age_labels, hints.age, hints.value, hints.per, hints.skip)
    if not header or any(overruled) or hints.needs_cells:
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
    rows = parse_hmd(data, header.end(), names)
    if rows is None or (frame := pl.DataFrame(rows)).is_empty():
        return None
    if not data.endswith((b"\n", b"\r")):
        lines = data[-_TAIL:].decode(errors="replace").splitlines()
        cut_short.check_last_number([line.rpartition(" ")[2] for line in lines], log)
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
    return HmdTable(frame, log, identity=identity, spans=_spans(data, header.end()))


def _spans(data: bytes, start: int) -> frozenset[str]:
    """The spans of years, if the first rows have one. Single years are not searched further."""
    if not _SPAN.search(data, start, start + _TAIL):
        return frozenset()
    return frozenset(span.decode() for span in _SPAN.findall(data, start))
