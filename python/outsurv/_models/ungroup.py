"""`ungroup`, for arrays and frames."""

from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, overload

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from outsurv import _options
from outsurv._arrays.stacks import Floats, as_ages, as_numbers
from outsurv._errors import DataError, warn, warn_of_left_out
from outsurv._frames import numbers, tidy
from outsurv._frames.overloads import AnyFrame
from outsurv._models.human_tail import human_tail
from outsurv._models.pclm import Starts, is_exponential, spread
from outsurv._options import By, Errors
from outsurv._verbs.standard import with_age

if TYPE_CHECKING:
    from typing_extensions import Unpack

_OLDEST = 200
_RADIX = 100_000
_COUNTS = ("exposure", "deaths", "count", "dx")

# An open group that starts in this range gets a human tail. From a later start the smooth curve
# has already turned down, and from an earlier one deaths do not yet rise steadily with age.
_TAIL_STARTS = range(40, 90)
# With a lower `last_age`, the last group is taken to be a closed one.
_OPEN_FROM_LAST_AGE = 95
# The tail enters the fit as groups of this width.
_TAIL_GROUP_YEARS = 5
# Past this typical error in the mean age, in years, an error of a whole year is no longer rare.
_MOST_ERROR = 0.4
# Exposure by single years shows how the open group thins out, and leaves this share of the error.
_ERROR_LEFT_BY_EXPOSURE = 0.6


class _UngroupOptions(TypedDict, total=False):
    last_age: int
    smoothing: float | None
    exposure: ArrayLike | None
    rescale: bool
    by: By
    age: str
    errors: Errors


@overload
def ungroup(counts: pl.LazyFrame, **options: "Unpack[_UngroupOptions]") -> pl.LazyFrame: ...  # type: ignore[overload-overlap]
@overload
def ungroup(counts: AnyFrame, **options: "Unpack[_UngroupOptions]") -> pl.DataFrame: ...
@overload
def ungroup(counts: ArrayLike, ages: ArrayLike, **options: "Unpack[_UngroupOptions]") -> Floats: ...
def ungroup(
    counts: Any,
    ages: ArrayLike | None = None,
    *,
    last_age: int = 110,
    smoothing: float | None = None,
    exposure: ArrayLike | None = None,
    rescale: bool = True,
    by: By = None,
    age: str = "age",
    errors: Errors = "raise",
) -> Floats | tidy.Frame:
    """Spread counts in age groups over single years, from the first age up to `last_age`.

    This is the penalized composite link model (Rizzi, Gampe and Eilers 2015): the groups' counts
    are Poisson, around sums of a smooth curve. A group for age 0 alone is kept as it is. A table
    with a missing count gives missing counts. Shares that sum to 1 are fitted as 100,000 deaths.

    An open group that starts between 40 and 89 is given the tail of a human population. A
    `DataWarning` says if so much lies in the open group that the mean age may be a year off.

    Args:
        counts: an array whose last axis is age; or a tidy frame, whose columns `deaths`,
            `exposure`, `count` and `dx` are ungrouped in each table.
        ages: the groups' lower bounds, for an array.
        last_age: the last single age, at which the open group is taken to end.
        smoothing: the weight of the second-difference penalty; by default BIC picks it.
        exposure: person-years by group or by single year, for an array. The rate is then what is
            smooth. The result is still counts.
        rescale: make each group sum to its count exactly. Without it only the grand total does.
        by: the key columns of a frame.
        age: the column of a frame's ages.
        errors: in a frame, `raise` stops at a wrong table; `null` leaves it out, with a warning.

    Returns:
        The counts by single year of age: an array for an array, and a tidy frame for a frame.

    >>> single = ungroup([100, 300, 600, 400], [60, 70, 80, 90])
    >>> len(single), round(float(single[10:20].sum()))
    (51, 300)
    """
    if not isinstance(last_age, Real) or last_age not in range(_OLDEST + 1):
        raise ValueError(f"last_age must be a whole number up to {_OLDEST}, not {last_age!r}.")
    if smoothing is not None and not (
        isinstance(smoothing, Real) and 0 < float(smoothing) < np.inf
    ):
        raise ValueError(f"smoothing must be a positive number, not {smoothing!r}.")
    one = partial(_table, last_age=int(last_age), smoothing=smoothing, rescale=rescale)
    if hasattr(counts, "collect_schema") or hasattr(counts, "columns"):
        if ages is not None or exposure is not None:
            raise TypeError("A frame has its ages and exposure in columns; do not pass them too.")
        _options.check("errors", errors, Errors)
        by = _options.reusable(by)
        frame = with_age(tidy.as_polars(counts), age, by)
        return _frame(frame, by, errors, one).rename({"age": age})
    _options.warn_if_given("on an array", by=by, age=age, errors=errors)
    if ages is None:
        raise TypeError("ungroup needs ages, the lower bound of each group.")
    tables, bounds = as_numbers("counts", counts, float), as_ages(ages)
    if bounds.ndim != 1 or not tables.size or tables.shape[-1:] != bounds.shape:
        raise ValueError(
            f"Give one age for each count; the shapes are {tables.shape}, {bounds.shape}."
        )
    others = tables.shape[:-1]
    at_risk = None
    if exposure is not None:
        at_risk = as_numbers("exposure", exposure, float)
        try:
            at_risk = np.broadcast_to(at_risk, (*others, at_risk.shape[-1]))
        except ValueError:
            raise ValueError(
                f"Give one exposure for all tables or one for each; the shapes are {tables.shape}, "
                f"{at_risk.shape}."
            ) from None
    most_error = _MOST_ERROR
    if at_risk is not None and at_risk.shape[-1] != len(bounds):
        most_error /= _ERROR_LEFT_BY_EXPOSURE
    rows, doubts = [], []
    for i in np.ndindex(others):
        where = f" (table {i})" if i else ""
        single = one(tables[i], bounds, None if at_risk is None else at_risk[i], where)
        rows.append(single.counts)
        if single.tail_error > most_error:
            doubts.append(_open_share("the count", tables[i], bounds, where))
    _warn_of_open_groups(doubts)
    return np.reshape(rows, (*others, -1))


