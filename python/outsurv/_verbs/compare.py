"""φ and the measures of pairs of tables. The public verbs are in `_analyses/compare.py`."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from outsurv import _options, _spec
from outsurv._errors import DataError, check_choice, warn
from outsurv._frames import no_query, periods, roles, tidy
from outsurv._frames.engine.job import Job
from outsurv._frames.engine.run import run
from outsurv._frames.sides import (
    PLAIN_SUFFIXES,
    SEXES,
    Side,
    Sides,
)
from outsurv._frames.tidy import Frame
from outsurv._options import CiMethod, MeasureName, Options
from outsurv._verbs import intervals

_DRAWS, _MOST_DRAWS = 1000, 1_000_000


def doubts(frame: pl.DataFrame, sides: Sides, keys: list[str]) -> pl.DataFrame:
    """The `keys` and `note` of the pairs of tables that are unlike any human population's."""
    found = roles.find(frame.schema, [sides.group], by=keys)
    task = _spec.Compare(by_sex=sides.group == "sex")
    job = Job(task, sides.each(), errors="null", silent=True, omits_choices=True)
    result = tidy.as_eager(run(frame, found, job))
    return result.drop_nulls(["phi", "note"]).select(*keys, "note")


def compare_sexes(time: str, frame: Frame, options: Options) -> Frame:
    """Males against females in the tables by `time`, which is `year` or `cohort`."""
    schema = frame.collect_schema()
    if "sex" not in schema:
        raise DataError(
            "There is no sex column, so this is one population only, and φ takes two. The columns "
            f"are: {', '.join(schema)}. For two labels of another column, use compare."
        )
    if time == "cohort" and "year" in schema and "cohort" not in schema:
        warn(
            "There is no cohort column, so year was taken as the year of birth. If these are "
            "period tables, use period; if not, rename the column, or read with cohort=True."
        )
    is_cohort = True if time == "cohort" else None
    if periods.has_both(schema):
        frame, is_cohort = frame.filter(periods.rows_by(time)), time == "cohort"
    return compare_tables(SEXES.each(), frame, options, SEXES.suffixes, is_cohort)


def compare_tables(
    sides: list[Side],
    frame: Frame,
    options: Options,
    suffixes: tuple[str, str] = PLAIN_SUFFIXES,
    is_cohort: bool | None = None,
) -> Frame:
    """Side A against side B. The `suffixes` end the names of each side's own measures."""
    ties = options.get("ties", "equal")
    _options.check("ties", ties, _options.Ties)
    split = [*sides[0].labels, *sides[0].each]
    suppressed = _suppressed(options, frame.collect_schema())
    if suppressed is not None:
        options = {**options, "value": "deaths"}
    found = roles.find(
        frame.collect_schema(),
        split,
        cohort=is_cohort,
        keep_names=bool(sides[0].each) and not sides[1].each,
        **_options.of_tables(options),
    )
    measures = _measures(options.get("measures"), found.is_lifespan)
    if not found.is_lifespan and isinstance(found.age_type, pl.Enum):
        frame = _with_every_level(frame, found, split)
    from_age, confidence = _options.from_ages(options.get("from_age")), _confidence(options, found)
    to_age = _options.end(options.get("to_age"), from_age)
    found.rules = replace(found.rules, to_age=to_age, offers_to_age=True)
    by_sex = split == ["sex"]
    task = _spec.Compare(ties, from_age, measures, suffixes, confidence, by_sex, suppressed)
    result = run(frame, found, Job(task, sides, options.get("errors", "raise"), offers_errors=True))
    if confidence is not None and confidence.method != "bootstrap":
        estimates = tidy.estimates(result.collect_schema().names())
        result = intervals.with_limits(result, estimates, confidence.level)
    if found.age_type.is_integer() and _is_whole(from_age):
        return no_query.cast(result, "from_age", pl.Int64())
    return result


def _with_every_level(frame: Frame, found: roles.Roles, split: list[str]) -> Frame:
    """Add a row with a count of 0 for each level of the Enum that a table lacks."""
    tables, rows = [*found.keys, *split], frame.lazy()
    (count,) = found.columns["dx"].meta.root_names()
    levels = pl.Series(found.age, getattr(found.age_type, "categories", []), found.age_type)
    cells = rows.select(tables).unique().join(levels.to_frame().lazy(), how="cross")
    absent = cells.join(rows, on=[*tables, found.age], how="anti", nulls_equal=True)
    zero = pl.lit(0).cast(frame.collect_schema()[count]).alias(count)
    whole = pl.concat([rows, absent.with_columns(zero)], how="diagonal")
    return whole if isinstance(frame, pl.LazyFrame) else whole.collect()


def _measures(
    measures: MeasureName | Iterable[MeasureName] | None, is_lifespan: bool
) -> list[MeasureName]:
    if measures is None:
        measures = _options.DEFAULT_MEASURES if is_lifespan else ()
    chosen: list[MeasureName] = []
    for measure in [measures] if isinstance(measures, str) else measures:
        check_choice("A measure", measure, _options.MEASURES)
        chosen += [measure, "gap"] if measure == "ex" else [measure]
    return [*dict.fromkeys(chosen)]


def _suppressed(options: Options, schema: pl.Schema) -> float | None:
    most = options.get("suppressed")
    if most is None:
        return None
    if _options.number("suppressed", most) < 0:
        raise ValueError(f"suppressed is a number of deaths, such as 9, and cannot be {most!r}.")
    from_counts = options.get("value") in (None, "deaths") and options.get("kind") is None
    if not (from_counts and "deaths" in schema and "exposure" in schema):
        raise DataError("suppressed fills in hidden deaths, so it needs deaths and exposure.")
    return float(most)


def _is_whole(from_age: _spec.FromAge) -> bool:
    """Whether the ages that the user gave fit in a column of integers."""
    ages = from_age if isinstance(from_age, list) else [from_age]
    return all(age.is_integer() and abs(age) < 2**53 for age in ages if isinstance(age, float))


def _confidence(options: Options, found: roles.Roles) -> _spec.Confidence | None:
    level, method = options.get("ci"), options.get("ci_method", "delta")
    given = _options.given(options, "ci_method", "draws", "seed")
    if level is None:
        _options.warn_of_no_effect(given, "without ci")
        return None
    if "deaths" not in found.columns:
        raise DataError(
            "ci needs a deaths column: the interval comes from the number of deaths "
            "behind each rate."
        )
    _options.normal_quantile(level)
    _options.check("ci_method", method, CiMethod)
    if method != "bootstrap":
        unused = [name for name in given if name != "ci_method"]
        _options.warn_of_no_effect(unused, "unless ci_method is bootstrap")
    draws, seed = options.get("draws"), _options.seed(options.get("seed"))
    draws = (
        _DRAWS
        if draws is None
        else _options.whole("draws", draws, _options.FEWEST_DRAWS, _MOST_DRAWS)
    )
    return _spec.Confidence(float(level), method, draws, seed % 2**63)
