"""Sort the rows of a grid whose ages run down into data, totals, and the text between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import polars as pl

from outsurv._labels import ages, numbers, words
from outsurv._read.apply import no_age
from outsurv._read.distinct import Distinct
from outsurv._read.grid import Row


@dataclass
class Run:
    """Data rows that follow each other, with the rows of text above them."""

    start: int
    stop: int
    above: list[tuple[int, Row]] = field(default_factory=list)
    #: Whether its ages carry on from the run before, as after a page break.
    continues: bool = False


@dataclass
class SortedRows:
    #: The data rows and the totals among them, with `row` and `data` added.
    body: pl.DataFrame
    runs: list[Run]
    #: The rows under the last run.
    below: list[Row]
    has_filled_ages: bool


def has_number(cells: pl.DataFrame, names: Sequence[str]) -> pl.Series:
    """Whether each row has a number. The test is slow, so a row that passes is not tried again."""
    is_plain = cells[names[-1]].cast(pl.Float64, strict=False).is_finite().fill_null(False)
    rest = cells.select(names).with_row_index("row").filter(~is_plain)
    for start in range(len(names), 0, -8):
        some = names[max(start - 8, 0) : start]
        if rest.height > 50_000:
            for name in reversed(some):
                rest = rest.filter(~numbers.is_number(pl.col(name)))
        elif rest.height:
            rest = rest.filter(~pl.any_horizontal(numbers.is_number(pl.col(some))))
    return pl.repeat(True, cells.height, eager=True).scatter(rest["row"], False)


def sort_rows(
    grid_cells: pl.DataFrame, ages_at: Sequence[int], origin: str, *, any_number: bool
) -> SortedRows | None:
    """The rows by what they hold; None if none has an age with numbers beside it."""

    def parse(text: str) -> ages.Age | None:
        return ages.parse(text, any_number=any_number)

    cells = grid_cells.with_row_index("row").filter(
        pl.any_horizontal(pl.exclude("row").is_not_null())
    )
    names, age = grid_cells.columns, str(ages_at[0])
    others = [name for name in names if int(name) not in ages_at]
    if not others:
        return None
    numeric = has_number(cells, others)
    labels = Distinct(cells[age])
    aged = labels.where(parse)
    for i in ages_at[1:]:
        aged |= Distinct(cells[str(i)]).where(parse)
    labelled = aged | (labels.where(ages.is_no_age) & numeric)
    blank = cells[age].is_null() & numeric & ~aged & (labelled.cum_sum() > 0)
    is_filled = (
        blank.sum() >= int(aged.sum()) * 0.9 > 0
        and cells.filter(aged.shift(1) & blank).height * 2 > aged.sum()
    )
    if is_filled:  # An age written once for several rows.
        cells = cells.with_columns(
            pl.when(blank).then(pl.col(age).forward_fill()).otherwise(age).alias(age)
        )
        labels = Distinct(cells[age])
        aged |= labels.where(parse)
    # A row with an age and no number is data if it adjoins data, and is no footnote or heading.
    if (aged & ~numeric).any():
        plain = labels.where(lambda t: (a := parse(t)) and a.form != "loose")
        bare = cells.filter(aged & ~numeric)
        is_wordy = pl.any_horizontal(pl.col(others).str.len_chars() > no_age.LONGEST_CELL)
        is_first = (numeric.cum_sum() == 0) & labels.where(no_age.heads_ages)
        aged &= numeric | (
            plain & ~is_first & ~cells["row"].is_in(bare.filter(is_wordy)["row"].to_list())
        )
    starts = cells.filter(aged & ~aged.shift(1, fill_value=False)).head(no_age.MOST_OTHER_ROWS)
    if headings := [row[0] for row in starts.iter_rows() if no_age.is_heading(row[1:], ages_at[0])]:
        aged &= ~cells["row"].is_in(headings)
    total = labels.where(lambda t: ages.is_no_age(t) and not words.sex(t))
    # With no number, `Total` may be a title; but `Not Stated` beside `Suppressed` is none.
    total &= numeric | labels.where(lambda t: words.says(t, "unknown"))
    cells = cells.with_columns(data=aged, total=total, numbers=numeric)
    if total.any() or (aged & ~numeric).any():
        run = (pl.col("data") | pl.col("total")).rle_id()
        data = pl.col("data")
        cells = cells.with_columns(run=run).with_columns(
            data & (data & pl.col("numbers")).any().over("run")
        )
        is_near_data = data.any().over("run") | ((data.cum_sum() > 0) & pl.col("numbers"))
        cells = cells.with_columns(pl.col("total") & is_near_data).drop("run")
    if not cells["data"].any():
        return None
    body = cells.filter(pl.col("data") | pl.col("total")).drop("total", "numbers")
    return SortedRows(body, *_runs(cells, body, ages_at[0], parse, origin), is_filled)


def _runs(
    cells: pl.DataFrame,
    body: pl.DataFrame,
    age_column: int,
    parse: Callable[[str], ages.Age | None],
    origin: str,
) -> tuple[list[Run], list[Row]]:
    """Divide the data at the rows of text that lie between them; and give the rows below.

    A row of numbers with no age goes with the run beside it, so that `apply` can report it.
    """
    names, age = body.columns[1:-1], str(age_column)
    row, label = pl.when(pl.col("data") | pl.col("total")).then("row"), pl.when("data").then(age)
    # Only the data rows at either end of a run can be the nearest to a gap.
    has_age = cells["data"] & cells[age].is_not_null()
    inner = has_age & has_age.shift(1, fill_value=False) & has_age.shift(-1, fill_value=False)
    gaps = cells.filter(~inner).with_columns(
        before=row.forward_fill(), after=row.backward_fill(),
        previous=label.forward_fill(), following=label.backward_fill(),
    ).filter(~pl.col("data") & ~pl.col("total"))  # fmt: skip
    no_age.check_count(gaps.height, origin)
    first = body.filter("data").head(20).select(names)
    usual = max(sum(map(_is_value, cut)) for cut in first.iter_rows()) - 1
    runs = [Run(body["row"][0], body["row"][-1] + 1)]
    below: list[Row] = []
    run_after = {body["row"][0]: runs[0]}
    for gap in gaps.iter_rows(named=True):
        cut, at = tuple(gap[name] for name in names), gap["row"]
        earlier, later = (parse(gap[side] or "") for side in ("previous", "following"))
        rising = bool(earlier and later and earlier.low < later.low)
        count = sum(_is_value(cell) for i, cell in enumerate(cut) if i != age_column)
        amid = rising and (gap["before"], gap["after"]) == (at - 1, at + 1)
        is_heading = no_age.is_heading(cut, age_column, amid_ages=amid)
        if gap["numbers"] and count * 2 >= usual and not is_heading:
            if not (gap[age] and words.sex(gap[age])):
                if gap["after"] in run_after and gap["after"] - at <= no_age.NEAR and gap[age]:
                    runs[-1].start = min(runs[-1].start, at)
                elif gap["after"] is None and at - gap["before"] <= no_age.NEAR:
                    runs[-1].stop, below = at + 1, []
                elif gap["after"] is None:
                    below.append(cut)
                continue
            cut = tuple(gap[age] if i == age_column else None for i in range(len(cut)))
        if gap["after"] is None:
            below.append(cut)
            continue
        if gap["after"] not in run_after:
            run_after[gap["after"]] = Run(gap["after"], runs[-1].stop, continues=rising)
            runs[-1].stop = at
            runs.append(run_after[gap["after"]])
        runs[-1].above.append((at, cut))
        runs[-1].start = gap["after"]
    return runs, below


def _is_value(cell: str | None) -> bool:
    return bool(cell and (no_age.NUMBER.fullmatch(cell) or numbers.is_missing_text(cell)))
