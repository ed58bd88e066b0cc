"""Two groups' deaths and exposure as arrays by year and age, for the models."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError
from outsurv._frames import numbers, roles, tidy
from outsurv._frames.periods import MAX_YEAR
from outsurv._models.pair import Pair
from outsurv._verbs.life_table import life_table

MAX_AGE = 200
Mask = NDArray[np.bool_]
_NOT_SINGLE_YEARS = (
    "This model needs single years of age ({place}). `ungroup` estimates them; if a column that "
    "varies with age was taken for a key, pass `by`."
)


@dataclass(frozen=True)
class Surface:
    """`deaths` and `exposure` are by side, year and age; both are NaN where either is absent."""

    keys: pl.DataFrame
    """One row, or none if there are no keys."""
    labels: pl.Series
    years: NDArray[np.int64]
    ages: NDArray[np.int64]
    deaths: Floats
    exposure: Floats
    listed: Mask
    """Whether the source has a row for the cell, even one of nulls."""
    counted: bool
    """False if the source has rates alone, and the counts are those of their life tables."""

    @property
    def place(self) -> str:
        return tidy.place(self.keys.row(0, named=True)) if self.keys.width else "the population"

    def keyed(self, rows: pl.DataFrame) -> pl.DataFrame:
        return (
            self.keys.join(rows, how="cross", maintain_order="right") if self.keys.width else rows
        )

    def in_years(self, chosen: Mask) -> "Surface":
        return replace(
            self,
            years=self.years[chosen],
            deaths=self.deaths[:, chosen],
            exposure=self.exposure[:, chosen],
            listed=self.listed[:, chosen],
        )

    def at_ages(self, chosen: Mask) -> "Surface":
        return replace(
            self,
            ages=self.ages[chosen],
            deaths=self.deaths[..., chosen],
            exposure=self.exposure[..., chosen],
            listed=self.listed[..., chosen],
        )

    def extended(self, last: int) -> "Surface":
        """With single ages up to `last`, for which no table has a row."""
        more = np.arange(self.ages[-1] + 1, last + 1)
        room = (0, 0), (0, 0), (0, len(more))
        return replace(
            self,
            ages=np.append(self.ages, more),
            deaths=np.pad(self.deaths, room, constant_values=np.nan),
            exposure=np.pad(self.exposure, room, constant_values=np.nan),
            listed=np.pad(self.listed, room),
        )

    def in_ages(self, first: int, last: int, *, pooled: bool) -> "Surface":
        """If `pooled`, the last age takes in all above it."""
        chosen = (self.ages >= first) & (self.ages <= last)
        if chosen.sum() < 2:
            raise DataError(f"There are fewer than two ages from {first} to {last} ({self.place}).")
        part = self.at_ages(chosen)
        if pooled:
            part.deaths[..., -1] += np.nansum(self.deaths[..., self.ages > last], axis=-1)
            part.exposure[..., -1] += np.nansum(self.exposure[..., self.ages > last], axis=-1)
        return part

    def require_single_years(self, remedy: str = "") -> None:
        if (np.diff(self.ages) != 1).any():
            raise DataError(_NOT_SINGLE_YEARS.format(place=self.place) + remedy)


def has_counts(schema: pl.Schema) -> bool:
    return "deaths" in schema and "exposure" in schema


def log_rates(deaths: Floats, exposure: Floats) -> Floats:
    """An age with no deaths is given half of one; one with no exposure, its neighbours' rate.

    Both serve only for a few cells. `gaps` and `smoothing` prepare data that have more.
    """
    known = exposure > 0
    logs = np.log(np.where(deaths > 0, deaths, 0.5) / np.where(known, exposure, 1))
    ages = np.arange(deaths.shape[-1])
    for cell in map(tuple, np.argwhere(~known.all(axis=-1))):
        logs[cell] = np.interp(ages, ages[known[cell]], logs[cell][known[cell]])
    return np.asarray(logs)


def surfaces(pair: Pair, rows: pl.DataFrame) -> list[Surface]:
    """One for each population, sorted by their keys. A frame with no years has the year 0."""
    keys, dated = pair.keys, "year" in rows.columns
    if not has_counts(rows.schema) and "mx" not in rows.columns:
        rows = life_table(
            rows, by=[*keys, pair.group, *(["year"] if dated else [])], check=pair.check
        )
    if dated and rows.schema["year"].is_temporal():
        raise DataError(f"Column 'year' must hold numbers, not {rows.schema['year']}.")
    year = numbers.numeric(rows.schema, "year") if dated else pl.lit(0)
    cells = {"side": pair.has_side(1), "year": year}
    for value in ("mx", "deaths"):
        if value in rows.columns and (value == "mx" or has_counts(rows.schema)):
            cells |= roles.find(rows.schema, [], by=keys, value=value).columns
    names = ("side", "year", "age", "deaths", "exposure", "mx")
    read = {f"__{name}": cells.get(name, pl.lit(None)).cast(pl.Float64) for name in names}
    rows = numbers.selected(rows, read, keys).hstack(rows.select(keys).get_columns())
    parts = rows.sort(keys, nulls_last=True).partition_by(keys) if keys else [rows]
    return [
        _surface(pair, part.head(1).select(keys), *part.drop(keys).to_numpy().T) for part in parts
    ]


def _surface(
    pair: Pair, head: pl.DataFrame, side: Floats, year: Floats, age: Floats, *values: Floats
) -> Surface:
    def refuse(wrong: Mask, message: str, shown: Floats) -> None:
        if wrong.any():
            i = wrong.argmax()
            cell = head.row(0, named=True) if head.width else {}
            cell |= {"year": f"{year[i]:g}"} if "year" in pair.schema else {}
            place = tidy.place(cell | {pair.group: pair.labels[int(side[i])]})
            raise DataError(f"{message.format(shown[i])} at age {age[i]:g} ({place}).")

    for name, given, most in (("ages", age, MAX_AGE), ("years", year, MAX_YEAR)):
        wrong = (given != given.round()) | (given < 0) | (given > most)
        refuse(wrong, f"The models need whole {name} from 0 to {most}, not {{:g}}", given)
    for name, given in zip(("deaths", "exposure", "mx"), values, strict=True):
        refuse((given < 0) | np.isinf(given), name + " cannot be {:g}", given)
    years, at_year = np.unique(year.astype(np.int64), return_inverse=True)
    ages, at_age = np.unique(age.astype(np.int64), return_inverse=True)
    cell = (side.astype(int) * len(years) + at_year) * len(ages) + at_age
    refuse(np.bincount(cell)[cell] > 1, "There is more than one row", age)
    grids = np.full((3, 2 * len(years) * len(ages)), np.nan)
    grids[:, cell] = values
    deaths, exposure, rates = grids.reshape(3, 2, len(years), len(ages))
    listed = np.bincount(cell, minlength=rates.size).reshape(rates.shape) > 0
    absent = np.isnan(deaths + exposure)
    counted = not absent.all()
    if counted:
        deaths[absent] = exposure[absent] = np.nan
    else:
        exposure = stationary_exposure(ages, rates)
        deaths = rates * exposure
    surface = Surface(head, pair.labels, years, ages, deaths, exposure, listed, counted)
    if len(ages) < 2:
        raise DataError(_NOT_SINGLE_YEARS.format(place=surface.place))
    return surface


def stationary_exposure(ages: NDArray[np.int64], rates: Floats) -> Floats:
    """Exposure for rates that come without it: the person-years of their own life table.

    A rate of 0 says more, the larger the population: the radix is such that the year's lowest rate
    above 0 is one death, and at least one person was there to survive.
    """
    widths = np.diff(ages, append=ages[-1] + 1)
    known = np.nan_to_num(rates) * widths
    # The cap keeps the last ages from vanishing, whatever the rates before them.
    alive = np.exp(-np.minimum(np.cumsum(known, axis=-1) - known, 50))
    lived = widths / (1 + widths * rates / 2)
    np.divide(1, rates[..., -1], out=lived[..., -1], where=rates[..., -1] > 1e-3)
    lowest = rates.min(axis=(0, 2), keepdims=True, where=rates > 0, initial=1)
    return np.asarray(np.maximum(alive * lived / np.maximum(lowest, 1e-12), rates == 0))
