"""`tabulate`: any file or frame with a row for each person."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from outsurv._frames import tidy
from outsurv._labels.natural_order import in_natural_order
from outsurv.records import _columns
from outsurv.records._streams import streams
from outsurv.records._tabulation import OLDEST, Tabulation
from outsurv.records._tally import BLANKS, Decoder, Tally, counted, whole_number

_SEXES = {
    **dict.fromkeys(("male", "m", "men", "man", "males", "1"), "male"),
    **dict.fromkeys(("female", "f", "women", "woman", "females", "2"), "female"),
    **dict.fromkeys(("u", "9")),
}


def tabulate(
    source: Any,
    group: str,
    *,
    age: str = "age",
    sex: str = "sex",
    year: str | None = None,
    weight: str | None = None,
    replicates: Sequence[str] = (),
    replicate_scale: float | None = None,
    recode: Mapping[str, Mapping[Any, Any]] | None = None,
    top_age: int | None = None,
    malformed: str = "raise",
) -> Tabulation:
    """Count individual records by year, sex, age and group.

    Args:
        source: a frame; or paths of Parquet or delimited text files, which may be zipped.
        group, age, sex, year: the columns' names. A column `year` is used if there is one.
        weight: the column of weights or person-years; without it each record counts once.
        replicates, replicate_scale: columns of replicate weights, and the factor that turns their
            summed squared deviations into a variance (4/80 for the ACS).
        recode: for a column's name, the meaning of its codes; None means unknown. Other codes
            stand as they are. Groups are ordered as they first appear here.
        top_age: ages from this one are top-coded or heaped, and are to be pooled and spread.
        malformed: `raise` for an error that names the line; `count` to exclude and count it.

    >>> people = pl.DataFrame({"sex": [1, 2, 2], "age": [71, 80, 999], "home": ["o", "r", "r"]})
    >>> tabulate(people, "home", recode={"home": {"o": "owns", "r": "rents"}, "age": {999: None}})
    3 records read = 3 used; among those used, 1 of unknown age
    """
    if replicates and (weight is None or replicate_scale is None or not replicate_scale > 0):
        raise ValueError("replicates need a weight, and a positive replicate_scale such as 4/80.")
    if top_age is not None and top_age not in range(1, 111):
        raise ValueError(f"top_age must be a whole number from 1 to 110, not {top_age!r}.")
    recode = recode or {}
    tally = Tally(group, malformed)
    fields: dict[str, tuple[str, Decoder]] = {
        "year": (year or "year", whole_number),
        "sex": (sex, lambda code: _SEXES[code.lower()]),
        "age": (age, _age),
        "label": (group, str),
    }
    if strays := {*recode} - {name for name, _ in fields.values()}:
        raise ValueError(f"recode is keyed by column name, and {strays.pop()!r} is not one in use.")
    decoders: dict[str, tuple[str, Decoder]] = {}
    for role, (name, decoder) in fields.items():
        meanings = {_plain(code): meaning for code, meaning in recode.get(name, {}).items()}
        decoders[role] = (name, partial(_recoded, meanings, decoder))
    columns = {role: name for role, (name, _) in fields.items()}
    columns |= {"count": weight} if weight else {}
    columns |= {f"replicate_{i}": name for i, name in enumerate(replicates, 1)}
    order = [str(label) for label in recode.get(group, {}).values() if label is not None]
    for place, batch in _batches(source, columns, dated=year is not None):
        if isinstance(kind := batch.schema["label"], pl.Enum):
            order += [label for label in kind.categories if label not in recode.get(group, {})]
        if "year" not in batch.columns:
            batch = batch.with_columns(year=pl.lit(None, pl.String))
        if batch.schema["age"].is_float():
            batch = batch.with_columns(pl.col("age").floor())
        tally.add(tally.decode(counted(batch, columns), place, decoders))
    return tally.result(
        lambda found: [*dict.fromkeys([*order, *in_natural_order(found)])],
        top_age=top_age,
        replicate_scale=replicate_scale,
    )


def _batches(source: Any, columns: dict[str, str], *, dated: bool) -> _columns.Batches:
    def present(names: Sequence[str]) -> dict[str, str]:
        has_year = dated or _columns.find(names, "year")
        return {role: name for role, name in columns.items() if role != "year" or has_year}

    if isinstance(source, str | os.PathLike | list | tuple | Iterator):
        for stream in streams(source):
            yield from _columns.of_file(stream, present(_columns.names_of(stream)))
    else:
        frame = tidy.as_polars(source).lazy()
        yield from _columns.of_frame(frame, present(frame.collect_schema().names()), "The frame")


def _plain(code: object) -> str:
    """One spelling for `1`, `1.0` and `01`, which differ by how a file was saved."""
    try:
        return str(whole_number(str(code)))
    except ValueError:
        return str(code).lower() if isinstance(code, bool) else str(code)


def _recoded(meanings: Mapping[str, Any], decoder: Decoder, code: str) -> Any:
    code = _plain(code)
    meaning = meanings.get(code, None if code.lower() in BLANKS else code)
    return None if meaning is None else decoder(str(meaning))


def _age(code: str) -> int:
    """Completed years; of a group such as `50-54` or `85+`, its first."""
    age = float(re.sub(r"^([0-9]+)\s*(\+|[-–]\s*[0-9]+)$", r"\1", code))
    if not 0 <= age <= OLDEST:
        raise ValueError(code)
    return int(age)
