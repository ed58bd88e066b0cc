"""Whether each exit is a death: from codes, words or value labels, or as the caller says."""

import re
from collections.abc import Iterable
from enum import Enum
from typing import Any, NamedTuple

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._follow_up import cells
from outsurv._follow_up.groups import as_bytes
from outsurv._labels import follow_up, numbers, words
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._read.hints import hint_usage
from outsurv._shorten import quoted, some

#: A column with more values than this holds no status; causes of death can be some thousands.
_MOST_VALUES = 20_000
_IF_DATES = (
    " If it holds the dates of death, name it as exit (--exit), and give the end of the study as "
    "until (--until)."
)


class _Meaning(Enum):
    DEAD = "dead"
    ALIVE = "alive"
    #: These four answer the question that the column's name asks. 1 and 0 count as true and false.
    TRUE = "true"
    FALSE = "false"
    YES = "yes"
    NO = "no"
    #: Said to be unknown, and left empty. Only the second can stand for those who are alive.
    UNKNOWN = "unknown"
    BLANK = "blank"


_DEATHS = (_Meaning.DEAD, _Meaning.TRUE, _Meaning.YES)
_MISSING = (_Meaning.UNKNOWN, _Meaning.BLANK)
#: Initials are read in pairs, since V is `vrai` beside F and `vivant` beside M. Only the first pair
#: of each of the first two lines is clear if one letter is absent.
_INITIALS = {
    **dict.fromkeys(("tf", "vf", "wf"), (_Meaning.TRUE, _Meaning.FALSE)),
    **dict.fromkeys(("yn", "jn", "sn", "on"), (_Meaning.YES, _Meaning.NO)),
    **dict.fromkeys(("da", "dl", "dc", "dv", "mv", "tl"), (_Meaning.DEAD, _Meaning.ALIVE)),
}


class _StatusValue(NamedTuple):
    """A distinct value of the column. Without a value label, its two parts are the same."""

    code: Any
    label: Any

    def __str__(self) -> str:
        has_label = cells.comparable(self.code) != cells.comparable(self.label)
        code = _shown(self.code)
        return f"{quoted(code)} ({self.label})" if has_label else quoted(code)


def read(
    given: pl.Series, codes: pl.Series | None, death: Any, known_alive: pl.Series | None
) -> pl.Series:
    """1 for a death, 0 for any other exit, and null if unknown.

    `codes` are those behind any value labels. A row that is `known_alive` needs no status.
    """
    name = given.name
    if given.is_empty() or given.dtype == pl.Null:
        return given.cast(pl.UInt8)
    if not (given.dtype.is_numeric() or given.dtype in (pl.Boolean, *TEXT_TYPES)):
        raise DataError(f"Column {name!r} must hold a status, not {given.dtype}.{_IF_DATES}")
    if death is None and codes is None and (plain := _zeros_and_ones(given)) is not None:
        _warn_if_named_for_survival(name)
        return plain
    keys = given if codes is None else codes
    keys = keys.cast(pl.String) if keys.dtype in TEXT_TYPES else keys
    firsts = keys.arg_unique()
    if len(firsts) > _MOST_VALUES:
        raise DataError(f"Column {name!r} has too many values for a status.{_IF_DATES}")
    firsts = firsts.gather(keys.gather(firsts).arg_sort())
    values = list(map(_StatusValue, keys.gather(firsts), given.gather(firsts)))
    meanings = _meanings(values)
    if death is None:
        status = _understood(name, values, meanings)
    else:
        status = _as_told(name, values, meanings, death)

    def by_row(facts: Iterable[int | None]) -> pl.Series:
        return keys.replace_strict(keys.gather(firsts), pl.Series(facts, dtype=pl.UInt8))

    result = by_row(status)
    if _Meaning.BLANK not in meanings:
        return result
    is_blank = by_row([int(meaning is _Meaning.BLANK) for meaning in meanings]) == 1
    if known_alive is not None:
        result, is_blank = result.set(is_blank & known_alive, 0), is_blank & ~known_alive
    if is_blank.any() and 1 in status and 0 not in status:
        if death is None:
            example = _shown(values[status.index(1)].code)
            raise DataError(
                f"Column {name!r} holds only deaths, and is empty in {_rows(is_blank)}. If those "
                f"people are alive, give {hint_usage('death', example)}; and if they have no exit, "
                "the end of the study as until (--until). If their status is unknown, drop them."
            )
        return result.set(is_blank, 0)
    if is_blank.sum() > (result == 0).sum() > 0:
        warn(
            f"Column {name!r} is empty in {_rows(is_blank)}, which are left out and outnumber the "
            "living. If those people are alive, fill in their status."
        )
    return result


def _rows(truths: pl.Series) -> str:
    return "1 row" if truths.sum() == 1 else f"{truths.sum():,} rows"


def _shown(code: Any) -> Any:
    """A code that is a whole number as an integer, however the file stored it."""
    form = cells.comparable(code)
    is_number = not isinstance(code, bool) and str(code).strip()[:1].isdigit()
    return int(form) if is_number and isinstance(form, float) and form.is_integer() else code


def _zeros_and_ones(given: pl.Series) -> pl.Series | None:
    """The usual column, which needs no search for its values."""
    if given.has_nulls():
        return None
    if given.dtype == pl.Boolean:
        return as_bytes(given)
    if given.dtype.is_integer() and {given.min(), given.max()} <= {0, 1}:
        return given.cast(pl.UInt8)
    return given if given.dtype.is_float() and ((given == 0) | (given == 1)).all() else None


