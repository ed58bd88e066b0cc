"""Which rows count in a range, a mean or a correlation, so that no one is counted twice."""

import numpy as np
import polars as pl

from outsurv._frames.places import identify
from outsurv._labels import totals
from outsurv.plot import _places, _time

# The HMD's populations that lie within another, each with those that it is a part of.
_PART_OF = {
    "East Germany": ["Germany"],
    "West Germany": ["Germany"],
    "France (civilians)": ["France"],
    "England and Wales": ["United Kingdom"],
    "England and Wales (civilians)": ["England and Wales", "United Kingdom"],
    "Northern Ireland": ["United Kingdom"],
    "Scotland": ["United Kingdom"],
    "New Zealand (Māori)": ["New Zealand"],
    "New Zealand (non-Māori)": ["New Zealand"],
}
# A mean of fewer than this share of the populations says little about all of them.
_LEAST_SHARE = 0.2


def once(rows: pl.DataFrame, keys: list[str]) -> pl.Series:
    """Which rows to keep: no totals, and no parts of a country if the whole country is present."""
    return ~(is_sum(rows, keys) | _is_part(rows, keys))


def is_sum(rows: pl.DataFrame, keys: list[str]) -> pl.Series:
    """Which rows are the UN's regions, or a total such as `All` beside two or more other labels."""
    found = _places.is_region(rows)
    for key in keys:
        if rows.schema[key] in (pl.String, pl.Categorical, pl.Enum) and key != _time.key(rows):
            texts = rows[key].cast(pl.String)
            labels = texts.drop_nulls().unique().to_list()
            sums = [label for label in labels if totals.is_total(label, key)]
            if len(labels) - len(sums) >= 2:
                found |= texts.is_in(sums).fill_null(False)
    return found


def _is_part(rows: pl.DataFrame, keys: list[str]) -> pl.Series:
    """Which rows are of a part of a country, in a year in which the whole has a row too."""
    found = pl.repeat(False, rows.height, eager=True)
    if "population" not in keys:
        return found
    texts = rows["population"].cast(pl.String)
    names = texts.replace({t: place.name for t, place in identify(texts.unique()).items()})
    shared = [key for key in keys if key in ("year", "cohort", "start", "from_age")]
    cell = rows.select(pl.struct(shared).rank("dense")).to_series() if shared else found
    for part, wholes in _PART_OF.items():
        covered = cell.filter(names.is_in(wholes)).unique().to_list()
        found |= (names == part).fill_null(False) & cell.is_in(covered)
    return found


def steady_mean(points: pl.DataFrame, field: str) -> pl.DataFrame:
    """The mean of the series by `time`, which does not leap as series begin and end.

    It is the plain mean at the time that has the most series. From there it moves by the mean
    change of the series that run on to the next time, as a chain-linked index does.
    """
    points = points.group_by("series", "time").agg(pl.col(field).mean()).sort("series", "time")
    times = points["time"].unique().sort()
    values = np.array(
        [
            np.interp(times, one["time"], one[field], left=np.nan, right=np.nan)
            for one in points.partition_by("series")
        ]
    )
    counts, plain = np.isfinite(values).sum(axis=0), np.nanmean(values, axis=0)
    steps = np.diff(values, axis=1)
    links = np.isfinite(steps).sum(axis=0)
    mean = np.r_[0, np.cumsum(np.nansum(steps, axis=0) / np.maximum(links, 1))]
    # Where no series runs on, a new chain starts.
    for chain in np.split(np.arange(len(times)), np.flatnonzero(links == 0) + 1):
        fullest = chain[::-1][counts[chain][::-1].argmax()]
        mean[chain] += plain[fullest] - mean[fullest]
    mean[counts < _LEAST_SHARE * counts.max()] = np.nan
    return times.to_frame().with_columns(pl.Series(field, mean).fill_nan(None))