def _starts(ages: Floats, last_age: int, where: str) -> Starts:
    wrong = ~((ages >= 0) & (ages == np.floor(ages)) & (np.diff(ages, prepend=-1) > 0))
    if wrong.any():
        raise DataError(
            f"Ages must be whole numbers that rise, but {ages[wrong][0]:g} is repeated, out of "
            f"order or not one{where}."
        )
    if ages[-1] > last_age:
        raise ValueError(f"last_age is {last_age}, but a group begins at {ages[-1]:g}{where}.")
    if len(ages) < 2:
        raise DataError(f"One age group says nothing of the shape within it{where}.")
    starts: Starts = (ages - ages[0]).astype(np.intp)
    return starts


def _check(name: str, values: Floats, ages: Floats, where: str) -> None:
    wrong = (values < 0) | np.isinf(values)
    if wrong.any():
        raise DataError(
            f"{name} is {values[wrong][0]:g} at age {ages[wrong][0]:g}{where}. "
            "It must be finite and not negative."
        )


def _open_share(name: str, counts: Floats, ages: Floats, where: str) -> str:
    return f"{counts[-1] / counts.sum():.0%} of {name} is in the open group {ages[-1]:g}+{where}"


def _warn_of_open_groups(doubts: list[str]) -> None:
    """Warn once, given a description of the open group of each doubtful table."""
    if doubts:
        others = f", and likewise in {len(doubts) - 1:,} more" if doubts[1:] else ""
        warn(
            f"{doubts[0]}{others}. Its ages are a guess, so the mean age may be off by a year or "
            "more. Use data with a later open group; if the last group is closed, set last_age."
        )


class _SingleYears(NamedTuple):
    counts: Floats
    tail_error: float = 0.0
    """The typical error, in years, that an early open group leaves in the mean age."""


