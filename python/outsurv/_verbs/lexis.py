"""One population's rates by year and age, read along the diagonals that cohorts follow."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError

_Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Lexis:
    first_year: int
    ages: _Integers
    rates: Floats
    """By path, year and age; NaN where there is none."""

    @classmethod
    def of(cls, past: pl.DataFrame, future: pl.DataFrame | None, place: str) -> "Lexis":
        """From rows of `year`, `age` and `mx`; those of a `future` may have a `__path`."""
        parts = [past]
        if future is not None:
            parts.append(future.filter(pl.col("year") > past["year"].max()))
        ages = np.unique(np.concatenate([part["age"].unique().to_numpy() for part in parts]))
        if not (np.isfinite(ages).all() and (ages == np.round(ages)).all() and ages[0] >= 0):
            raise DataError(f"Cohorts are followed through whole years of age ({place}).")
        years = np.concatenate([part["year"].unique().to_numpy() for part in parts])
        if len(years) < 2 or np.diff(np.sort(years)).min() > 1:
            raise DataError(
                f"Cohorts need the tables of consecutive years, and there are none ({place})."
            )
        paths = 1
        if future is not None and "__path" in future.columns:
            paths = future["__path"].n_unique()
        rates = np.full((paths, years.max() - years.min() + 1, len(ages)), np.nan)
        for part in parts:
            if part.height:
                first, block = _block(part, ages, place)
                rates[:, first - years.min() :][:, : block.shape[1]] = block
        return cls(int(years.min()), ages.astype(np.int64), rates)

    @property
    def _widths(self) -> _Integers:
        """The open interval takes the rate at which it is entered."""
        return np.append(np.diff(self.ages), 1)

    def cohorts(self) -> _Integers:
        """The years of birth of those who are seen from the first age through at least two."""
        if len(self.ages) < 2:
            return np.arange(0)
        last_year = self.first_year + self.rates.shape[1] - 1
        return np.arange(
            self.first_year - self.ages[0], last_year - self.ages[1] - self._widths[1] + 1
        )

    def of_cohorts(self, born: _Integers) -> tuple[pl.DataFrame, pl.Series]:
        """The `cohort` and `age` of the cells that are reached, and their `mx`, path after path."""
        widths = self._widths
        entered = born[:, None] + self.ages - self.first_year
        cohort, age = np.nonzero(entered + widths < self.rates.shape[1])
        entered, width = entered[cohort, age], widths[age]
        # An interval of n years is lived in n + 1 calendar years, the first and last by half.
        total = (self.rates[:, entered, age] + self.rates[:, entered + width, age]) / 2
        for later in range(1, widths.max()):
            wide = width > later
            total[:, wide] += self.rates[:, entered[wide] + later, age[wide]]
        cells = pl.DataFrame({"cohort": born[cohort], "age": self.ages[age]})
        return cells, pl.Series("mx", (total / width).ravel(), nan_to_null=True)


def _block(rows: pl.DataFrame, ages: Floats, place: str) -> tuple[int, Floats]:
    """The first year of `rows`, and their rates by path, year and age."""
    year, rate = rows["year"].to_numpy(), rows["mx"].cast(pl.Float64).to_numpy()
    path = rows["__path"].to_numpy() if "__path" in rows.columns else np.zeros_like(year)
    first = int(year.min())
    shape = (int(path.max()) + 1, int(year.max()) - first + 1, len(ages))
    cell = np.ravel_multi_index((path, year - first, np.searchsorted(ages, rows["age"])), shape)
    rows_in = np.bincount(cell, minlength=np.prod(shape)).reshape(shape)
    block = np.full(shape, np.nan)
    block.ravel()[cell] = rate

    def refuse(wrong: NDArray[np.bool_], cause: str) -> None:
        if wrong.any():
            _, at_year, at_age = np.unravel_index(wrong.argmax(), shape)
            raise DataError(cause.format(f"age {ages[at_age]:g} in {first + at_year} ({place})"))

    refuse(rows_in > 1, "There is more than one row for {}.")
    refuse((block < 0) | np.isinf(block), "mx is negative or infinite at {}.")
    has_row = rows_in > 0
    since_first = np.logical_or.accumulate(has_row, axis=-1)
    until_last = np.logical_or.accumulate(has_row[..., ::-1], axis=-1)[..., ::-1]
    refuse(
        since_first & until_last & ~has_row,
        "There is no row for {}, which other years have. Give all years the same age groups, "
        "with regroup or ungroup.",
    )
    # A table that ends earlier than others keeps its open rate at all later ages.
    last = np.maximum(until_last.sum(axis=-1, keepdims=True) - 1, 0)
    return first, np.where(until_last, block, np.take_along_axis(block, last, axis=-1))
