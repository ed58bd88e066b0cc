"""`smooth`: the counts of many small areas, fitted in groups and returned as tidy rates."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv import _memory, _options
from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError
from outsurv._frames import roles, tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._models.blas import one_thread
from outsurv._models.small_areas import counts, model
from outsurv._models.small_areas.counts import BOUND
from outsurv._models.small_areas.standard import AgeGrid
from outsurv._options import By, Errors, Seed
from outsurv._verbs.standard import with_age

_MOST_ROWS, _MOST_AGES = 200_000_000, 500
# The memory that a row takes for each of its keys, with the rate's share included.
_BYTES_A_KEY = 16
_RATES_AT_ONCE = 1_000_000
_AREA = "__area"

Indices = NDArray[np.intp]


@verb
def smooth(
    frame: AnyFrame,
    over: str,
    *,
    draws: int = 0,
    seed: Seed = None,
    by: By = None,
    age: str = "age",
    errors: Errors = "raise",
) -> Frame:
    """Death rates of many small populations, each drawn towards the others as far as it is noisy.

    The frame has `deaths` and `exposure`, and the result tidy `mx` for every area at every age.
    Null and absent cells are left out of the fit. A large area keeps its own rates. Other keys,
    such as `year`, are fitted apart, but not one that only describes an area, such as its state.

    Args:
        frame: a tidy frame of `deaths` and `exposure`.
        over: the column that tells the areas apart.
        draws: this many random sets of rates, told apart by `draw`, in place of the central one.
            For limits of φ, `period(frame, smooth=over)` does it all in less memory.
        seed: a whole number, or a numpy Generator, that makes the draws repeatable.
        by: the key columns beside `over` and `sex`; by default all that hold no ages or values.
        age: the column of ages.
        errors: `raise` stops at wrong counts; `null` gives their table null rates, with a warning.

    Returns:
        The keys, `draw` if there are draws, `sex`, `age` and the death rate `mx`.

    >>> towns = pl.DataFrame(
    ...     {"town": list("aabb"), "age": [60, 80] * 2, "deaths": [0, 9, 4, 7], "exposure": 99}
    ... )
    >>> bool(smooth(towns, "town")["mx"].min() > 0)
    True
    """
    _options.check("errors", errors, Errors)
    by = _options.reusable(by)
    frame = with_age(tidy.as_polars(frame), age, by)
    schema = frame.collect_schema()
    keys = find_keys(schema, over, by)
    draws = _options.whole("draws", draws, 0, _options.MOST_RATE_DRAWS)
    if draws:
        tidy.check_free(keys, ["draw"])
    else:
        _options.warn_if_given("without draws", seed=seed)
    result = {name: schema[name] for name in keys if name != "sex"}
    result |= {"draw": pl.Int64()} if draws else {}
    result |= {name: schema[name] for name in ("sex", "age") if name in schema}
    result["mx"] = pl.Float64()
    compute = partial(_smoothed, over, keys, draws, _options.seed(seed), errors, result)
    rates = tidy.deferred(frame.select(*keys, "age", "deaths", "exposure"), compute, result)
    return rates.rename({"age": age})


def find_keys(schema: pl.Schema, over: str, by: By, argument: str = "over") -> list[str]:
    """The frame's keys, with `over` and `sex` among them.

    `argument` is the name under which the user passed `over`, for messages.
    """
    names = schema.names()
    if not isinstance(over, str):
        raise TypeError(f"{argument} must be the name of the column that tells the areas apart.")
    tidy.require(names, over, "age")
    if over in ("age", "sex", *tidy.VALUE_COLUMNS):
        raise ValueError(f"{argument} must be the column that tells the areas apart, not {over!r}.")
    if "deaths" not in names or "exposure" not in names:
        raise DataError(
            "Smoothing needs deaths and exposure, which show how noisy a rate is. The columns "
            f"are: {', '.join(names)}."
        )
    chosen = tidy.key_columns(names, by, "age", *tidy.VALUE_COLUMNS)
    keys = [name for name in names if name in (*chosen, over, "sex")]
    return roles.find(schema, [], by=keys, value="deaths").keys


def _smoothed(
    over: str,
    keys: list[str],
    draws: int,
    seed: int,
    errors: Errors,
    schema: dict[str, pl.DataType],
    frame: pl.DataFrame,
) -> pl.DataFrame:
    if frame.is_empty():
        return pl.DataFrame(schema=schema)
    areas = Areas(frame, over, keys, seed, errors=errors, draws_at_once=draws)
    return (areas.draw(draws) if draws else areas.rates()).select(*schema)


@dataclass(frozen=True)
class _Group:
    """The areas that share their other keys, such as the year. Each has the same cells."""

    areas: Indices
    """Their rows in the table of all areas."""
    cells: pl.DataFrame
    """The keys of the sex, if there are any, and `age`."""
    sexes: int
    fits: list[tuple[list[int], model.Posterior, np.random.Generator]]
    """Males with females, and each other sex alone, with the positions of those sexes."""

    def rates(self, draws: int) -> Floats:
        """By area, draw, sex and age; NaN for a sex with no counts. With no draws, the central."""
        areas, sets, ages = len(self.areas), max(draws, 1), self.cells.height // self.sexes
        rates = np.full((areas, sets, self.sexes, ages), np.nan)
        for sexes, posterior, generator in self.fits:
            step = max(1, _RATES_AT_ONCE // posterior.rates.size)
            for first in range(0, sets, step):
                count = min(step, sets - first)
                some = posterior.draw(generator, count) if draws else posterior.rates
                rates[:, first : first + count, sexes] = some.reshape(areas, count, -1, ages)
        return rates


class Areas:
    """A frame's areas, fitted. Draws can be taken a few at a time, with the same result."""

    def __init__(
        self,
        frame: pl.DataFrame,
        over: str,
        keys: list[str],
        seed: int,
        *,
        errors: Errors,
        draws_at_once: int = 0,
    ) -> None:
        rows, self._wrong = counts.checked(frame, keys, errors)
        sex_keys = counts.sex_keys(rows, keys, over)
        area_keys = [key for key in keys if key not in sex_keys]
        apart = counts.keys_fitted_apart(rows.select(area_keys).unique(), over)
        rows = counts.within_ages_reached(rows, apart)
        self._areas = rows.select(area_keys).unique().sort(area_keys, nulls_last=True)
        rows = rows.join(self._areas.with_row_index(_AREA), on=area_keys, nulls_equal=True)
        rows = rows.sort(_AREA, BOUND)
        parts = rows.partition_by(apart) if apart else [rows]
        cells = _count_cells(parts)
        size = cells * max(draws_at_once, 1)
        remedy = "Take fewer draws, wider age groups or one year at a time."
        _memory.check_size("The result", size, _MOST_ROWS, _BYTES_A_KEY * len(keys) * size, remedy)
        counts.check_one_grid(rows, keys, apart)
        sound = rows.join(self._wrong, on=keys, how="anti", nulls_equal=True)
        counts.warn_of_no_counts(sound, area_keys, apart)
        counts.warn_of_hidden_small_counts(sound, cells - (rows.height - sound.height))
        with one_thread():
            self._groups = [_fit_group(part, apart, sex_keys, seed) for part in parts]

    def rates(self) -> pl.DataFrame:
        """The central rates."""
        return self._tidy(0)

    def draw(self, draws: int) -> pl.DataFrame:
        """The next `draws` sets of rates, numbered from 1."""
        with one_thread():
            return self._tidy(draws)

    def _tidy(self, draws: int) -> pl.DataFrame:
        """Each area's rows in turn, by draw and then by cell."""
        group_of = np.empty(self._areas.height, np.intp)
        for position, group in enumerate(self._groups):
            group_of[group.areas] = position
        sets = max(draws, 1)
        sizes = sets * np.array([group.cells.height for group in self._groups])[group_of]
        mx = self._in_order([group.rates(draws) for group in self._groups])

        # Stretches of areas that are alike share their columns of draw, sex and age. That halves
        # the memory, and with it the time.
        @cache
        def cells(groups: tuple[int, ...]) -> pl.DataFrame:
            tables = {position: self._groups[position].cells for position in set(groups)}
            if draws:
                numbers = pl.DataFrame({"draw": pl.int_range(1, draws + 1, eager=True)})
                tables = {
                    position: numbers.join(table, how="cross", maintain_order="left_right")
                    for position, table in tables.items()
                }
            return pl.concat((tables[position] for position in groups), rechunk=True)

        pieces, row, step = [], 0, max(1, _RATES_AT_ONCE // sizes.max())
        for first in range(0, len(sizes), step):
            areas = np.arange(first, min(first + step, len(sizes)), dtype=np.uint32)
            keys = self._areas[pl.Series(np.repeat(areas, sizes[areas]))]
            rates = pl.Series("mx", mx[row : row + keys.height], nan_to_null=True)
            pieces.append(keys.hstack([*cells(tuple(group_of[areas].tolist())), rates]))
            row += keys.height
        return self._without_wrong(pl.concat(pieces, rechunk=False))

    def _without_wrong(self, rates: pl.DataFrame) -> pl.DataFrame:
        """`rates`, null in the tables whose counts were wrong."""
        if self._wrong.is_empty():
            return rates
        wrong = self._wrong.with_columns(__wrong=True)
        marked = rates.join(
            wrong, self._wrong.columns, "left", nulls_equal=True, maintain_order="left"
        )
        return marked.with_columns(pl.when(pl.col("__wrong").is_null()).then("mx")).drop("__wrong")

    def _in_order(self, rates: list[Floats]) -> Floats:
        """Each group's rates as one column, in the order of all areas."""
        if len(rates) == 1:
            return rates[0].ravel()
        by_area = {
            area: own.ravel()
            for group, of_group in zip(self._groups, rates, strict=True)
            for area, own in zip(group.areas.tolist(), of_group, strict=True)
        }
        return np.concatenate([by_area[area] for area in sorted(by_area)])


def _count_cells(parts: list[pl.DataFrame]) -> int:
    """The cells of all groups, absent ones too."""
    ages = max(part[BOUND].n_unique() for part in parts)
    if ages > _MOST_AGES:
        raise DataError(f"Smoothing takes up to {_MOST_AGES} ages, not {ages:,}. Regroup them.")
    sides = [name for name in (_AREA, "sex", BOUND) if name in parts[0].columns]
    return sum(math.prod(part[name].n_unique() for name in sides) for part in parts)


def _fit_group(rows: pl.DataFrame, apart: list[str], sex_keys: list[str], seed: int) -> _Group:
    areas, at_area = np.unique(rows[_AREA].to_numpy(), return_inverse=True)
    bounds, at_age = np.unique(rows[BOUND].to_numpy(), return_inverse=True)
    cells = rows.group_by(BOUND).agg(pl.col("age").unique().sort().first()).sort(BOUND).drop(BOUND)
    sexes, at_sex = [None], np.zeros(rows.height, np.intp)
    if sex_keys:
        labels = rows.select(sex_keys).unique().sort("sex", nulls_last=True)
        cells = labels.join(cells, how="cross", maintain_order="left_right")
        sexes = labels["sex"].cast(pl.String).to_list()
        at_sex = (rows["sex"].rank("dense") - 1).fill_null(len(sexes) - 1).to_numpy()

    usable = rows.select(counts.IS_USABLE).to_series().to_numpy()
    deaths, exposure = np.zeros((2, len(areas), cells.height))
    at = at_area[usable], (at_sex * len(bounds) + at_age)[usable]
    deaths[at], exposure[at] = (rows[name].to_numpy()[usable] for name in ("deaths", "exposure"))

    fits = []
    for together in _fitted_together({sexes[i]: i for i in np.unique(at_sex[usable]).tolist()}):
        own = np.add.outer(np.multiply(together, len(bounds)), np.arange(len(bounds))).ravel()
        grid = AgeGrid.of(bounds, paired=len(together) == 2)
        posterior = model.fit(grid, deaths.take(own, axis=1), exposure.take(own, axis=1))
        # Seed each fit by its keys, so that its draws do not depend on the other fits.
        name = tidy.place({key: rows[key][0] for key in apart} | {"sex": sexes[together[0]]})
        fits.append((together, posterior, np.random.default_rng([seed, zlib.crc32(name.encode())])))
    return _Group(areas.astype(np.intp), cells, len(sexes), fits)


def _fitted_together(sexes: Mapping[str | None, int]) -> list[list[int]]:
    """The positions of males and females as a pair, and of any other, such as a total, alone."""
    pair = ("male", "female")
    if not all(sex in sexes for sex in pair):
        return [[position] for position in sexes.values()]
    others = ([position] for sex, position in sexes.items() if sex not in pair)
    return [[sexes[sex] for sex in pair], *others]
