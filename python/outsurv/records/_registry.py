"""`tabulate`: any file or frame with a row for each person."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from outsurv._errors import warn
from outsurv._frames import tidy
from outsurv._labels import ages, follow_up, numbers, sexes, spaces, words
from outsurv._labels.natural_order import in_natural_order
from outsurv._shorten import quoted, some
from outsurv.records import _columns
from outsurv.records._streams import record_files
from outsurv.records._tabulation import OLDEST, Tabulation
from outsurv.records._tally import Decoder, Malformed, Tally, counted, whole_number
from outsurv.records._top_coding import check_top_age

#: A person has one sex, so the code that tables use for both sexes means unknown (ISO 5218).
_UNKNOWN_SEXES = ("unknown", "u", "9")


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
    malformed: Malformed = "raise",
) -> Tabulation:
    """Count individual records by year, sex, age and group.

    Args:
        source: a frame; or paths of Parquet, Arrow, text, Stata, SPSS, SAS or R files, which may be
            zipped or compressed. Ages and sexes may be written in any way that `outsurv.read`
            takes.
        group, age, sex, year: the columns' names. A column `year` is used if there is one.
        weight: the column of weights or person-years; without it each record counts once.
        replicates, replicate_scale: columns of replicate weights, and the factor that turns their
            summed squared deviations into a variance (4/80 for the ACS).
        recode: for a column's name, the meaning of its codes; None means unknown. Other codes stand
            as they are. Groups are ordered as they first appear here.
        top_age: ages from this one are top-coded or heaped, and are to be pooled and spread.
        malformed: `raise` for an error that names the line; `count` to exclude and count it.

    Returns:
        A `Tabulation`, which holds the counts and the account of the records.

    >>> people = pl.DataFrame({"sex": [1, 2, 2], "age": [71, 80, 999], "home": ["o", "r", "r"]})
    >>> tabulate(people, "home", recode={"home": {"o": "owns", "r": "rents"}, "age": {999: None}})
    3 records read = 3 used; among those used, 1 of unknown age
    """
    if replicates and (weight is None or replicate_scale is None or not replicate_scale > 0):
        raise ValueError("replicates need a weight, and a positive replicate_scale such as 4/80.")
    check_top_age(top_age)
    recode = recode or {}
    tally = Tally(group, malformed)
    fields: dict[str, tuple[str, Decoder]] = {
        "year": (year or "year", _year),
        "sex": (sex, partial(_sex, sex)),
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
    regrouped = set(map(_plain, recode.get(group, {})))
    unresolved = []
    for records in _sources(source, columns.values(), recode):
        if status := follow_up.status_column(records.names):
            warn(f"Every record counts, whatever its column {status!r} says. {follow_up.POINTER}")
        if year is None and not _columns.find(records.names, "year"):
            present = {role: name for role, name in columns.items() if role != "year"}
        else:
            present = columns
        parts = []
        for batch in records.batches(present):
            if isinstance(kind := batch.schema["label"], pl.Enum):
                order += [label for label in kind.categories if _plain(label) not in regrouped]
            if "year" not in batch.columns:
                batch = batch.with_columns(year=pl.lit(None, pl.String))
            if batch.schema["age"].is_float():
                batch = batch.with_columns(pl.col("age").floor())
            parts.append(tally.decode(counted(batch, columns), records.place, decoders))
        # Files may differ in language, but one of a single sex is read in the light of the rest.
        if len(_sexes_in(parts)) > 1:
            tally.add(*_with_sexes_spelled_out(parts, sex))
        else:
            unresolved += parts
    tally.add(*_with_sexes_spelled_out(unresolved, sex))
    result = tally.result(
        lambda found: [*dict.fromkeys([*order, *in_natural_order(found)])],
        top_age=top_age,
        replicate_scale=replicate_scale,
    )
    warn_of_respellings(group, result.table[group].drop_nulls().unique().sort())
    return result


def warn_of_respellings(column: str, labels: Iterable[str]) -> None:
    """Warn if some of a column's distinct `labels` differ only in their case or accents."""
    alike = defaultdict(list)
    for label in labels:
        letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", label))
        alike[letters.casefold()].append(label)
    if sets := [" and ".join(map(quoted, same)) for same in alike.values() if len(same) > 1]:
        warn(
            f"{column!r} has labels that differ only in case or accents, and they were kept apart: "
            f"{some(sets, 3, '; ')}. If they mean the same, give them one spelling."
        )


