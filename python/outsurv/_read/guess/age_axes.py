"""Propose where the ages are: down some columns, or across a row."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._labels import ages, words
from outsurv._read.apply.no_age import heads_ages
from outsurv._read.grid import Row, letter
from outsurv._read.hints import Hints, hint_usage
from outsurv._read.layout.model import Field, LineError

#: A column is judged by this many of its first cells.
_TOP = 300
_TITLE_ROWS = 40
_LAST_UNHEADED_COLUMN = 30
#: A heading such as `M0` or `age_85`, as its prefix and its age.
_PREFIXED = re.compile(r"([A-Za-z][A-Za-z_. ]*?[_. ]?)(\d.*)")
#: `4 011` is a number, and not the ages from 4 to 11.
_GROUPED_NUMBER = re.compile(r"\d+([ ,]\d{3})+([.,]\d+)?")
_MOST_LABELS = 20_000
_LONGEST_LONE_HEADING = 25
#: So many proposals of each direction are tried.
_MOST_TRIED = 3
#: The usual widths of age groups.
AGE_STEPS = (1, 4, 5, 10)
#: A bare run of numbers passes for ages if it has more steps than this.
_FEWEST_STEPS = 7
#: So many labels such as `1-4` or `5 years` are enough.
_FEWEST_WORDED = 5


@dataclass(frozen=True)
class AgeAxis:
    """One proposal: a `row` of ages, or `columns`, which are several for tables side by side."""

    columns: tuple[int, ...] = ()
    row: int | None = None
    #: Whether the ages of a row each follow some letters.
    is_prefixed: bool = False
    #: Whether a hint or a heading says so, and nothing speaks against it.
    is_certain: bool = False
    #: Whether only human mortality along it can show that it holds ages.
    needs_proof: bool = False

    def as_field(self) -> Field:
        if self.row is not None:
            return Field("row", self.row + 1)
        return Field("column", f"#{letter(self.columns[0])}")

    def __str__(self) -> str:
        return (
            f"row {self.row + 1}" if self.row is not None else f"column {letter(self.columns[0])}"
        )


def proposals(cells: pl.DataFrame, hints: Hints, origin: str) -> list[AgeAxis]:
    """Where the ages may be, the most likely first."""
    if cells.width < 2:
        return []
    down = _columns(cells, hints, origin)
    if down and down[0].is_certain:
        return down[:1]
    across = [] if hints.age else _rows(cells)
    return sorted([*across, *down], key=lambda axis: axis.needs_proof)


def _columns(cells: pl.DataFrame, hints: Hints, origin: str) -> list[AgeAxis]:
    scored, coded, certain = [], set(), set()
    for i, (head, column) in enumerate(zip(cells.head(_TOP), cells, strict=True)):
        top = [text for text in head if text]
        texts = [text for text in top[:30] if not text[0].isdigit()]
        role = hints.role(*texts, f"#{letter(i)}") if hints.columns or hints.age else None
        if role not in (None, "age"):
            continue
        # `All ages` is a label, and heads the column only if nothing else does.
        about_ages = sorted(filter(heads_ages, reversed(texts)), key=ages.is_label)
        heading = next(iter(about_ages), None)
        if not role and not heading and (i > _LAST_UNHEADED_COLUMN or not _counts_up(column)):
            continue
        labels = column.drop_nulls().unique()
        if len(labels) > _MOST_LABELS and (role or heading in ("age", "Age")):
            raise DataError(f"A table has more than the limit of {limits.AGES:,} ages.")
        listed = [t for t in labels[:_MOST_LABELS] if hints.age or not _GROUPED_NUMBER.fullmatch(t)]
        parsed = [a for t in listed if (a := ages.parse(t, any_number=bool(hints.age)))]
        lows = {age.low for age in parsed}
        whole = sum(low % 1 == 0 for low in lows) * 2 >= len(lows)
        bounded = any(age.high is not None for age in parsed)
        # A file may hold one group of a table, such as 85+.
        is_enough = len(lows) > 1 or (heading and bounded)
        if not (role or (lows and (heading == "age" or (whole and is_enough)))):
            continue
        sure = _certainty(bool(role), heading)
        if not role and not bounded and _numbers_the_groups(words.fold(heading or ""), lows):
            sure = 0
            coded.add(i)
        if role or (
            heading and len(lows) > _FEWEST_STEPS and not _is_title(heading, cells, i, top)
        ):
            certain.add(i)
        scored.append(((sure, whole, len(lows), -min(lows, default=0), bounded), i, heading))
    axes: list[AgeAxis] = []
    for score, best, heading in sorted(scored, key=lambda e: (e[0], -e[1]), reverse=True):
        if best in coded and not axes:
            raise LineError(
                f"{origin}: {heading!r} seems to number the age groups.",
                "age",
                hint="Put in each group's first age; or, if these are ages, give "
                f"{hint_usage('columns', {heading: 'age'})}.",
            )
        alike = [i for s, i, h in scored if s[0] == score[0] and h == heading and (h or s == score)]
        apart = [i for n, i in enumerate(alike) if n == 0 or i - alike[n - 1] > 1]
        columns = apart if heading or len(apart) > 1 or best in apart else [best]
        if not any(best in axis.columns for axis in axes):
            axes.append(
                AgeAxis(tuple(columns), is_certain=best in certain, needs_proof=best in coded)
            )
    return axes[:_MOST_TRIED]


def _is_title(heading: str, cells: pl.DataFrame, column: int, top: list[str]) -> bool:
    """Whether a text about ages may be about other numbers, as `Aged 85+` or `Deaths by age` is."""
    numbers = [text for text in top[top.index(heading) + 1 :] if text[0].isdigit()]
    row = cells.row(cells[:_TOP, column].index_of(heading) or 0)
    is_lone_sentence = sum(map(bool, row)) == 1 and len(heading) > _LONGEST_LONE_HEADING
    are_no_ages = sum(map(ages.is_label, numbers)) * 2 < len(numbers)
    return ages.is_label(heading) or is_lone_sentence or are_no_ages


def _certainty(hinted: bool, heading: str | None) -> int:
    """Rank a column as the ages: a hint beats a heading, which beats one such as `age code`."""
    if hinted:
        return 3
    if not heading:
        return 0
    return 1 if re.search(r"(code|id)$", words.fold(heading)) else 2


def _numbers_the_groups(heading: str, lows: set[float]) -> bool:
    """Whether a column headed "age group" or the like runs 1, 2, … up to about 18."""
    grouped = re.search(r"gr(ou|u)?p|class|band|cat|code|id$", heading)
    return bool(grouped) and 8 <= len(lows) <= 25 and max(lows) <= len(lows)


def first_age(labels: Iterable[str | None]) -> float | None:
    """Where `labels` start, if they run 0, 1, 2, … or 20, 25, 30, …; 0 if worded as ages."""
    texts = (text for text in labels if text and not _GROUPED_NUMBER.fullmatch(text))
    parsed = {text: age for text in texts if (age := ages.parse(text))}
    lows = [age.low for age in parsed.values() if age.form != "infant"]
    steps = [b - a for a, b in itertools.pairwise(lows)]
    worded = sum(not re.fullmatch(r"[\d.,]+([eE].\d+)?", text) for text in parsed)
    if min(worded, len(set(lows))) >= _FEWEST_WORDED and all(
        age.form != "loose" for age in parsed.values()
    ):
        return 0
    is_regular = sum(step in AGE_STEPS for step in steps) > 0.9 * len(steps)
    return min(lows) if len(steps) > _FEWEST_STEPS and is_regular else None


def _counts_up(column: pl.Series) -> bool:
    """Whether a column without a known heading holds ages all the same."""
    top = column.head(_TOP)
    if (top.cast(pl.Float64, strict=False) % 1 > 0).sum() * 2 > len(top):
        return False  # Fractions, which are slow to try as labels.
    if first_age(top) == 0:
        return True
    # Each age may stand for many rows, as of all towns.
    is_slow = len(column) > _TOP and len(set(top)) <= _FEWEST_STEPS * 2
    return is_slow and first_age(column.unique(maintain_order=True).head(_TOP)) == 0


def split_prefixes(row: Row) -> tuple[Row, Row]:
    """The letters before each age of a row, and the ages. Other cells have no prefix."""
    matches = [_PREFIXED.fullmatch(text or "") for text in row]
    ages_alone = (match[2] if match else text for match, text in zip(matches, row, strict=True))
    return tuple(match and match[1] for match in matches), tuple(ages_alone)


def _rows(cells: pl.DataFrame) -> list[AgeAxis]:
    axes, seen = [], set()
    for index, row in enumerate(cells.head(_TITLE_ROWS).iter_rows()):
        ending = (*filter(None, row),)[-_FEWEST_WORDED:]
        if len(ending) < _FEWEST_WORDED or ending in seen:  # It may head a further block.
            continue
        for is_prefixed in (False, True):
            labels = split_prefixes(row)[1] if is_prefixed else row
            if (first := first_age(labels[:_TOP])) is not None:
                axes.append(AgeAxis(row=index, is_prefixed=is_prefixed, needs_proof=first > 0))
                seen.add(ending)
                break
    return axes[:_MOST_TRIED]
