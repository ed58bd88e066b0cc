"""`outsurv demo`."""

import math
import textwrap
from collections.abc import Sequence
from statistics import fmean

import polars as pl

import outsurv
from outsurv.cli._terminal import note, say, working
from outsurv.cli._text_table import percent, table

_REPORT = "outsurv-demo.html"
_WIDTH = 78
_YEARS_PER_COLUMN = 2


def command() -> None:
    """See φ on real life tables, with no file and no network."""
    tables = outsurv.demo_data()
    result = outsurv.period(tables, measures=("ex",))
    first, last = result.row(0, named=True), result.row(-1, named=True)
    lowest = result.sort("phi").row(0, named=True)
    finding = (
        f"At the death rates of {last['year']}, a newborn boy in the United States could expect "
        f"{last['ex_male']:.1f} years and a girl {last['ex_female']:.1f}. Yet pick one of each at "
        f"random, and the boy outlives the girl with probability φ = {percent(last['phi'])}. "
        f"It was {percent(first['phi'])} in {first['year']}, and lowest in {lowest['year']}, "
        f"at {percent(lowest['phi'])}."
    )
    years = [first["year"], 1950, lowest["year"], 2000, 2019, last["year"]]
    paragraphs = [
        textwrap.fill(finding, _WIDTH),
        table(result.filter(pl.col("year").is_in(years)).drop("from_age")),
        "φ by year (50% would be even odds)",
        _trend(result["year"].to_list(), result["phi"].to_list()),
        "Data: Human Mortality Database, www.mortality.org (CC BY 4.0).\n"
        "For life tables of your own: outsurv period FILE",
    ]
    say("\n\n".join(paragraphs))
    try:
        with working("Drawing the report"):
            path = outsurv.report(tables, _REPORT)
    except ImportError as error:
        say(str(error))
    except OSError as error:
        note(f"{_REPORT} could not be written here: {error.strerror or error}.")
    else:
        say(f"Report: {path.absolute()}")


def _trend(years: Sequence[int], phi: Sequence[float]) -> str:
    """A line for each percentage point, and a column for every few years."""
    starts = range(0, len(years), _YEARS_PER_COLUMN)
    levels = [round(100 * fmean(phi[i : i + _YEARS_PER_COLUMN])) for i in starts]
    lines = [
        f"{level:3}% |" + "".join("*" if at == level else " " for at in levels).rstrip()
        for level in range(max(levels), min(levels) - 1, -1)
    ]
    axis, labels = ["-"] * len(levels), ""
    for year in range(math.ceil(years[0] / 20) * 20, years[-1] + 1, 20):
        column = (year - years[0]) // _YEARS_PER_COLUMN
        axis[column] = "+"
        labels = labels.ljust(column - 1) + str(year)
    return "\n".join([*lines, "     +" + "".join(axis), "      " + labels])
