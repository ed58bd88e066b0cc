"""Which rows are A's and which B's; strata; and the numbers of pairs and ids."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from outsurv._core import Tables
from outsurv._errors import DataError, warn
from outsurv._follow_up import cells
from outsurv._follow_up.arguments import codes_of
from outsurv._frames.engine.tables import find_tables
from outsurv._frames.labels import as_in, check_labels, with_exact_label
from outsurv._frames.no_query import columns_of
from outsurv._frames.sides import Sides
from outsurv._labels import spaces, words
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._shorten import quoted, some
from outsurv.records._registry import sex_meanings, warn_of_respellings

#: In the column of sides, a row of a group that is not compared.
NEITHER = 2
#: A column with more labels than this is not searched for other spellings, which would be slow.
_MOST_LABELS = 10_000
#: Rust reads ids as doubles, which hold whole numbers of this many bits.
_ID_BITS = 53


def compares_sexes(sides: Sides) -> bool:
    return {str(label).casefold() for label in sides.labels} == {"male", "female"}


def sides_of(frame: pl.DataFrame, sides: Sides) -> tuple[pl.Series, list[str]]:
    """For each row, 0 for A, 1 for B, `NEITHER`, or null for no group; and any notes."""
    column = frame[sides.group]
    _check_is_flat(column, "name groups")
    if column.dtype == pl.Duration and any(isinstance(label, str) for label in sides.labels):
        raise DataError(f"Column {column.name!r} holds durations, so a and b must be timedeltas.")
    is_a, is_b = (with_exact_label(column, label) for label in sides.labels)
    is_either = is_a | is_b
    if (is_a & is_b).any() or sides.a is sides.b:
        raise ValueError(f"a and b must be different groups, and both are {sides.a!r}.")
    if is_either.all():
        return as_bytes(~is_a), []
    others = column.filter(~is_either).drop_nulls().unique().sort().head(_MOST_LABELS)
    exact = [bool(is_a.any()), bool(is_b.any())]
    if compares_sexes(sides):
        found, notes = _sexes_among(others, sides, exact)
    else:
        found, notes = _labels_among(others, frame, sides, exact), []
    is_a, is_b = is_a | _is_among(column, found[0]), is_b | _is_among(column, found[1])
    if (is_a & is_b).any():
        raise ValueError(f"a and b must be different groups, and both are {sides.a!r}.")
    absent = [
        label for label, rows in zip(sides.labels, (is_a, is_b), strict=True) if not rows.any()
    ]
    is_sex = sides.group.casefold() == "sex"
    if len(absent) > is_sex:  # One absent sex is only missing data.
        check_labels(frame, [{sides.group: label} for label in absent], rows="record")
    blank = [label for label in others if cells.is_blank(label)]
    is_neither = ~(is_a | is_b)
    is_missing = is_neither & (column.is_null() | _is_among(column, blank))
    if is_sex or compares_sexes(sides):
        _warn_of_other_sexes(column.filter(is_neither & ~is_missing), sides)
    return (as_bytes(~is_a) + as_bytes(is_neither)).set(is_missing, None), notes


def _is_among(column: pl.Series, labels: list[Any]) -> pl.Series:
    wanted = pl.Series(labels, dtype=column.dtype).implode()
    return pl.select(pl.lit(column).is_in(wanted).fill_null(False)).to_series()


def _sexes_among(
    labels: pl.Series, sides: Sides, exact: list[bool]
) -> tuple[list[list[Any]], list[str]]:
    """The `labels` that mean A's sex and those that mean B's, and a note on any codes."""
    codes = {cells.comparable(label) for label in labels}
    if {0, 1} <= codes and 2 not in codes and not any(exact):
        raise DataError(
            f"{labels.name!r} holds the codes 0 and 1, which can be read either way. Name the "
            "groups, as in a=1, b=0 (--a 1 --b 0) if 1 is male."
        )
    sexes = _sexes(labels)
    found = [
        [label for label, sex in sexes.items() if sex == str(wanted).casefold()]
        for wanted in sides.labels
    ]
    is_coded = codes & {1, 2} and all(found)
    return found, [f"{labels.name} 1 is read as male and 2 as female"] if is_coded else []


def _sexes(labels: pl.Series) -> dict[Any, str | None]:
    """`male` or `female` for each of the distinct `labels`; None or itself if it is no sex."""
    texts = {label: str(label).strip() for label in labels}
    meanings = sex_meanings([text for text in {*texts.values()} if text], labels.name)
    return {label: meanings.get(text) for label, text in texts.items()}


def spelled_out(column: pl.Series, *, only_to_join: bool = False) -> pl.Series:
    """A column of sexes as `male` and `female`, unless it holds codes that may mean either.

    With `only_to_join`, it changes only if one sex is written in several ways.
    """
    labels = column.drop_nulls().unique().sort()
    if len(labels) > _MOST_LABELS or {*labels} <= {"male", "female"}:
        return column
    sexes = _sexes(labels)
    known = [sex for sex in sexes.values() if sex in ("male", "female")]
    is_unclear = any(cells.comparable(label) == 0 for label in labels) and "female" not in known
    if not known or is_unclear or (only_to_join and len({*known}) == len(known)):
        return column
    return column.replace_strict(labels, list(sexes.values()), default=None, return_dtype=pl.String)


def _labels_among(
    labels: pl.Series, frame: pl.DataFrame, sides: Sides, exact: list[bool]
) -> list[list[Any]]:
    """The `labels` that stand for A and those that stand for B, beside the `exact` ones."""
    forms = {label: cells.comparable(label) for label in labels}
    found = []
    for wanted, is_present in zip(sides.labels, exact, strict=True):
        alike = [label for label, form in forms.items() if form == cells.comparable(wanted)]
        if is_present:
            # Labels such as `AA` and `Aa` may be different groups, but spaces never tell any apart.
            alike = [label for label in alike if spaces.plain(str(label)) == str(wanted)]
            folded = words.fold(str(wanted))
            apart = [str(x) for x in labels if x not in alike and words.fold(str(x)) == folded]
            warn_of_respellings(sides.group, [str(wanted), *apart])
        elif not alike:
            alike = _with_code(frame, sides.group, wanted)
            alike = (
                alike or labels.filter(with_exact_label(labels, as_in(labels, wanted))).to_list()
            )
        found.append(alike)
    return found


def _with_code(frame: pl.DataFrame, name: str, code: Any) -> list[Any]:
    """The value label of a `code`, if the column has such labels."""
    if codes_of(name) not in frame.columns:
        return []
    pairs = frame.select(codes_of(name), name).drop_nulls().unique().iter_rows()
    return [label for own, label in pairs if cells.comparable(own) == cells.comparable(code)]


def _warn_of_other_sexes(labels: pl.Series, sides: Sides) -> None:
    """Other columns may well have a third group, but a third sex is often a misspelling."""
    if labels.is_empty():
        return
    listed = some(labels.unique().sort(), 5, show=quoted)
    rows = "1 row was" if len(labels) == 1 else f"{len(labels):,} rows were"
    warn(f"{rows} left out, whose {sides.group} is neither {sides.a!r} nor {sides.b!r}: {listed}.")


def strata(frame: pl.DataFrame, keys: Sequence[str]) -> tuple[Tables, pl.DataFrame]:
    """The sets of rows that have equal keys, and the keys of each.

    Labels that look the same are one stratum. Those that differ only in case or accents are not,
    and get a warning.
    """
    for key in keys:
        _check_is_flat(frame[key], "be a key")
    found, tables = find_tables(frame, list(keys))
    joined = []
    for key in (key for key in keys if frame.schema[key] in TEXT_TYPES):
        labels = tables[key].drop_nulls().unique().cast(pl.String).sort().head(_MOST_LABELS)
        respelt = spaces.respellings(labels) if frame.schema[key] == pl.String else {}
        warn_of_respellings(key, dict.fromkeys(respelt.get(label, label) for label in labels))
        if respelt:
            joined.append(pl.col(key).replace(respelt))
    if joined:
        found, tables = find_tables(frame.with_columns(joined), list(keys))
    return found, columns_of(tables, list(keys))


def pair_numbers(column: pl.Series) -> pl.Series:
    """A whole number for each label, and null for a missing one."""
    return _present(column, "name pairs").rank("dense")


def id_numbers(column: pl.Series) -> pl.Series:
    """As `pair_numbers`, but faster.

    Labels are hashed. Should two of many millions share a hash, only the variance changes, and by
    far less than its own error.
    """
    column = _present(column, "hold ids")
    if column.dtype.is_integer() and "128" not in str(column.dtype):
        ends: Any = (column.min() or 0, column.max() or 0)
        if max(map(abs, ends)) < 2**_ID_BITS:
            return column
    hashes: pl.Series = column.hash() // 2 ** (64 - _ID_BITS)
    return hashes.set(column.is_null(), None)


def _present(column: pl.Series, purpose: str) -> pl.Series:
    _check_is_flat(column, purpose)
    if column.dtype in TEXT_TYPES:
        return cells.without_missing_marks(column)
    if column.dtype == pl.Null:
        return column.cast(pl.UInt8)
    return column.fill_nan(None) if column.dtype.is_float() else column


def _check_is_flat(column: pl.Series, purpose: str) -> None:
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise DataError(f"Column {column.name!r} holds {column.dtype} and cannot {purpose}.")


def as_bytes(truths: pl.Series) -> pl.Series:
    """1 for true and 0 for false, several times as fast as a cast."""
    one, zero = pl.lit(1, pl.UInt8), pl.lit(0, pl.UInt8)
    if truths.has_nulls():
        return truths.cast(pl.UInt8)
    return pl.select(pl.when(truths).then(one).otherwise(zero)).to_series()
