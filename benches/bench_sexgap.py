"""The paper's table of zeniths."""

import outsurv
import polars as pl

from benches.harness import best_times, data_folder, under


def run():
    paper = pl.read_csv(data_folder() / "published/sexgap_zenith.csv")
    counts = outsurv.read(data_folder() / "hmd/counts.zip")
    counts = counts.join(paper.select("year", population="code"), on=["population", "year"])
    curves = ("gompertz", "graduated")
    (both,) = best_times(
        lambda: [outsurv.sexgap.zenith(counts, curve=c) for c in curves], repeats=3
    )
    yield under("51 zeniths, on both curves", both, limit=2, unit="s")
