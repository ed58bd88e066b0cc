"""From a result's keys to the labels of its lines, points and panels."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from outsurv._errors import DataError
from outsurv._frames import companions
from outsurv._frames.overloads import AnyFrame
from outsurv._frames.places import identify, same_place
from outsurv._frames.sides import split_suffix
from outsurv._frames.tidy import as_eager, check_names, require, result_keys
from outsurv._labels.natural_order import in_natural_order
from outsurv._labels.ordered_columns import TEXT_TYPES
from outsurv._shorten import some
from outsurv.plot import _time
from outsurv.plot._places import is_region
from outsurv.plot._theme import PALETTE

# Keys that tell apart the rows of one series: sampled paths, and both sides of a border change.
WITHIN_SERIES = ("draw", "territory")
# The key that a figure adds when it draws a measure of both sides.
SIDE = "_side"
# Whole numbers that `follow_up` gives beside φ, and that are no labels.
_TALLIES = ("deaths_a", "deaths_b")
_FLOAT_KEYS = ("year", "cohort", "from_age", "to_age", "quantile")
# Keys that a result has of its own, and so repeat nothing.
_NO_LABELS = ("age", "from_age", "to_age", "quantile", "start")
BY_SEX = "Probability that a male outlives a female"


def result_rows(result: AnyFrame, *needed: str, source: str) -> pl.DataFrame:
    """The result as a DataFrame with something to draw in its `needed` columns."""
    rows = as_eager(result)
    check_names(rows.columns)
    try:
        require(rows.columns, *needed)
    except DataError as error:
        raise DataError(f"{error} This figure takes the result of {source}.") from None
    rows = rows.with_columns(pl.col(pl.Float32, pl.Float64).cast(pl.Float64).fill_nan(None))
    if needed and rows.drop_nulls(needed).is_empty():
        notes = rows["note"].drop_nulls().to_list() if "note" in rows.columns else []
        cause = f" The first note says: {notes[0]}" if notes else ""
        raise DataError(f"There is nothing to draw: no row has {' and '.join(needed)}.{cause}")
    return _time.with_un_spans(
        rows.drop(set(repeats_of_time(rows, label_columns(rows))) - {*needed})
    )


def repeats_of_time(rows: pl.DataFrame, keys: Sequence[str]) -> list[str]:
    """The `keys` that only repeat the year, and would cut a series into single points.

    They must hold digits, since towns that each have a year of their own are still towns.
    """
    time = _time.key(rows)
    keys = [key for key in keys if key not in _NO_LABELS and not rows[key].dtype.is_nested()]
    return [
        key
        for key in companions.repeating(rows, [time] if time else [], keys)
        if rows[key].drop_nulls().unique().cast(pl.String).str.contains("[0-9]").all()
    ]


def label_columns(rows: pl.DataFrame, first_value: str = "phi") -> list[str]:
    """The result's keys, and any other columns that hold labels."""
    if first_value not in rows.columns:
        floats = (name for name, dtype in rows.schema.items() if dtype.is_float())
        first_value = next((n for n in floats if n not in _FLOAT_KEYS), rows.columns[-1])
    keys = result_keys(rows.columns, first_value)
    return [
        name
        for name, dtype in rows.schema.items()
        if name not in ("note", *_TALLIES)
        and (name in keys or not (dtype.is_float() or dtype == pl.Null))
    ]


