"""The fields of a draft that hold for all its columns: from labels beside them, titles and names.

Some are only candidates, under internal names. `settle_keys` keeps those that prove to be needed.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

import polars as pl

from outsurv._frames.tidy import is_pattern
from outsurv._labels import ages, words
from outsurv._labels.sexes import legend, sex_label
from outsurv._read import internal, publishers
from outsurv._read.apply import meanings
from outsurv._read.distinct import Distinct
from outsurv._read.grid import letter
from outsurv._read.guess import roles, titles
from outsurv._read.guess.region import Column, Region, Section
from outsurv._read.layout import patterns
from outsurv._read.layout.model import Field
from outsurv._read.quantities import QUANTITIES
from outsurv._read.stack import CORE

#: The reason for a year that nothing but a file's name gives, which gets a warning.
BY_FILE_NAME = "by the file's name alone"


def time_of(section: Section) -> str:
    return "cohort" if section.context.cohort else "year"


def of_titles(region: Region, section: Section) -> dict[str, Field]:
    """What the titles above a section, and the names of its sheet and file, say of it."""
    context, fields = section.context, {}
    sheet, stem, folder = titles.names_of(region.grid)
    if context.hmd and context.hmd.population:
        fields["population"] = Field("text", context.hmd.population, reason="as the HMD names it")
    if sex := context.sex:
        fields["sex"] = _cited(region, section, sex, sex_label) or _of_file(stem, sex, sex_label)
    if period := meanings.period(context.period or ""):
        if not context.is_dated_by_file:
            cited = _cited(region, section, period, meanings.period)
            fields[time_of(section)] = cited or Field("text", period, reason="by a title or note")
        elif region.tidy:  # Then it is a key only if it tells this file from another.
            fields[internal.PERIOD] = Field("text", period, reason=BY_FILE_NAME)
        else:
            by_name = _of_file(stem, period, meanings.period)
            fields[time_of(section)] = replace(by_name, reason=BY_FILE_NAME)
    if context.query:
        fields[internal.QUERY] = Field("text", context.query, reason="by the query in the footer")
    for i, line in enumerate(reversed(context.lines)):
        fields[f"{internal.TITLE}{i}"] = Field("text", line, reason="by the title")
    names = {
        "sheet": (internal.SHEET, sheet),
        "file": (internal.FILE, stem),
        "folder": (internal.FOLDER, folder),
    }
    for kind, (key, name) in names.items():
        without_initial = re.sub(r"(?i)(?<![^\W_])[mfhwkv](?![^\W_])", "", name)
        if label := words.remainder(without_initial) or " ".join(re.findall(r"\d+", name)):
            fields[key] = Field("text", label, reason=f"by the {kind}'s name")
    return fields


def _cited(
    region: Region, section: Section, meaning: str, read: Callable[[str], str | None]
) -> Field | None:
    """A field that points at the name or title with this `meaning`, and so fits other sheets."""
    if region.grid.sheet and read(region.grid.sheet.strip()) == meaning:
        return Field("name", "sheet")
    for (row, column), text in section.titles.items():
        if read(text) == meaning:
            return Field("cell", f"{letter(column)}{row + 1}", reason="by the title")
    return None


def _of_file(stem: str, meaning: str, read: Callable[[str], str | None]) -> Field:
    """`_cited`, for the name of the file or for one word of it."""
    if read(stem) == meaning:
        return Field("name", "file")
    for word in re.finditer(r"[^\W\d_]+", stem):
        pattern = f"{stem[: word.start()]}{{}}{stem[word.end() :]}"
        if read(word[0]) == meaning and patterns.is_valid(pattern) and "*" not in pattern:
            return Field("name", "file", pattern=pattern)
    return Field("text", meaning, reason="by a title, a note or a name")


def beside(region: Region, column: int, reason: str = "") -> Field:
    """A field of the labels in one column, by its letter."""
    return Field("column", f"#{letter(column)}", fill=column in region.written_once, reason=reason)


def with_labels_beside(
    fields: dict[str, Field], region: Region, age: int, indicators: Collection[Column]
) -> dict[str, Field]:
    """`fields`, overruled by the columns of labels that go with the ages in column `age`."""
    own = [
        column
        for column in region.columns
        if column.role not in ("value", "ignore")
        and roles.is_beside(region, column.index, age)
        and (column.role == "sex" or column not in indicators)
    ]
    found: dict[str, Field] = {}
    # Of two columns for the sex, the one in words is the safer.
    for column in sorted(own, key=lambda column: column.role == "sex" and column.numeric):
        if column.role != "sex" or "sex" not in found:
            found |= _of_column(region, column, found)
    if not found.keys() & {"year", "cohort"}:
        found |= _years_within_labels(region, own)
    if found.keys() & {"year", "cohort"}:
        fields = {n: f for n, f in fields.items() if n not in ("year", "cohort", internal.PERIOD)}
        found = _without_implied_time(region, own, age, found)
    return fields | found


def _of_column(region: Region, column: Column, taken: Collection[str]) -> dict[str, Field]:
    field, role = beside(region, column.index, column.reason), column.role
    labels = Distinct(region.data[str(column.index)]).labels
    if role == "sex":
        return _of_sexes(field, column, labels)
    if role in ("year", "cohort") and role not in taken:
        hmd = region.sections[0].context.hmd
        name = "cohort" if hmd and hmd.cohort else role
        dated = replace(field, drop=tuple(t for t in labels if ages.is_no_age(t)))
        if column.reason != roles.HOLDS_YEARS:
            return {name: dated}
        if column.headings:
            region.grid.log.caution(
                f"{column.title!r} holds only years, and was taken for the year"
            )
        return {name: dated, _own_name(region, column, taken): replace(dated, reason="")}
    if role in ("population", "code", "cause") and role not in taken:
        fields = {role: replace(field, labels=publishers.statcan_plain_places(labels))}
        is_group = role == "population" and column.reason != roles.BY_HINT and _are_groups(region)
        return fields | ({"group": replace(field, reason="")} if is_group else {})
    if role == "ancillary":
        cells = region.body[str(column.index)]
        has_subtotals = cells.has_nulls() and publishers.WONDER_SUBTOTAL in labels
        drop = (publishers.WONDER_SUBTOTAL,) if has_subtotals else ()
        return {_free(internal.ANCILLARY + column.title, column, taken): replace(field, drop=drop)}
    return {
        _own_name(region, column, taken): replace(
            field, reason="" if role != "key" else field.reason
        )
    }


def _own_name(region: Region, column: Column, taken: Collection[str]) -> str:
    """A key's name: its heading, with its letter added if that has another meaning."""
    name = column.title
    if _are_groups(region) and not words.says(name, "cause") and column.reason != roles.BY_HINT:
        return f"{internal.LABEL} {column.index}"
    is_reserved = name in (*QUANTITIES, "quantity") or (name in CORE and not region.tidy)
    return (
        f"{name} {letter(column.index)}"
        if is_pattern(name) or is_reserved
        else _free(name, column, taken)
    )


