"""The screen for doubtful data: the damage that it tells, its false notes, and its cost."""

import sys
from pathlib import Path

import outsurv
import polars as pl

from benches.harness import Row, best_times, data_folder, under, within


def run():
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    from helpers import damage

    tables = outsurv.read(data_folder() / "hmd/period.zip")
    checked, unchecked = best_times(
        lambda: outsurv.period(tables), lambda: outsurv.period(tables, check=False), repeats=60
    )
    yield within("`period` on the HMD", checked, "`check=False`", unchecked, at_most=1.15)

    # The screen's limits were chosen on the other half of the populations.
    held_out = tables["population"].unique().sort().gather_every(2, offset=1)
    recent = tables.filter(pl.col("population").is_in(held_out.implode()), pl.col("year") >= 1970)
    trials = damage.trials(recent, each=400, seed=1)
    notable = damage.notable(trials)
    for slip in (*damage.SLIPS, "any slip"):
        told = notable.filter((pl.col("slip") == slip) | (slip == "any slip"))["told"]
        work = f"{slip} that moves φ by over 2 points: noted, of {len(told):,}"
        yield Row(work, f"{told.mean():.1%}", "", "", "≥ 90%", told.mean() >= 0.9)
    false_notes = 100 * trials["false_note"].mean()
    yield under("the same tables undamaged: noted", false_notes, limit=2, unit="%")
