"""What a report's data are: their kind, place, years and source."""

import re

import polars as pl

from outsurv._frames.places import identify
from outsurv.plot import _places, _series, _time
from outsurv.plot._report.contents import Contents

_HMD_CREDIT = (
    "Human Mortality Database. Max Planck Institute for Demographic Research (Germany), "
    "University of California, Berkeley (USA), and French Institute for Demographic Studies "
    "(France). www.mortality.org. Licensed under CC BY 4.0."
)
_UN_CREDIT = "The places have the codes of the United Nations, as in World Population Prospects."
_HMD_TABLE = {"mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"}
_HMD_LAST_AGE = 110
_MOST_PLACES_NAMED = 3


def headline(contents: Contents) -> str:
    """Place and years in a line: `France, 1997–2019`."""
    return ", ".join(filter(None, (_place(contents), _years(contents, contents.rows))))


def facts(contents: Contents) -> dict[str, str]:
    frame, given = contents.pairs.frame, contents.given
    credit = _HMD_CREDIT if _is_hmd(frame) else _UN_CREDIT if _places.has_un_codes(frame) else ""
    return {
        "Data": _kind(contents),
        "Place": _place(contents) or "Not named in the data.",
        "Years": _observed_and_projected(contents) or "Not named in the data.",
        "Source": " ".join(filter(None, (credit, given.source))) or "Not stated.",
    }


def _kind(contents: Contents) -> str:
    pairs = contents.pairs
    columns = set(pairs.frame.columns)
    if not pairs.lifespans:
        return f"Distributions of {pairs.age}, by {pairs.sides.group}."
    if columns & {"lx", "dx", "qx"}:
        kind = "Life tables"
    else:
        kind = "Deaths and exposure" if "exposure" in columns else "Death rates"
    if contents.time == "cohort":
        kind += " of birth cohorts"
    varying = [key for key in pairs.keys if key in contents.keys and key != "code"]
    varying = [key for key in varying if pairs.frame[key].n_unique() > 1]
    varying = [key for key in varying if key not in _series.WITHIN_SERIES]
    return f"{kind}, by {', '.join([*varying, pairs.sides.group])} and age."


def _place(contents: Contents) -> str:
    rows = contents.rows
    key = next((key for key in ("population", "country") if key in rows.columns), None)
    if contents.given.place or key is None:
        return contents.given.place or ""
    names = [name for name in _series.labels(_series.words(rows[key])) if name]
    if len(names) <= _MOST_PLACES_NAMED:
        return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
    countries = rows.filter(~_places.is_region(rows))[key].n_unique()
    if countries < len(names):
        return f"{countries:,} countries and {len(names) - countries:,} groups of them"
    return f"{len(names):,} populations"


def _years(contents: Contents, rows: pl.DataFrame) -> str:
    if contents.pairs.sides.group == "year":
        return " and ".join(contents.pairs.names) if rows.height else ""
    if contents.time is None or rows.drop_nulls("phi").is_empty():
        return ""
    time = rows.drop_nulls("phi")[contents.time]
    ends = (_time.years(time).min(), _time.last_years(time).max())
    span = "–".join(dict.fromkeys(str(end).removesuffix(".0") for end in ends if end is not None))
    return f"born in {span}" if contents.time == "cohort" else span


def _observed_and_projected(contents: Contents) -> str:
    observed = _years(contents, contents.rows.filter(~contents.projected))
    projected = _years(contents, contents.rows.filter(contents.projected))
    if not projected:
        return observed and f"{observed[0].upper()}{observed[1:]}."
    text = f"Observed: {observed}. " if observed else ""
    text += f"Projected: {projected}."
    if _time.is_guessed(contents.rows, contents.given.observed_until):
        text += " The data do not say where their projections begin, so this is assumed."
    return text


def _is_hmd(frame: pl.DataFrame) -> bool:
    """Whether the tables are the HMD's, by their places, their last age and their columns."""
    if not {"population", "age"} <= set(frame.columns) or frame["age"].max() != _HMD_LAST_AGE:
        return False
    labels = frame["population"].cast(pl.String).drop_nulls().unique().to_list()
    codes = [label for label in labels if re.fullmatch(r"[A-Z_]{3,7}", label)]
    if not set(frame.columns) >= _HMD_TABLE:
        has_counts = {"deaths", "exposure"} <= set(frame.columns)
        return has_counts and 2 * len(identify(codes)) > len(labels)
    # A file that is downloaded alone has its country's name, and no code. The HMD's survivors are
    # whole numbers, unlike those of a table that was computed here.
    names = [label for label in labels if len(label) > 2 and _places.named_in([label])]
    is_rounded = frame["lx"].dtype.is_numeric() and not (frame["lx"] % 1).max()
    return is_rounded and 2 * len({*identify(codes), *names}) > len(labels)
