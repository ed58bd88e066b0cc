"""Merge tables from any sheets and files into one tidy frame."""

from collections.abc import Sequence

import polars as pl

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._frames.tidy import VALUE_COLUMNS, place
from outsurv._labels import title_labels, words
from outsurv._read import internal
from outsurv._read.combine import counts_apart
from outsurv._read.combine.absent_ages import add_absent_ages
from outsurv._read.combine.both_sexes import with_totals_named
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Log, NoTableError, Table
from outsurv._read.hints import Hints, hint_usage
from outsurv._read.quantities import USABLE
from outsurv._read.sex_column import spell_out_sexes
from outsurv._read.stack import CORE, Stack, all_rows
from outsurv._read.verify import scales


def merge_tables(tables: Sequence[Table], hints: Hints, log: Log) -> pl.DataFrame:
    """One frame, with the keys that are needed to tell the tables apart."""
    tables = _without_summaries(tables)
    tidy = all(table.tidy for table in tables)
    stack = _stacked(tables)
    stack.frame = spell_out_sexes(stack.frame, log)
    for name in ("population", "code", "year"):  # One of a pair of files may not repeat them.
        if name in stack.core and not tidy:
            cells = stack.frame[name]
            others = [key for key in stack.core if key != name]
            if (
                cells.null_count()
                and cells.n_unique() == 2
                and stack.clashes(others) == stack.clashes(stack.core)
            ):
                stack.frame = stack.frame.with_columns(cells.fill_null(cells.drop_nulls()[0]))
    stack.frame = counts_apart.without_ages_given_elsewhere(stack, log)
    if not tidy:
        counts_apart.part_repeated_population(stack)
    counts_apart.match_keys(stack, log)
    needed = stack.needed_labels()
    _shorten_titles(stack, needed)
    stack.frame = with_totals_named(stack, needed, log)
    _warn_of_tables_without_sex(tables, stack.frame)
    shown = [
        name
        for name in stack.constant_labels(needed)
        if (tidy and name.startswith(internal.ANCILLARY))
        or (not internal.is_internal(name) and (tidy or len(stack.distinct(name)) > 1))
    ]
    for name in [name for name in shown if _is_flag(stack.distinct(name))]:
        log.found(f"left out {name.removeprefix(internal.ANCILLARY)!r}, which would split a series")
        shown.remove(name)
    keys = [name for name in stack.frame.columns if name in (*stack.core, *needed, *shown)]
    table = [name for name in keys if name != "age"]
    if stack.clashes(keys):
        kept = stack.frame.unique([*keys, *stack.values], keep="first", maintain_order=True)
        if repeats := stack.frame.height - kept.height:
            log.caution(f"Dropped exact repeats of other rows: {repeats:,}")
        stack.frame = kept
        if not tidy:
            _refuse_repeated_tables(stack, keys, log)
    given_rows = stack.frame.height
    if not hints.age:
        stack.frame = add_absent_ages(stack, table, log)
    has_new_rows = stack.frame.height > given_rows
    stack.frame = counts_apart.on_shared_ages(stack, table, log)
    frame = stack.merged(keys).drop(internal.END, strict=False)
    if (len(stack.kinds) > 1 or not tidy or has_new_rows) and not stack.is_in_order(table):
        row = internal.scratch("row")
        start = pl.col(row).min().over(table or all_rows())
        frame = frame.with_row_index(row).sort(start, "age", maintain_order=True).drop(row)
    if frame["age"].n_unique() > limits.AGES and (
        frame.group_by(table or all_rows()).agg(pl.col("age").len())["age"].gt(limits.AGES).any()
    ):
        raise DataError(
            f"{log.origin} has a table with more than the limit of {limits.AGES:,} ages."
        )
    if {"deaths", "exposure"} <= set(frame.columns) and "lx" not in frame.columns and not hints.age:
        frame = scales.match_counts(frame, hints.per, tidy, log)
    return _typed(_name_labels(frame))


def _stacked(tables: Sequence[Table]) -> Stack:
    """All the rows, each with the number of its file and the end of its interval."""
    people = "exposure" if any("deaths" in table.frame.columns for table in tables) else "count"
    files: dict[str, int] = {}
    frames = []
    for table in tables:
        number = files.setdefault(table.log.origin.partition(", sheet ")[0], len(files))
        ends = pl.lit(table.ends, pl.Float64).alias(internal.END)
        frames.append(
            _people_as(table.frame, people).with_columns(
                ends, pl.lit(number).alias(internal.SOURCE)
            )
        )
    return Stack(frames)


def _is_flag(distinct: pl.Series) -> bool:
    """Whether a column marks some tables as provisional or the like, by its name or its labels."""
    if len(distinct) == 1:
        return False
    labels = distinct.drop_nulls().cast(pl.String)
    return words.says(distinct.name.removeprefix(internal.ANCILLARY), "flag") or all(
        words.says(label, "flagged") for label in labels
    )


