"""Choose which of the labels that no layout has stated become keys, and name them.

The guess writes this choice into its layout. Only spans of years, and the labels of the formats
that state their own layout, are left to be chosen when the tables are combined.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from outsurv._labels import title_labels, words
from outsurv._read import internal
from outsurv._read.stack import Stack


@dataclass
class Key:
    """A label of a stack that stays."""

    label: str
    name: str
    #: Whether tables could not be told apart without it.
    is_needed: bool
    #: Shorter words for its texts.
    shortened: dict[str, str] = field(default_factory=dict)
    #: The text for tables that lack the label.
    otherwise: str | None = None
    #: Whether its texts keep the file's order.
    is_ordered: bool = False


def chosen_keys(stack: Stack, stated: Sequence[str], *, tidy: bool) -> list[Key]:
    """The `stated` labels, those that tell tables apart, and those that describe whole tables.

    In a `tidy` file, a column stays even if it is the same throughout.
    """
    needed = stack.needed_labels(stated)
    shown = [
        name
        for name in stack.constant_labels(needed)
        if (tidy and name.startswith(internal.ANCILLARY))
        or (not internal.is_internal(name) and (tidy or len(stack.distinct(name)) > 1))
        if not _is_flag(stack.distinct(name))
    ]
    labels = sorted((n for n in stack.labels if n in (*needed, *shown)), key=internal.is_internal)
    taken = [*stack.core, *stack.values]
    keys = []
    for label in labels:
        key = Key(label, label, label in needed)
        if internal.is_internal(label):
            _name(key, stack, needed, taken)
        taken.append(key.name)
        keys.append(key)
    return keys


def _is_flag(distinct: pl.Series) -> bool:
    """Whether a column marks some tables as provisional or the like, which would split a series."""
    if len(distinct) == 1:
        return False
    labels = distinct.drop_nulls().cast(pl.String)
    return words.says(distinct.name.removeprefix(internal.ANCILLARY), "flag") or all(
        words.says(label, "flagged") for label in labels
    )


def _name(key: Key, stack: Stack, needed: Sequence[str], taken: Sequence[str]) -> None:
    """Name a key that came from a header, a title or the name of a file."""
    label, texts = key.label, stack.distinct(key.label)
    if label.startswith(internal.ANCILLARY):
        stem = label.removeprefix(internal.ANCILLARY)
    elif label.startswith(internal.LABEL):
        stem, key.otherwise, key.is_ordered = "group", "all", True
    elif label == internal.PERIOD:
        dated = {"year", "cohort"} & set(taken) or texts.str.contains("-").any()
        stem = "period" if dated else "year"
    else:
        stem = "table" if "population" in taken else "population"
        listed = texts.fill_null("").unique().to_list()
        is_title = label.startswith(internal.TITLE)
        key.shortened = (
            _short_titles(stack, label, listed, needed)
            if is_title
            else title_labels.without_shared_words(listed)
        )
        key.otherwise = key.shortened.pop("", "")
    numbered = [stem, *(f"{stem}{i}" for i in range(2, len(taken) + 3))]
    key.name = next(name for name in numbered if name not in taken)


def _short_titles(
    stack: Stack, label: str, titles: list[str], needed: Sequence[str]
) -> dict[str, str]:
    """The titles cut down to their groups, as far as the tables stay apart."""
    keys, groups = [*stack.core, *needed], title_labels.groups(titles)
    frame, clashes = stack.frame, stack.clashes(keys)
    stack.frame = frame.with_columns(frame[label].fill_null("").replace(groups))
    stay_apart = stack.clashes(keys) <= clashes
    stack.frame = frame
    return groups if stay_apart else title_labels.without_shared_words(titles)


def with_texts(frame: pl.DataFrame, keys: Sequence[Key]) -> pl.DataFrame:
    """`frame` with the final texts of its `keys`, still under their labels' names."""
    for key in keys:
        if key.shortened or key.otherwise is not None:
            cells = frame[key.label].replace(key.shortened)
            frame = frame.with_columns(
                cells if key.otherwise is None else cells.fill_null(key.otherwise)
            )
    return frame
