"""Tables that lack ages which the surface has: null cells, wider groups, an earlier open age."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from outsurv._arrays.stacks import Floats
from outsurv._errors import DataError
from outsurv._models.smoothing import HIGHEST_RATE, mid_ages, smooth_rates
from outsurv._models.surface import Mask, Surface, stationary_exposure
from outsurv._shorten import some

FILLED_IN = (
    "They were filled in from the nearest years that have those ages, or else from the curve of "
    "the other ages."
)

# Gaps beyond this age get no warning: too few live so long for them to move a result.
_OLDEST_WARNED_OF = 95
# A gap among the last few ages, from 98 on, is left to take its neighbours' rate.
_FEW_AGES, _OLDEST = 3, 100
# A gap takes its age pattern from this many other years, the donors, and its level from the ages
# within this many years of it.
_DONORS, _NEIGHBOUR_YEARS = 5, 10
# It takes this many deaths to estimate that level, or to tell whether the cell before a run of
# nulls is an open interval.
_ENOUGH_DEATHS = 20
_GROUP_YEARS = 5


class Gap(NamedTuple):
    side: int
    year: int
    cells: slice
    """Positions along the ages. If `grouped`, the first holds the counts of them all."""
    grouped: bool


class Filled(NamedTuple):
    surface: Surface
    own: Surface
    """The observed cells alone: gaps, and wide groups that were split, have no exposure."""
    gaps: list[Gap]
    """The gaps that are large enough to warn of."""

    def sentence(self, treatment: str) -> str | None:
        """The gaps' ages and years, and what was done about them."""
        parts = []
        for grouped, what in ((False, "missing rates"), (True, "open or wider groups")):
            if gaps := [gap for gap in self.gaps if gap.grouped == grouped]:
                ages = np.concatenate([self.surface.ages[gap.cells] for gap in gaps])
                years = self.surface.years[[gap.year for gap in gaps]]
                parts.append(f"{what} at ages {runs(ages.tolist())} in {runs(years.tolist())}")
        if not parts:
            return None
        return f"There are {', and '.join(parts)} ({self.surface.place}). {treatment}"


def filled(surface: Surface, last_age: int) -> Filled:
    """The surface with its gaps up to `last_age` filled.

    A gap takes the age pattern of the nearest years that have its ages, or else continues the
    curve. A group keeps its deaths and exposure, and null cells take the level of the ages beside.
    """
    oldest = max(last_age, _OLDEST) - _FEW_AGES
    gaps = [gap for gap in _gaps(surface) if surface.ages[gap.cells.start] <= oldest]
    if not gaps:
        return Filled(surface, surface, [])
    sound = surface.exposure > 0
    for gap in gaps:
        # The cell before a gap at the end may hold all the later ages.
        at_end = gap.cells.stop == len(surface.ages)
        sound[gap.side, gap.year, max(gap.cells.start - (at_end and not gap.grouped), 0)] = False
    deaths, exposure = surface.deaths.copy(), surface.exposure.copy()
    own = exposure.copy()
    patterns = _Patterns(surface, sound)
    for i, gap in enumerate(gaps):
        gaps[i], *counts = _fill(surface, sound, gap, *patterns.near(gap))
        cells = gap.side, gap.year, gaps[i].cells
        deaths[cells], exposure[cells] = counts
        own[cells] = np.nan
    if not surface.counted:
        rates = deaths / np.where(exposure > 0, exposure, np.nan)
        exposure = stationary_exposure(surface.ages, rates)
        deaths = rates * exposure
    return Filled(
        replace(surface, deaths=deaths, exposure=exposure),
        replace(surface, exposure=own),
        [gap for gap in gaps if surface.ages[gap.cells.start] <= _OLDEST_WARNED_OF],
    )


def _gaps(surface: Surface) -> Iterator[Gap]:
    """Each run of cells with no exposure, with the cell before it if that seems to hold them."""
    ages, unknown = surface.ages, ~(surface.exposure > 0)
    edges = np.argwhere(np.diff(unknown, prepend=False, append=False)).tolist()
    for (side, year, start), (_, _, stop) in zip(edges[::2], edges[1::2], strict=True):
        grouped = start > 0 and not surface.listed[side, year, start:stop].any()
        if grouped and stop < len(ages):
            first, end = ages[start - 1], ages[stop]
            grouped = (first == 1 or first % _GROUP_YEARS == 0) and end % _GROUP_YEARS == 0
        yield Gap(side, year, slice(start - grouped, stop), grouped)