def _sources(
    source: Any, wanted: Collection[str], recode: Mapping[str, Mapping[Any, Any]]
) -> Iterator[_columns.RecordSource]:
    # A code that is recoded must not give way to its value label.
    recoded = {(name.lower(), _plain(code)) for name, codes in recode.items() for code in codes}
    if isinstance(source, str | os.PathLike | list | tuple | Iterator):
        for file in record_files(source):
            yield _columns.of_file(file, wanted, lambda name, code: (name.lower(), code) in recoded)
    else:
        yield _columns.FrameSource(tidy.as_polars(source).lazy(), "The frame")


def _plain(code: object) -> str:
    """One spelling for `1`, `1.0` and `01`, which differ by how a file was saved."""
    text = spaces.plain(unicodedata.normalize("NFC", str(code)))
    try:
        return str(whole_number(text))
    except ValueError:
        return text.lower() if isinstance(code, bool) else text


def _recoded(meanings: Mapping[str, Any], decoder: Decoder, code: str) -> Any:
    """Decode what the user's `recode` makes of `code`, or else the code itself."""
    code = _plain(code)
    meaning = meanings.get(code, None if code.lower() in numbers.MISSING_MARKS else code)
    return None if meaning is None else decoder(str(meaning))


def _year(code: str) -> int | None:
    return None if numbers.is_missing_text(code) else whole_number(code)


def _sex(heading: str, code: str) -> str | None:
    """`male`, `female`, or an initial or code that `_with_sexes_spelled_out` will read."""
    if code.lower() in sexes.initials(heading):
        return code.lower()
    label = sexes.sex_label(code)
    if label in _UNKNOWN_SEXES:
        return None
    if label is None or sexes.meanings([label]).get(label, label) == "total":
        raise ValueError(code)
    return label


def _sexes_in(parts: list[pl.DataFrame]) -> set[str]:
    return {label for part in parts for label in part["sex"].drop_nulls().unique()}


def _with_sexes_spelled_out(parts: list[pl.DataFrame], heading: str) -> list[pl.DataFrame]:
    labels = _sexes_in(parts)
    legend = sexes.legend(heading, labels)
    if assumed := sexes.assumption(labels - legend.keys()):
        warn(f"{assumed}; for Spanish, recode V as male and M as female.")
    meanings = sexes.initials(heading) | sexes.meanings(labels) | legend
    return [part.with_columns(pl.col("sex").replace(meanings)) for part in parts]


def sex_meanings(codes: Collection[str], heading: str) -> dict[str, str | None]:
    """`male`, `female` or None for each of a column's codes. Other codes are left unchanged."""
    labels: dict[str, str | None] = {}
    for code in codes:
        try:
            labels[code] = _recoded({}, partial(_sex, heading), code)
        except ValueError:
            labels[code] = code
    column = pl.DataFrame({"sex": list(labels.values())}, {"sex": pl.String})
    return dict(zip(labels, _with_sexes_spelled_out([column], heading)[0]["sex"], strict=True))


def _age(code: str) -> int | None:
    """Completed years; of a group such as `<1`, `50-54` or `85+`, its first age."""
    try:
        years = float(code.replace(",", "."))
    except ValueError:
        age = ages.parse(code)
        if age is None and (numbers.is_missing_text(code) or words.says(code, "unknown")):
            return None
        # A date may be one of birth, and `>84` may start at 84 or at 85.
        if age is None or age.form in ("loose", "date") or re.match(">[^=]", code):
            raise ValueError(code) from None
        years = age.low
    if not 0 <= years <= OLDEST:
        raise ValueError(code)
    return int(years)
