"""Long frames, against polars' own expressions; life tables, intervals and decomposition."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import outsurv
import polars as pl

from benches import peers, tables
from benches.harness import Row, best_times, duration, extra_memory, faster, under, within

PAIRS = 20_000
KEYS = ["population", "year"]
# Two columns of text, in polars' views of 16 bytes, and three of numbers.
BYTES_A_ROW = 2 * 16 + 3 * 8
SCAN = """
import outsurv, polars as pl
rows = pl.scan_{form}({path!r})
outsurv.period(rows.head(222)).collect(engine="streaming")
"""


def phi_of(a, b):
    return ((a * (b.cum_sum() - b / 2)).sum() / (a.sum() * b.sum())).alias("phi")


def polars_trusting(frame):
    a, b = (pl.col("dx").filter(pl.col("sex") == sex) for sex in ("male", "female"))
    return frame.lazy().group_by(KEYS).agg(phi_of(a, b)).sort(KEYS).collect()


def polars_joining(frame):
    a, b = (frame.lazy().filter(sex=sex).drop("sex") for sex in ("male", "female"))
    wide = a.join(b, on=[*KEYS, "age"])
    a, b = (pl.col(name).sort_by("age") for name in ("dx", "dx_right"))
    return wide.group_by(KEYS).agg(phi_of(a, b)).sort(KEYS).collect()


def race(*calls, run=2):
    for call in calls[1:]:
        np.testing.assert_allclose(call()["phi"], calls[0]()["phi"], rtol=0, atol=1e-12)
    return best_times(*calls, repeats=9, run=run)


def streaming_memory(frame, form="parquet"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"tables.{form}")
        getattr(frame, f"write_{form}")(path)
        work = 'outsurv.period(rows).collect(engine="streaming")'
        return extra_memory(SCAN.format(form=form, path=str(path)), work)


def frame_of_rates(pairs):
    return tables.long_frame(pairs, mx=(tables.rates(pairs, 80, 1), tables.rates(pairs, 86, 2)))


def streaming():
    frame, longer = frame_of_rates(45_000), frame_of_rates(180_000)
    # polars holds text of over 12 bytes apart from its column.
    long_names = frame.with_columns(pl.col("population") + " and its outlying islands")
    together = streaming_memory(frame)
    for work, extra in {
        "lazy `period` on 10 million rows of Parquet": together,
        "the same, one sex after the other": streaming_memory(frame.sort("sex", *KEYS, "age")),
        "the same of CSV, contiguous, with long names": streaming_memory(long_names, "csv"),
    }.items():
        yield under(f"{work}: memory", extra / frame.height, limit=40, unit="bytes a row")
    growth = (streaming_memory(longer) - together) / (longer.height - frame.height)
    work = "memory for each further row of contiguous Parquet, up to 40 million"
    yield Row(work, f"{growth:.2g} bytes", "", "", "", True)


def run():
    rates = tables.rates(PAIRS, 80, 1), tables.rates(PAIRS, 86, 2)
    frame = tables.long_frame(PAIRS, dx=[tables.deaths(mx) for mx in rates])
    alone, unscreened, measured, unchecked, lazy, trusting, joining = race(
        lambda: outsurv.period(frame, measures=()),
        lambda: outsurv.period(frame, measures=(), check=False),
        lambda: outsurv.period(frame),
        lambda: outsurv.period(frame, check=False),
        lambda: outsurv.period(frame.lazy()).collect(),
        lambda: polars_trusting(frame),
        lambda: polars_joining(frame),
    )
    work = "`period`, 20,000 pairs"
    for what, ours in (("φ alone", alone), ("φ alone, `check=False`", unscreened)):
        yield faster(f"{work}, {what}", ours, "polars, trusting the order", trusting, at_least=12)
    halves = np.ones((2, frame.height * BYTES_A_ROW // 16))
    (reading,) = best_times(lambda: peers.read_once(*halves), run=3)
    limit = f"reading its bytes once: {duration(reading)}"
    yield Row(
        f"{work}, φ alone", duration(alone), limit, f"{alone / reading:.2f}× its time", "", True
    )
    yield within(f"{work}, default measures", measured, "φ alone", alone, at_most=1.5)
    yield within(f"{work}, default measures", measured, "`check=False`", unchecked, at_most=1.15)
    yield faster(f"{work}, lazy", lazy, "polars, join and sort", joining, at_least=2)

    interleaved, one_pair = frame.sort(*KEYS, "age", "sex"), frame.head(2 * tables.AGES)
    for name, rows, target in (
        (f"{work}, sexes interleaved", interleaved, 5),
        ("`period`, one pair", one_pair, 1),
    ):
        ours, trusting = race(
            lambda rows=rows: outsurv.period(rows, measures=()),
            lambda rows=rows: polars_trusting(rows),
            run=100 if rows is one_pair else 2,
        )
        yield faster(name, ours, "polars, trusting the order", trusting, at_least=target)

    shuffled = frame.sample(fraction=1, shuffle=True, seed=1)
    ours, joining = race(
        lambda: outsurv.period(shuffled, measures=()), lambda: polars_joining(shuffled)
    )
    yield faster(f"{work}, shuffled", ours, "polars, join and sort", joining, at_least=2)

    tenth = frame.head(frame.height // 10)
    (small,) = best_times(lambda: outsurv.period(tenth, measures=()))
    yield within(f"{work}, φ alone", alone, "2,000 pairs", small, at_most=12)

    counts = tables.long_frame(PAIRS, deaths=[1e4 * mx for mx in rates]).with_columns(exposure=1e4)
    alone, bounded = race(
        lambda: outsurv.period(counts, measures=()),
        lambda: outsurv.period(counts, measures=(), ci=0.95),
    )
    yield within(f"{work} of counts, with `ci`", bounded, "φ alone", alone, at_most=4)

    of_rates = tables.long_frame(PAIRS, mx=rates)
    (built,) = best_times(lambda: outsurv.life_table(of_rates), repeats=3)
    yield under("`life_table`, a table of 40,000", built / (2 * PAIRS) * 1e6, limit=10, unit="µs")

    two_years = of_rates.filter(pl.col("year") < 1922)
    one = two_years.filter(population="P0000")
    many, single = best_times(
        *(lambda f=f: outsurv.decompose(f, 1920, 1921) for f in (two_years, one)), run=40
    )
    yield under("`decompose`, one of 200 in a call", many / 200 * 1e3, limit=0.35, unit="ms")
    yield under("`decompose`, a call for one", single * 1e3, limit=1, unit="ms")
    if sys.platform == "linux":
        yield from streaming()