def _meanings(values: list[_StatusValue]) -> list[_Meaning | None]:
    """What each value's label says, or None if it is not understood."""
    forms = [cells.comparable(value.label) for value in values]
    letters = {
        form for form in forms if isinstance(form, str) and len(form) == 1 and form.isalpha()
    }
    initials = {}
    for pair, meanings in _INITIALS.items():
        if letters == {*pair} or (pair in ("tf", "yn") and letters <= {*pair}):
            initials = dict(zip(pair, meanings, strict=True))
    return [
        _Meaning.BLANK if value.label is None else initials.get(str(form)) or _meaning(form)
        for value, form in zip(values, forms, strict=True)
    ]


def _meaning(form: float | str) -> _Meaning | None:
    if isinstance(form, float):
        return {1.0: _Meaning.TRUE, 0.0: _Meaning.FALSE}.get(form)
    if words.is_only(form.lstrip("0123456789"), "unknown", "no answer"):
        return _Meaning.UNKNOWN
    # Other marks for a missing number, such as `x` and `none`, may well be a status.
    if not form or (numbers.is_missing_text(form) and form not in ("x", "f", "none", "nil", "*")):
        return _Meaning.BLANK
    text = words.fold(form).lstrip("0123456789 ")  # Such as `1: deceased`.
    for answer in (_Meaning.TRUE, _Meaning.FALSE, _Meaning.YES, _Meaning.NO):
        if words.says(text, answer.value):
            return answer
    said = words.first(text, "dead", "alive")
    rest = words.without(text, said) if said else ""
    if said is None or words.says(rest, "dead", "alive", "unknown"):
        return None
    if not words.says(rest, "negation"):
        return _Meaning(said)
    # `not dead` is clear, but `non-cancer death` and `alive, no relapse` are no negations of these.
    opposite = _Meaning.ALIVE if said == "dead" else _Meaning.DEAD
    is_clear = words.is_only(rest, "negation") and (said == "dead" or "alive" in text)
    return opposite if is_clear else None


def _understood(
    name: str, values: list[_StatusValue], meanings: list[_Meaning | None]
) -> list[int | None]:
    """Each value's status from its meaning. What could be read either way is refused."""
    present = [i for i, meaning in enumerate(meanings) if meaning not in _MISSING]
    codes = {i: cells.comparable(values[i].code) for i in present}
    is_bare = [isinstance(cells.comparable(values[i].label), float) for i in present]
    found = {meanings[i] for i in present}
    # Beside `Dead`, a bare 1 could be the code of the living.
    is_mixed = any(is_bare) and found & {_Meaning.DEAD, _Meaning.ALIVE}
    if None not in found and not is_mixed:
        if found & {_Meaning.YES, _Meaning.NO} and follow_up.flags_survival(name):
            raise _unclear(name, [values[i] for i in present], "is named as if yes were no death")
        if found & {_Meaning.TRUE, _Meaning.FALSE}:
            _warn_if_named_for_survival(name)
        return [None if meaning in _MISSING else int(meaning in _DEATHS) for meaning in meanings]
    known = [i for i, bare in zip(present, is_bare, strict=True) if meanings[i] and not bare]
    if {*codes.values()} <= {0, 1} and all((meanings[i] in _DEATHS) == codes[i] for i in known):
        if not known:
            warn(
                f"The labels of {name!r} were not understood, so the code 1 is taken for a death: "
                f"{some([values[i] for i in present])}. Say which is one with death (--death)."
            )
        return [int(codes[i]) if i in codes else None for i in range(len(values))]
    raise _unclear(name, [values[i] for i in present], "does not show which value is a death")


def _unclear(name: str, values: list[_StatusValue], reason: str) -> DataError:
    has_dates = any(re.search(r"\d\W\d+\W\d", str(value.label)) for value in values)
    either = " or ".join(hint_usage("death", _shown(value.code)) for value in values[-2:])
    advice = _IF_DATES if has_dates else f" Name the values that mean a death, as in {either}."
    return DataError(f"Column {name!r} {reason}: it holds {some(values, 8)}.{advice}")


def _warn_if_named_for_survival(name: str) -> None:
    if follow_up.flags_survival(name):
        warn(
            f"In the column {name!r}, 1 or true is taken for a death, though its name suggests the "
            f"opposite. If 0 is a death, give {hint_usage('death', 0)}; if not, "
            f"{hint_usage('death', 1)}."
        )


def _as_told(
    name: str, values: list[_StatusValue], meanings: list[_Meaning | None], death: Any
) -> list[int | None]:
    """1 for the values in `death`, null for those that are missing, and 0 for the rest."""
    is_one = isinstance(death, str | bytes) or not isinstance(death, Iterable)
    forms = [{cells.comparable(value.code), cells.comparable(value.label)} for value in values]
    held = set().union(*forms)
    wanted: list[Any] = []
    for one in [death] if is_one else death:
        is_list = isinstance(one, str) and cells.comparable(one) not in held
        wanted += one.split(",") if is_list else [one]
    if not wanted:
        raise ValueError("death must name at least one value.")
    deaths = {*map(cells.comparable, wanted)}
    status = [
        1 if own & deaths else None if meaning in _MISSING else 0
        for own, meaning in zip(forms, meanings, strict=True)
    ]
    if absent := [one for one in wanted if cells.comparable(one) not in held]:
        present = [value for value in values if value.label is not None]
        message = (
            f"No record has {name} {some(absent, show=quoted)}; there is only {some(present)}."
        )
        if 1 not in status and status.count(0) > 1:
            raise DataError(message)
        warn(message)
    return status