class _Patterns:
    """Smooth rates, and exposure, of the years nearest to a gap that have most of its ages."""

    def __init__(self, surface: Surface, sound: Mask) -> None:
        self.surface, self.sound = surface, sound
        self.cache: dict[tuple[int, ...], tuple[Floats, Floats]] = {}

    def near(self, gap: Gap) -> tuple[Floats, Floats]:
        ages, years = self.surface.ages, self.surface.years
        sound = self.sound[gap.side]
        # Choose donors by the younger ages: at the oldest, whether anyone is alive is chance.
        wanted = ages[gap.cells] <= max(_OLDEST_WARNED_OF, ages[gap.cells.start])
        held = sound[:, gap.cells][:, wanted].sum(axis=1)
        best = np.flatnonzero(held == held.max())
        donors = np.sort(best[np.argsort(np.abs(years[best] - years[gap.year]))[:_DONORS]])
        key = (gap.side, *donors.tolist())
        if key not in self.cache:
            self.cache[key] = self._of(gap.side, donors.tolist())
        return self.cache[key]

    def _of(self, side: int, donors: list[int]) -> tuple[Floats, Floats]:
        surface, sound = self.surface, self.sound[side, donors]
        if not sound.any():
            sound = surface.exposure[side, donors] > 0
        deaths, exposure = (
            np.where(sound, counts[side, donors], 0).sum(axis=0)
            for counts in (surface.deaths, surface.exposure)
        )
        if not deaths.any():
            raise DataError(
                f"There are no deaths of {surface.labels[side]} from which to fill in the ages "
                f"that are missing ({surface.place})."
            )
        rates = smooth_rates(surface.ages, deaths, exposure)
        # At ages where no donor has exposure, let it fall as in their life table.
        known, living = exposure > 0, stationary_exposure(surface.ages, rates[None, None])[0, 0]
        sizes = (exposure / np.maximum(sound.sum(axis=0), 1) / living)[known]
        return rates, living * np.interp(surface.ages, surface.ages[known], sizes)


def _fill(
    surface: Surface, sound: Mask, gap: Gap, rates: Floats, living: Floats
) -> tuple[Gap, Floats, Floats]:
    """The gap, with its start corrected if the table ends in an open interval; and its counts."""
    table = gap.side, gap.year
    deaths, exposure = surface.deaths[table], surface.exposure[table]
    start, stop = gap.cells.start, gap.cells.stop
    middles = mid_ages(surface.ages)
    distance = np.maximum(middles[start] - middles, middles - middles[stop - 1])
    beside = sound[table] & (distance <= _NEIGHBOUR_YEARS)
    level = 1.0
    if deaths[beside].sum() >= _ENOUGH_DEATHS:
        level = deaths[beside].sum() / (exposure * rates)[beside].sum()

    # Tell by its rate whether the last known cell is open; null rows may follow either way.
    last = start - (not gap.grouped)
    if stop == len(rates) and last >= 0 and (gap.grouped or _may_be_open(deaths, last)):
        if_open = np.average(rates[last:], weights=living[last:])
        is_open = deaths[last] / exposure[last] > level * np.sqrt(rates[last] * if_open)
        gap = gap._replace(cells=slice(last + (not is_open), stop), grouped=bool(is_open))

    rates, living = rates[gap.cells], living[gap.cells]
    if not gap.grouped:
        return gap, np.minimum(level * rates, np.maximum(rates, HIGHEST_RATE)) * living, living
    first = gap.cells.start
    dying = rates * living
    return gap, deaths[first] * dying / dying.sum(), exposure[first] * living / living.sum()


def _may_be_open(deaths: Floats, last: int) -> bool:
    return bool(np.isnan(deaths[last + 1]) and deaths[last] >= _ENOUGH_DEATHS)


def runs(numbers: list[int], most: int = 6) -> str:
    """Whole numbers as `1914–1918, 1940`."""
    ordered = np.unique(numbers)
    parts = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    texts = [f"{part[0]}–{part[-1]}" if len(part) > 1 else f"{part[0]}" for part in parts]
    return some(texts, most)