def _people_as(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """Rename the column `people` to `name`, or to `count` if that is taken."""
    if "people" not in frame.columns:
        return frame
    free = [n for n in (name, "count") if n not in frame.columns]
    return frame.rename({"people": free[0]}) if free else frame.drop("people")


def _without_summaries(tables: Sequence[Table]) -> list[Table]:
    """Skip sheets of life expectancies alone, if full tables have them too."""

    def values(table: Table) -> set[str]:
        return set(table.frame.columns) & {*VALUE_COLUMNS, "people"}

    if not any("ex" in values(t) and values(t) & set(USABLE) for t in tables):
        return list(tables)
    for table in tables:
        if values(table) == {"ex"}:
            table.log.skipped = NoTableError(f"{table.log.origin} has life expectancies alone.")
    return [table for table in tables if not table.log.skipped]


def _shorten_titles(stack: Stack, needed: Sequence[str]) -> None:
    """Cut the titles that are keys down to their groups, as far as the tables stay apart."""
    keys = [*stack.core, *needed]
    for name in [name for name in needed if name.startswith(internal.TITLE)]:
        cells, clashes = stack.frame[name].fill_null(""), stack.clashes(keys)
        titles = cells.unique().to_list()
        stack.frame = stack.frame.with_columns(cells.replace(title_labels.groups(titles)))
        if stack.clashes(keys) > clashes:
            shortened = cells.replace(title_labels.without_shared_words(titles))
            stack.frame = stack.frame.with_columns(shortened)


def _warn_of_tables_without_sex(tables: Sequence[Table], frame: pl.DataFrame) -> None:
    if "sex" in frame.columns and frame["sex"].null_count():
        hint = hint_usage("sex", {"NAME": "male"})
        for table in tables:
            if "sex" not in table.frame.columns or table.frame["sex"].null_count():
                table.log.caution(f"Nothing gives the sex of a table; if it has one, give {hint}")


def _refuse_repeated_tables(stack: Stack, keys: Sequence[str], log: Log) -> None:
    """Refuse ages that are repeated throughout. A few are left for the comparison to report."""
    if stack.clashes(keys) * 5 > stack.frame.height:
        row = stack.frame.select(keys).filter(pl.struct(keys).is_duplicated()).row(0, named=True)
        where = place({k: v for k, v in row.items() if k != "age" and not internal.is_internal(k)})
        where = f" ({where})" if where else ""
        raise DataError(
            f"{log.origin}: age {row['age']:g} is repeated with different values"
            f"{where}, as are many others, and no column or title tells the "
            "rows apart. Check the ages; or name the column that does, as in "
            f"{hint_usage('columns', {'Heading': 'key'})}."
        )


def _name_labels(frame: pl.DataFrame) -> pl.DataFrame:
    """Give their names to the keys that came from headers, titles and the names of files."""
    for old in [name for name in frame.columns if internal.is_internal(name)]:
        cells = frame[old]
        if old.startswith(internal.ANCILLARY):
            stem = old.removeprefix(internal.ANCILLARY)
        elif old.startswith(internal.LABEL):
            cells = cells.fill_null("all")
            stem, cells = "group", cells.cast(pl.Enum(cells.unique(maintain_order=True)))
        elif old == internal.PERIOD:
            dated = {"year", "cohort"} & set(frame.columns) or cells.str.contains("-").any()
            stem = "period" if dated else "year"
        else:
            stem = "table" if "population" in frame.columns else "population"
            cells = cells.fill_null("")
            if not old.startswith(internal.TITLE):
                cells = cells.replace(title_labels.without_shared_words(cells.unique().to_list()))
        numbered = [stem, *(f"{stem}{i}" for i in range(2, frame.width + 2))]
        name = next(name for name in numbered if name not in frame.columns)
        frame = frame.drop(old).with_columns(cells.alias(name))
    return frame


def _typed(frame: pl.DataFrame) -> pl.DataFrame:
    """Whole ages and numeric labels as numbers, and the columns in their usual order."""
    for name, dtype in frame.schema.items():
        if name == "age" and dtype == pl.Float64:
            if ((frame["age"] % 1 == 0) & (frame["age"].abs() < 1e15)).all():
                frame = frame.with_columns(pl.col("age").cast(pl.Int64))
        elif dtype == pl.String and name not in ("population", "sex", "period", "table"):
            labels = Distinct(frame[name]).labels
            for number in (pl.Int64, pl.Float64):
                back = labels.cast(number, strict=False).cast(pl.String)
                if len(labels) and back.eq_missing(labels).all():
                    frame = frame.with_columns(pl.col(name).cast(number))
                    break
    others = [name for name in frame.columns if name not in (*CORE, *VALUE_COLUMNS)]
    return frame.select(
        n for n in (*CORE[:-2], *others, *CORE[-2:], *VALUE_COLUMNS) if n in frame.columns
    )