def middle(rows: pl.DataFrame, series: pl.Series) -> tuple[pl.DataFrame, pl.Series]:
    """One row for each series: of draws, or of two territories, the one with the median φ."""
    ranked = pl.DataFrame({"series": series, "phi": rows["phi"]})
    is_median = (pl.col("phi").rank("ordinal") == pl.len() // 2 + 1).over("series")
    keep = ranked.select(is_median).to_series()
    return rows.filter(keep), series.filter(keep)


def name_series(rows: pl.DataFrame, keys: Iterable[str]) -> tuple[pl.Series, str]:
    """Each row's label, from just the keys that tell it apart, and the caption they share."""
    keys = sorted(
        (key for key in keys if key not in WITHIN_SERIES), key=lambda k: k != "population"
    )
    label = pl.repeat("", rows.height, eager=True)
    shared = []
    for key in keys:
        texts = words(rows[key])
        if texts.n_unique() == 1:
            if key != "code" or "population" not in keys:
                shared.append("" if key == "from_age" and rows[key][0] == 0 else texts[0])
            continue
        differs = pl.col("words").n_unique().over("label") > 1
        joined = pl.concat_str(
            pl.col("label", "words").replace("", None), separator=", ", ignore_nulls=True
        )
        both = pl.DataFrame({"label": label, "words": texts})
        label = both.select(pl.when(differs).then(joined).otherwise("label")).to_series()
    context = ", ".join(filter(None, shared))
    blank = "unlabelled" if label.n_unique() > 1 else context or "All"
    return label.replace("", blank).alias("series"), context


def few(
    rows: pl.DataFrame, keys: Sequence[str], most: int = 6
) -> tuple[pl.DataFrame, pl.Series, str]:
    """The rows of at most `most` panels, named: all of them, or else each series' latest year."""
    series, context = name_series(rows, keys)
    time = _time.key(rows)
    if series.n_unique() > most and time and time in keys:
        timeless = name_series(rows, [key for key in keys if key != time])[0]
        rows = _time.latest(rows, timeless, time)
        series, context = name_series(rows, keys)
    if series.n_unique() > most:
        raise ValueError(
            f"This figure shows at most {most} comparisons, and the frame holds "
            f"{series.n_unique():,}: {some(labels(series), 3, '; ')}. Filter it first."
        )
    return rows, series, context


def choose(wanted: Any, rows: pl.DataFrame, series: pl.Series) -> list[str]:
    """The series that the user names, by label or by any name or code of a place."""
    chosen: list[str] = []
    places = [
        key
        for key in label_columns(rows)
        if key in ("population", "code") or rows[key].dtype in TEXT_TYPES
    ]
    for one in [wanted] if isinstance(wanted, str | int) else wanted:
        match = series == str(one)
        for key in places:
            names = rows[key].drop_nulls().unique().to_list()
            same = [str(name) for name in same_place(str(one), names)]
            if key in ("population", "code"):
                same.append(str(one))
            match |= rows[key].cast(pl.String).is_in(same).fill_null(False)
        if not match.any():
            raise ValueError(f"There is no {one!r} among: {some(labels(series), 12)}.")
        chosen += labels(series.filter(match))
    return list(dict.fromkeys(chosen))


def in_colour(highlight: Any, rows: pl.DataFrame, series: pl.Series) -> list[str]:
    """The series that get a colour: those highlighted, or else all if there are enough colours."""
    chosen = choose(() if highlight is None else highlight, rows, series)
    if len(chosen) > len(PALETTE):
        raise ValueError(f"Highlight at most {len(PALETTE)} series, not {len(chosen)}.")
    return chosen or (ordered(rows, series) if series.n_unique() <= len(PALETTE) else [])


def noun(rows: pl.DataFrame, series: pl.Series) -> str:
    """What to call the series in a caption: countries, populations or series."""
    if is_region(rows).any() and rows["code"].n_unique() == series.n_unique():
        return "countries"
    if "population" in rows.columns and rows["population"].n_unique() == series.n_unique():
        return "populations"
    return "series"


def peers(rows: pl.DataFrame) -> pl.Series:
    """A label that rows share if they can be pooled: the same starting age, and the same side."""
    keys = [key for key in ("from_age", SIDE) if key in rows.columns]
    parts = [words(rows[key]) for key in keys if rows[key].drop_nulls().n_unique() > 1]
    if not parts:
        return pl.repeat("", rows.height, eager=True).alias("peers")
    return pl.select(peers=pl.concat_str(parts, separator=", ")).to_series()


def labels(series: pl.Series) -> list[str]:
    return series.unique(maintain_order=True).to_list()


def ordered(rows: pl.DataFrame, series: pl.Series) -> list[str]:
    """The labels in the order of any Enum keys, and then in natural order."""
    names = rows.select(pl.col(pl.Enum).to_physical(), _series=series)
    rank = {name: i for i, name in enumerate(in_natural_order(labels(series)))}
    names = names.with_columns(_rank=pl.col("_series").replace_strict(rank))
    return labels(names.sort(pl.exclude("_series"))["_series"])


def question(rows: pl.DataFrame) -> str:
    """What φ is the probability of, as far as the result's columns say."""
    if "years_together" in rows.columns:
        return "Probability that the male partner outlives the female"
    by_sex = any(split_suffix(name)[1] == "male" for name in rows.columns)
    return BY_SEX if by_sex else "Outsurvival probability"


def words(key: pl.Series) -> pl.Series:
    """A key's values as a reader would say them: France for FRATNP, `from age 50` for 50."""
    texts = key.cast(pl.String)
    if key.dtype.is_float():
        texts = texts.str.strip_suffix(".0")
    if key.name in ("year", "cohort"):
        texts = texts.str.replace(r"^([0-9]{4})-([0-9]{4})$", "${1}–${2}")
    if key.name in ("population", "country"):
        distinct = texts.unique().drop_nulls()
        names = {text: text for text in distinct}
        names |= {text: place.name for text, place in identify(distinct).items()}
        # Two sources for one country stay two series: France, and France (FRATNP).
        uses = Counter(names.values())
        texts = texts.replace(
            {t: n if uses[n] == 1 else f"{n} ({t})" for t, n in names.items() if n != t}
        )
    elif key.name == "cohort":
        texts = "born in " + texts
    elif key.name == "start" and key.dtype.is_integer():
        texts = "starting in " + texts
    elif key.name != "year" and key.dtype.is_numeric():
        texts = f"{key.name.replace('_', ' ')} " + texts
    return texts.fill_null("")
