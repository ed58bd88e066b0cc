"""Merge tables from any sheets and files into one tidy frame."""

from collections.abc import Sequence

import polars as pl

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._frames.tidy import VALUE_COLUMNS, place
from outsurv._read import internal
from outsurv._read.combine import counted, counts_apart
from outsurv._read.combine.absent_ages import add_absent_ages
from outsurv._read.combine.both_sexes import with_totals_named
from outsurv._read.combine.joined import joined
from outsurv._read.combine.keys import chosen_keys, with_texts
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Log, Table
from outsurv._read.hints import hint_usage
from outsurv._read.layout.model import LineError
from outsurv._read.stack import CORE, Stack, all_rows

#: No population has had so high a death rate under age 90, nor so low a one from age 70.
_HIGHEST_RATE, _LOWEST_OLD_RATE = 0.5, 0.002


def merge_tables(tables: Sequence[Table], log: Log, *, any_number: bool) -> pl.DataFrame:
    """One frame of all the tables. With `any_number`, its ages are those of another variable."""
    tidy = all(table.tidy for table in tables)
    stack = joined(tables, log)
    counts_apart.match_keys(stack, log, keeps_causes=True)
    given = {name for table in tables if table.stated for name in table.frame.columns}
    stated = [name for name in stack.labels if name in given and not internal.is_internal(name)]
    chosen = chosen_keys(stack, stated, tidy=tidy)
    stack.frame = with_texts(stack.frame, chosen)
    stack.frame = with_totals_named(stack, [key.label for key in chosen if key.is_needed], log)
    _warn_of_tables_without_sex(tables, stack.frame)
    keys = [*stack.core, *(key.label for key in chosen)]
    frame = _row_for_each_age(stack, keys, log, tidy=tidy, any_number=any_number)
    if "lx" not in frame.columns and not any_number:
        _check_units(frame, log, tidy=tidy)
    if any(table.counted for table in tables):
        counted.warn_of_years_without(frame, log)
    frame = frame.rename({key.label: key.name for key in chosen})
    ordered = {key.name for key in chosen if key.is_ordered}
    return _typed(frame, ordered.union(*(table.ordered for table in tables)))


def _row_for_each_age(
    stack: Stack, keys: list[str], log: Log, *, tidy: bool, any_number: bool
) -> pl.DataFrame:
    """The stack's rows merged by their `keys`, with repeats dropped and absent ages added."""
    table = [name for name in keys if name != "age"]
    stack.frame = counts_apart.without_exposure_of_partial_sums(stack.frame, keys)
    if stack.clashes(keys):
        kept = stack.frame.unique([*keys, *stack.values], keep="first", maintain_order=True)
        if repeats := stack.frame.height - kept.height:
            log.caution(f"Dropped exact repeats of other rows: {repeats:,}")
        stack.frame = kept
        if not tidy:
            _refuse_repeated_tables(stack, keys, log)
    given_rows = stack.frame.height
    if not any_number:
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
    return frame


def has_too_many_deaths(frame: pl.DataFrame) -> bool:
    """Whether the deaths are so many that the population must be in thousands."""
    return (_crude_rate(frame, pl.col("age") < 90) or 0) > _HIGHEST_RATE


def _crude_rate(frame: pl.DataFrame, ages: pl.Expr) -> float | None:
    if not {"deaths", "exposure"} <= set(frame.columns):
        return None
    both = frame.select("age", "deaths", "exposure").filter(pl.all_horizontal(pl.all().is_finite()))
    deaths, exposure = both.filter(ages).drop("age").sum().row(0)
    return deaths / exposure if exposure > 0 else None


def _check_units(frame: pl.DataFrame, log: Log, *, tidy: bool) -> None:
    """Catch deaths or a population in thousands that the layout does not say to be so."""
    if has_too_many_deaths(frame):
        fault = "The deaths are too many for the population."
        hint = f"If that is in thousands, give {hint_usage('per', 1000)}"
        if not tidy:
            edit = "If that is in thousands, add unit = { exposure = 1000 }."
            raise LineError(f"{log.origin}: {fault}", "unit", hint=f"{hint}.", edit=edit)
        log.caution(f"{fault} {hint}")
    elif "cause" not in frame.columns and (
        (_crude_rate(frame, pl.col("age") >= 70) or 1) < _LOWEST_OLD_RATE
    ):
        log.caution(
            "The deaths are too few for the population: in thousands, or of some causes only"
        )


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
        raise LineError(
            f"{log.origin}: age {row['age']:g} is repeated with different values{where}, as are "
            "many others, and no column or title tells the rows apart.",
            "",
            hint="Check the ages; or name the column that does, as in "
            f"{hint_usage('columns', {'Heading': 'key'})}.",
            edit='Add a line for the label that does, such as region = { column = "#A" }.',
        )


def _typed(frame: pl.DataFrame, ordered: set[str]) -> pl.DataFrame:
    """Whole ages and numeric labels as numbers, and the columns in their usual order."""
    for name, dtype in frame.schema.items():
        if name == "age" and dtype == pl.Float64:
            if ((frame["age"] % 1 == 0) & (frame["age"].abs() < 1e15)).all():
                frame = frame.with_columns(pl.col("age").cast(pl.Int64))
        elif dtype == pl.String and name in ordered:
            frame = frame.with_columns(frame[name].cast(pl.Enum(Distinct(frame[name]).labels)))
        elif dtype == pl.String and name not in ("population", "sex", "period", "table"):
            labels = pl.Series(Distinct(frame[name]).labels, dtype=pl.String)
            for number in (pl.Int64, pl.Float64):
                back = labels.cast(number, strict=False).cast(pl.String)
                if len(labels) and back.eq_missing(labels).all():
                    frame = frame.with_columns(frame[name].cast(number))
                    break
    others = [name for name in frame.columns if name not in (*CORE, *VALUE_COLUMNS)]
    return frame.select(
        n for n in (*CORE[:-2], *others, *CORE[-2:], *VALUE_COLUMNS) if n in frame.columns
    )
