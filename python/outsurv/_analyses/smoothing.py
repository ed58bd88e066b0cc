"""`smooth=`: φ with limits, for areas too small to have their own rates."""

from dataclasses import dataclass

import polars as pl

from outsurv import _options
from outsurv._analyses import limits
from outsurv._analyses.limits import Compare, Limits
from outsurv._frames import tidy
from outsurv._frames.tidy import Frame
from outsurv._models.small_areas.smooth import Areas, find_keys
from outsurv._options import Options
from outsurv._verbs.standard import with_age


@dataclass(frozen=True)
class Smoothing:
    """Counts that are to be smoothed and then compared, with the options checked."""

    counts: Frame
    over: str
    keys: list[str]
    limits: Limits
    options: Options
    """Those that apply to the comparison of the smoothed rates."""

    @classmethod
    def of(cls, frame: Frame, over: str, group: str, options: Options) -> "Smoothing":
        """`over` is the column of the areas, and `group` the one that is compared."""
        unused = _options.given(options, "kind", "old_age", "ci_method", "suppressed")
        if options.get("value") not in (None, "deaths"):
            unused.insert(0, "value")
        _options.warn_of_no_effect(unused, "with smooth, which fits the counts that are shown")
        by = options.get("by")
        frame = with_age(frame, options.get("age", "age"), by)
        schema = frame.collect_schema()
        if by is not None:
            by = [*tidy.key_columns(schema.names(), by), group]
        keys = find_keys(schema, over, by, argument="smooth")
        tidy.check_free(keys, ["draw"])
        return cls(frame, over, keys, Limits.of(options), _options.for_rates(options))

    def fit(self, counts: pl.DataFrame) -> Areas:
        errors = self.options.get("errors", "raise")
        return Areas(counts, self.over, self.keys, self.limits.seed, errors=errors)

    def compared(self, areas: Areas, compare: Compare) -> pl.DataFrame:
        """The comparison of the central rates, with limits from their draws."""
        rates = areas.rates()
        central = tidy.as_eager(compare(rates, self.options))
        return self.limits.result(central, compare, self.options, areas.draw, rates.height)

    def result(self, compare: Compare) -> Frame:
        """`compared`, lazily if the counts are lazy."""
        schema = self.counts.collect_schema()
        # As in `Areas.rates`, the sex comes after the other keys.
        keys = sorted(self.keys, key=lambda key: key == "sex")
        rates = {name: schema[name] for name in (*keys, "age")} | {"mx": pl.Float64()}

        def compute(counts: pl.DataFrame) -> pl.DataFrame:
            return self.compared(self.fit(counts), compare)

        return limits.deferred_result(
            self.counts, compute, rates, lambda f: compare(f, self.options)
        )
