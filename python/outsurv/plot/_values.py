"""How a column of a result is drawn and named."""

from dataclasses import dataclass

import altair as alt
import polars as pl

from outsurv._frames.sides import split_suffix
from outsurv._options import find_measure
from outsurv.plot import _theme

SIDES = {"male": "males", "female": "females", "a": "group A", "b": "group B"}
# Columns of results that are no measures of a comparison: their titles, and their units.
_OTHERS = {
    "phi": ("Outsurvival probability φ", "probability"),
    "forecast_share": ("Share of φ that rests on a forecast", "probability"),
    "years_together": ("Time together", "years"),
    "years_alone": ("Time alone", "years"),
}


@dataclass(frozen=True)
class Value:
    """A column as an axis. Probabilities are drawn in percent."""

    column: str
    name: str
    unit: str | None

    @classmethod
    def of(cls, column: str) -> "Value":
        """`Life expectancy, males` in years for `ex_male`. Any other column keeps its name."""
        stem, suffix = split_suffix(column)
        measure = find_measure(stem)
        if stem in _OTHERS:
            name, unit = _OTHERS[stem]
        elif measure is None or (suffix and measure.tables == 2):
            return cls(column, column, None)
        else:
            name, unit = measure.title, measure.unit or ""
        return cls(column, f"{name}, {SIDES[suffix]}" if suffix else name, unit or None)

    @property
    def is_percent(self) -> bool:
        return self.unit == "probability"

    @property
    def field(self) -> str:
        """Its name in a chart's data, where a user's own name could be taken for code."""
        return "phi" if self.column == "phi" else "value"

    @property
    def title(self) -> str:
        unit = "%" if self.is_percent else self.unit
        return f"{self.name} ({unit})" if unit else self.name

    def scaled(self, column: str) -> pl.Expr:
        """A column in this unit. What is infinite cannot be drawn, and becomes null."""
        values = pl.col(column).cast(pl.Float64)
        return pl.when(values.is_finite()).then(values * (100 if self.is_percent else 1))

    def y(self, field: str | None = None) -> alt.Y:
        return _theme.y(field or self.field, self.title)


PHI = Value.of("phi")
