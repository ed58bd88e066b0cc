"""What a report says: the comparisons, a finding for each series, and notes on the data."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from outsurv._labels.totals import is_total
from outsurv._shorten import some
from outsurv.plot import _counted, _series, _time
from outsurv.plot._pairs import Pairs

_MOST_SERIES = 2_000
_MOST_ROWS = 200_000
_MOST_NOTES = 12
_MOST_NAMED = 5


@dataclass(frozen=True)
class Given:
    """What the user says about the data."""

    place: str | None = None
    source: str | None = None
    observed_until: int | None = None


class Contents:
    """`rows` is the result, `series` labels its rows, and `latest` has a row for each series."""

    def __init__(self, pairs: Pairs, population: str | None, given: Given) -> None:
        self.pairs, self.given = pairs, given
        self.rows = rows = _series.result_rows(pairs.compare(), "phi", source="compare")
        self.time = _time.key(rows)
        self.keys = [key for key in _series.label_columns(rows) if key != self.time]
        if _time.says_its_variant(rows):
            self.keys.remove("variant")
        self.series, self.context = _series.name_series(rows, self.keys)
        self.projected = _time.projected(rows, self.series, given.observed_until)
        self.peers = dict(zip(self.series, _series.peers(rows), strict=True))
        self.names = _series.ordered(rows, self.series)
        if len(self.names) > _MOST_SERIES or rows.height > _MOST_ROWS:
            raise ValueError(
                f"A report holds at most {_MOST_SERIES:,} series and {_MOST_ROWS:,} comparisons; "
                f"this has {len(self.names):,} and {rows.height:,}. Filter the data first."
            )

        known = rows.with_columns(self.series.alias("_series")).drop_nulls("phi")
        lengths = dict(known["_series"].value_counts().rows())
        self.first = max(
            (name for name in self.names if name in lengths),
            key=lambda name: (is_total(name.partition(", ")[0]), lengths[name]),
        )
        if population is not None:
            self.first = _series.choose(population, rows, self.series)[0]
        if self.time:
            known = _time.latest(known, known["_series"], self.time, given.observed_until)
        self.latest = _series.middle(known, known["_series"])[0].sort("phi")
        # One age's φ cannot be ranked against another's.
        alike = self.latest.filter(_series.peers(self.latest) == self.peers[self.first])
        self.ranked = alike.filter(~_counted.is_sum(alike, self.keys))
        self.ranked = self.ranked.sort("phi", "_series", descending=[True, False])

    @property
    def series_title(self) -> str:
        """What the series are of, as a heading."""
        varying = [key for key in self.keys if self.rows[key].n_unique() > 1]
        if "population" in varying or len(varying) != 1:
            return "Population"
        return (
            "Starting age" if varying == ["from_age"] else varying[0].replace("_", " ").capitalize()
        )

    def explanation(self) -> str:
        """φ, for a reader who has never heard of it."""
        (one, other), age = self._members(), self.pairs.age
        wins = "lives longer" if self.pairs.lifespans else f"has the higher {age}"
        averages = "Life expectancy compares" if self.pairs.lifespans else "Means compare"
        return (
            f"Pick one {one} and one {other} at random. The outsurvival probability, φ (phi), is "
            f"the chance that the {one} {wins}. At 50% the odds are even; at 40%, the {one} {wins} "
            f"in 4 pairs out of 10. {averages} only the averages; φ also reflects how much "
            "individuals differ."
        )

    def _members(self) -> list[str]:
        if self.pairs.by_sex:
            return ["male", "female"]
        return [f"member of “{name}”" for name in self.pairs.names]

    def findings(self) -> dict[str, str]:
        found = {row["_series"]: self._finding(row) for row in self.latest.iter_rows(named=True)}
        return {
            name: found.get(name, f"{name}: φ is unknown; see the notes on the data.")
            for name in self.names
        }

    def spread(self) -> str:
        """The lowest and the highest series."""
        counted, noun = self.ranked, _series.noun(self.rows, self.series)
        if counted.height < 2:
            return ""
        if noun == "series" and self.series_title != "Population":
            noun = "groups"
        low, high = (counted.row(end, named=True) for end in (-1, 0))
        years_differ = self.time and counted[self.time].n_unique() > 1
        when = ", each in its latest year," if years_differ else ""
        return (
            f"Over all {counted.height:,} {noun}{when} φ runs from {low['phi']:.1%} "
            f"({self._where(low)}) to {high['phi']:.1%} ({self._where(high)})."
        )

    def notes(self) -> list[str]:
        rows = self.rows
        missing = rows["phi"].null_count()
        notes = [f"Pairs of tables compared: {rows.height - missing:,}."]
        if missing:
            notes[0] += f" Without a φ: {missing:,}."
        noted = rows.with_columns(self.series.alias("_series")).drop_nulls("note")
        groups = noted.partition_by("note", maintain_order=True)
        for part in groups[:_MOST_NOTES]:
            first = part.head(_MOST_NAMED).to_dicts()
            where = some(first, _MOST_NAMED, "; ", show=self._where, of=part.height)
            notes.append(f"{where}: {part['note'][0]}".removeprefix(": "))
        if len(groups) > _MOST_NOTES:
            notes.append(f"{len(groups) - _MOST_NOTES:,} more notes are in the table.")
        return notes

    def _where(self, row: dict[str, Any]) -> str:
        when = _series.words(pl.Series(self.time, [row[self.time]])).item() if self.time else ""
        where = row["_series"] if self.context or self.names[1:] else ""
        return ", ".join(filter(None, (where, when)))

    def _finding(self, row: dict[str, Any]) -> str:
        a, b = self.pairs.names
        one, other = self._members()
        verb = "outliving" if self.pairs.lifespans else f"a higher {self.pairs.age} than"
        interval = ""
        if row.get("phi_low") is not None:
            level = 100 * (self.pairs.options["ci"] or 0)
            interval = f" ({level:g}% interval: {row['phi_low']:.1%} to {row['phi_high']:.1%})"
        if row.get("phi_min") != row.get("phi_max"):
            interval += f" (hidden deaths allow {row['phi_min']:.1%} to {row['phi_max']:.1%})"
        if "draw" in row:
            interval += " (in the median draw)"
        where = self._where(row)
        if self.given.place and self.given.place not in where:
            where = ", ".join(filter(None, (self.given.place, where)))
        text = (
            f"{where + ': a' if where else 'A'} randomly chosen {one} has a {row['phi']:.1%} "
            f"probability of {verb} a randomly chosen {other}{interval}."
        )
        end = self.pairs.options.get("to_age")
        if end is not None:
            text += f" Pairs who both reach {end:g} count as ties."
        ex = [row.get(f"ex_{side}") for side in self.pairs.sides.suffixes]
        if None not in ex:
            at = f"age {row['from_age']:g}" if row["from_age"] else "birth"
            at += "" if end is None else f", counted up to age {end:g},"
            text += (
                f" Life expectancy at {at} is {ex[0]:.1f} years for {a} and {ex[1]:.1f} for {b}."
            )
        return text