def _are_groups(region: Region) -> bool:
    """Whether the labels are words beside ages across. Like a header's, those are named `group`."""
    labels = [column for column in region.columns if column.role in ("key", "code", "population")]
    return bool(region.across) and not any(column.numeric for column in labels)


def _free(name: str, column: Column, taken: Collection[str]) -> str:
    return f"{name} {letter(column.index)}" if name in taken else name


def _of_sexes(field: Field, column: Column, labels: list[str]) -> dict[str, Field]:
    """The sex; and what else its labels say, if they differ in more, as `Men, urban` does."""
    explained = {t: sex for t, sex in legend(column.title, labels).items() if t in labels}
    fields = {"sex": replace(field, labels=explained)}
    rests, by_sex = {}, defaultdict(set)
    for label in labels:
        rests[label] = words.remainder(label) if words.sex(label) in ("male", "female") else ""
        by_sex[words.sex(label)].add(rests[label])
    if any(len(found) > 1 for found in by_sex.values()):
        fields[internal.SEX_LABEL] = replace(field, labels=rests)
    return fields


def _years_within_labels(region: Region, columns: list[Column]) -> dict[str, Field]:
    """The year from labels such as `Jan., 2019` or `Males 2019`, where no column gives it."""
    for column in [] if region.tidy else columns:
        cells = Distinct(region.data[str(column.index)])
        is_likely = column.role == "sex" or words.is_only(column.title, "months")
        if is_likely and cells.where(words.span).all():
            return {time_of(region.sections[0]): beside(region, column.index, roles.BY_LABELS)}
    return {}


def _without_implied_time(
    region: Region, columns: list[Column], age: int, fields: dict[str, Field]
) -> dict[str, Field]:
    """Drop the cohort of a period table, or the year of a cohort table, if the age implies it."""
    if "cohort" not in fields or region.tidy:
        return fields
    rows = region.data
    years = {
        role: Distinct(rows[str(column.index)]).mapped(meanings.year, pl.Int64)
        for column in reversed(columns)
        if (role := column.role) in ("year", "cohort")
    }
    if "cohort" not in years:
        return fields
    lows = Distinct(rows[str(age)]).mapped(lambda t: (a := ages.parse(t)) and a.low, pl.Float64)
    if (years["cohort"] + lows - years.get("year", 0)).drop_nulls().n_unique() != 1:
        return fields
    by_cohort = region.hints.cohort
    if by_cohort is None and "year" in years:
        by_cohort = years["cohort"].n_unique() < years["year"].n_unique()
    implied = "year" if by_cohort else "cohort"
    return {name: field for name, field in fields.items() if name != implied}