def _table(
    counts: Floats,
    ages: Floats,
    exposure: Floats | None,
    where: str,
    *,
    last_age: int,
    smoothing: float | None,
    rescale: bool,
    living: bool = False,
) -> _SingleYears:
    """Ungroup one table. `living` says that the counts are known to be exposure."""
    starts = _starts(ages, last_age, where)
    single = np.arange(ages[0], last_age + 1)
    _check("The count", counts, ages, where)
    has_exposure = exposure is not None
    if exposure is None:
        exposure = np.ones(len(single))
    elif len(exposure) == len(single):
        _check("Exposure", exposure, single, where)
    elif len(exposure) == len(ages):
        _check("Exposure", exposure, ages, where)
        exposure = _table(
            exposure,
            ages,
            None,
            where,
            last_age=last_age,
            smoothing=smoothing,
            rescale=True,
            living=True,
        ).counts
    else:
        raise ValueError(
            f"exposure needs {len(ages)} values, one a group, or {len(single)}, one a year of age; "
            f"it has {len(exposure)}."
        )
    if np.isnan(counts).any() or np.isnan(exposure).any():
        return _SingleYears(np.full(len(single), np.nan))
    stranded = (counts > 0) & (np.add.reduceat(exposure, starts) == 0)
    if stranded.any():
        raise DataError(f"There is a count but no exposure at age {ages[stranded][0]:g}{where}.")
    # No smooth curve passes through infant deaths and those of the next ages.
    kept = int(ages[0] == 0 and ages[1] == 1)
    # Scale up shares that sum to 1, since a Poisson model would take them for a single death.
    radix = _RADIX if abs(counts.sum() - 1) < 0.01 and counts.max() < 1 else 1
    groups, starts, tail_error = radix * counts[kept:], starts[kept:] - kept, 0.0
    is_open_early = ages[-1] < _TAIL_STARTS.stop and last_age >= _OPEN_FROM_LAST_AGE
    # Counts that are exactly exponential are not human data, so they get no human tail.
    if is_open_early and counts[-1] > 0 and not is_exponential(groups, starts, len(single) - kept):
        tail = human_tail(radix * counts, ages, last_age, living=living)
        tail_error = tail.error
        # With exposure, the rate is extrapolated instead, since the exposure already has the tail.
        if ages[-1] >= _TAIL_STARTS.start and not has_exposure:
            within = np.arange(0, len(tail.shares), _TAIL_GROUP_YEARS)
            groups = np.append(groups[:-1], groups[-1] * np.add.reduceat(tail.shares, within))
            starts = np.append(starts[:-1], starts[-1] + within)
    fit = spread(groups, starts, exposure[kept:], smoothing, rescale=rescale)
    return _SingleYears(np.concatenate([counts[:kept], fit.counts / radix]), tail_error)


def _frame(
    frame: pl.DataFrame | pl.LazyFrame, by: By, errors: Errors, one: "partial[_SingleYears]"
) -> pl.DataFrame | pl.LazyFrame:
    types = frame.collect_schema()
    names = types.names()
    tidy.require(names, "age")
    values = [name for name in _COUNTS if name in names]
    if not values:
        raise DataError(f"ungroup needs one of the columns {', '.join(_COUNTS)}.")
    for name in values:
        if not types[name].is_numeric():
            raise DataError(f"The column {name!r} holds {types[name]}, not numbers.")
    bounds = {"age": numbers.ages(types)}
    keys = tidy.key_columns(names, by, "age")
    schema = pl.Schema({key: types[key] for key in keys} | {"age": pl.Int64()})
    schema.update({name: pl.Float64() for name in names if name in values})

    def of_table(table: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
        """Its single years, and a description of its open group if that is doubtful."""
        where = f" ({tidy.place({key: table[key][0] for key in keys})})" * bool(keys)
        ages = table["age"].cast(pl.Float64).to_numpy()
        single: dict[str, Floats] = {}
        doubtful = []
        for name in values:
            at_risk = single.get("exposure") if name == "deaths" else None
            counts = table[name].cast(pl.Float64).to_numpy()
            single[name], tail_error = one(counts, ages, at_risk, where, living=name == "exposure")
            if tail_error > _MOST_ERROR:
                doubtful.append(_open_share(name, counts, ages, where))
        years = np.arange(len(single[values[0]]))
        result = pl.DataFrame({"age": years + int(ages[0]), **single}, nan_to_null=True)
        labels = [table[key].gather(years * 0) for key in keys]
        return result.with_columns(labels).select(schema.names()), doubtful[:1]

    def tables(rows: pl.DataFrame) -> pl.DataFrame:
        results, doubts, causes = [], [], []
        rows = rows.with_columns(numbers.selected(rows, bounds, keys)).sort([*keys, "age"])
        for table in rows.partition_by(keys) if keys else [rows] * bool(rows.height):
            try:
                result, doubtful = of_table(table)
            except DataError as error:
                if errors == "raise":
                    raise
                causes.append(str(error))
                continue
            results.append(result)
            doubts += doubtful
        warn_of_left_out(causes, "table")
        if gaps := sum(any(result[name].has_nulls() for name in values) for result in results):
            warn(f"{gaps:,} of the tables lack a count, and so are null at every age.")
        _warn_of_open_groups(doubts)
        return pl.concat([pl.DataFrame(schema=schema), *results])

    return tidy.deferred(frame, tables, schema)
