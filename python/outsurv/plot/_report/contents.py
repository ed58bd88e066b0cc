"""What a report says: the comparisons, a finding for each series, and notes on the data."""

from typing import Any

import polars as pl

from outsurv.plot import _series, _theme, _time
from outsurv.plot._pairs import Pairs
from outsurv.plot._report.figures import figures

_MOST_SERIES = 2_000
_MOST_ROWS = 200_000
_MOST_NOTES = 12


class Contents:
    """`rows` is the result, `series` labels its rows, and `latest` has a row for each series."""

    def __init__(self, pairs: Pairs, population: str | None) -> None:
        self.pairs = pairs
        self.rows = rows = _series.result_rows(pairs.compare(), "phi", source="compare")
        self.time = _time.key(rows)
        self.keys = [key for key in _series.label_columns(rows) if key != self.time]
        self.series, self.context = _series.name_series(rows, self.keys)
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
            key=lambda name: (name.casefold() == "world", lengths[name]),
        )
        if population is not None:
            self.first = _series.choose(population, rows, self.series)[0]
        if self.time:
            known = _time.latest(known, known["_series"], self.time)
        self.latest = _series.middle(known, known["_series"])[0].sort("phi")
        self.figures, self.figure_notes = figures(self)

    def findings(self) -> dict[str, str]:
        found = {row["_series"]: self._finding(row) for row in self.latest.iter_rows(named=True)}
        return {
            name: found.get(name, f"{name}: φ is unknown; see the notes on the data.")
            for name in self.names
        }

    def spread(self) -> str:
        """The lowest and the highest series."""
        named = self.latest.with_columns(series="_series")
        counted, noun = _series.without_regions(named, self.rows, self.series)
        if counted.height < 2:
            return ""
        low, high = (counted.row(end, named=True) for end in (0, -1))
        years_differ = self.time and counted[self.time].n_unique() > 1
        when = ", each in its latest year," if years_differ else ""
        return (
            f"Over all {counted.height:,} {noun}{when} φ runs from {low['phi']:.1%} "
            f"({self._where(low)}) to {high['phi']:.1%} ({self._where(high)})."
        )

    def projections(self) -> str:
        """A caution, where the years run into the future."""
        if self.time is None:
            return ""
        years = _time.years(self.rows[self.time])
        if not pl.select(_time.is_projected(pl.lit(years))).item():
            return ""
        return (
            f"The data run to {years.max()!s}, so they include projections, and do not say where "
            "these begin."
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
            where = [self._where(row) for row in part.iter_rows(named=True)]
            notes.append(f"{_theme.some(where, 5, '; ')}: {part['note'][0]}")
        if len(groups) > _MOST_NOTES:
            notes.append(f"{len(groups) - _MOST_NOTES:,} more notes are in the table.")
        return notes + self.figure_notes

    def _where(self, row: dict[str, Any]) -> str:
        when = f"{'born in ' if self.time == 'cohort' else ''}{row[self.time]}" if self.time else ""
        return ", ".join(
            filter(None, (row["_series"] if self.context or self.names[1:] else "", when))
        )

    def _finding(self, row: dict[str, Any]) -> str:
        a, b = self.pairs.names
        one, other = (
            ("male", "female") if self.pairs.by_sex else (f"member of “{a}”", f"member of “{b}”")
        )
        verb = "outliving" if self.pairs.lifespans else f"a higher {self.pairs.age} than"
        interval = ""
        if row.get("phi_low") is not None:
            level = 100 * (self.pairs.options["ci"] or 0)
            interval = f" ({level:g}% interval: {row['phi_low']:.1%} to {row['phi_high']:.1%})"
        if "draw" in row:
            interval += " (in the median draw)"
        where = self._where(row)
        text = (
            f"{where + ': a' if where else 'A'} randomly chosen {one} has a {row['phi']:.1%} "
            f"probability of {verb} a randomly chosen {other}{interval}."
        )
        ex = [row.get(f"ex_{side}") for side in self.pairs.sides.suffixes]
        if None not in ex:
            at = f"age {row['from_age']:g}" if row["from_age"] else "birth"
            text += (
                f" Life expectancy at {at} is {ex[0]:.1f} years for {a} and {ex[1]:.1f} for {b}."
            )
        return text
