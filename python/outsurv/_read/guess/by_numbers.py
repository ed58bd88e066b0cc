"""Name columns that no word names, by their numbers alone. That is weak evidence, so it is said."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

from outsurv._labels import totals, words
from outsurv._read import mortality
from outsurv._read.guess.region import Column, Region
from outsurv._read.hints import hint_usage
from outsurv._read.quantities import OTHER, Evidence, Named
from outsurv._shorten import quoted, some

_FOR_RATES = f"for rates, give {hint_usage('quantity', 'mx')}"
_POPULATION = ("exposure", "people", "Ex", "Nx", "Px")
#: By how much the causes may miss their total, through rounding and deaths of no stated cause.
_SLACK = 0.02
#: Counts of deaths fall again by this age, and so cannot pass for rates.
_PAST_THE_PEAK = 90
#: Trying all pairs of more columns would be slow, and one would fit by chance.
_MOST_PAIRED = 8


def _name(columns: Sequence[Column], quantity: str) -> bool:
    for column in columns:
        column.name = Named(quantity, Evidence.DOUBTFUL_SYMBOL)
    return bool(columns)


def _unnamed(columns: Sequence[Column]) -> list[Column]:
    return [c for c in columns if not c.name and not words.says(c.title, "other")]


def find_survivors(region: Region, columns: list[Column]) -> bool:
    """Name as lx the unnamed columns that start at 1,000 or 100,000 or so and then fall."""
    found = [c for c in columns if c.name is None and region.curve(c.index).is_survivors()]
    if found:
        region.grid.log.caution(
            "Numbers that no heading names fall from a round number, and were read as survivors"
        )
    return _name(found, "lx")


def find_probabilities(region: Region, columns: list[Column]) -> bool:
    """Name as qx the unnamed columns that rise with age as human mortality does."""
    found = [c for c in _unnamed(columns) if not c.per and region.curve(c.index).is_dying()]
    if found:
        region.grid.log.caution(
            f"Numbers that no heading names rise as mortality does, and were read as qx; "
            f"{_FOR_RATES}"
        )
    return _name(found, "qx")


def find_mortality_table(region: Region, columns: list[Column]) -> bool:
    """Name as qx the numbers of what its title calls a mortality table."""
    if not region.sections[0].context.probabilities or not columns:
        return False
    if not all(region.curve(column.index).rises_to_one() for column in columns):
        return False
    region.grid.log.caution(f"A mortality table's numbers were read as qx; {_FOR_RATES}")
    return _name(columns, "qx")


def find_rates(region: Region, columns: list[Column]) -> bool:
    """Name the columns if they are human mortality on one scale, such as per 100,000.

    In wide age groups mx and qx differ much, and counts of deaths can look like either. So those
    are named only if one of the two fits, and a title or a name speaks of mortality.
    """
    curves = [region.curve(column.index) for column in _unnamed(columns)]
    if not curves or len(curves) < len(columns):
        return False
    shared = set.intersection(*({*mortality.readings(curve.by_age)} for curve in curves))
    if len({per for _, per in shared}) != 1:
        return False
    is_plain = all(c.is_in_single_years() and c.ages[-1] >= _PAST_THE_PEAK for c in curves)
    if not is_plain and (len(shared) > 1 or not region.sections[0].context.is_about_mortality):
        return False
    per = min(shared)[1]
    is_closed = all(curve.values[-1] == per for curve in curves)
    quantity = "qx" if ("mx", per) not in shared or (is_closed and len(shared) > 1) else "mx"
    other = hint_usage("quantity", "mx" if quantity == "qx" else "qx")
    region.grid.log.caution(
        f"Numbers that no heading names rise as mortality does, and were read as {quantity}"
        + (f"; if they are not, give {other}" if len(shared) > 1 else "")
    )
    for column in columns:
        column.per = column.per or per
    return _name(columns, quantity)


def complete_counts(region: Region, columns: list[Column]) -> bool:
    """Find deaths, their causes and the population in each table that has no other way to φ."""
    tables = defaultdict(list)
    for column in columns:
        tables[column.sex, column.period, region.ages_of(column.index)].append(column)
    found = False
    for table in tables.values():
        named = {column.name.quantity for column in table if column.name}
        if named <= {"deaths", "other", *_POPULATION} and len(table) > 1 and not region.hints.age:
            found |= _find_causes(region, table) or _find_by_ratio(region, table)
    return found


def _of(table: list[Column], *quantities: str) -> list[Column]:
    return [column for column in table if column.name and column.name.quantity in quantities]


def _find_by_ratio(region: Region, table: list[Column]) -> bool:
    """Name the one pair of columns whose ratio is human mortality."""
    deaths, people, unnamed = _of(table, "deaths"), _of(table, *_POPULATION), _unnamed(table)
    if (deaths and people) or region.tidy or len(table) > _MOST_PAIRED:
        return False
    pairs = [
        (died, lived)
        for died, lived in permutations(table, 2)
        if died in (deaths or unnamed)
        and lived in (people or unnamed)
        and not (died.per or lived.per)
        and mortality.are_deaths_and_population(
            *(region.curve(c.index).by_age for c in (died, lived))
        )
    ]
    if len(pairs) != 1:
        return False
    ((died, lived),) = pairs
    region.grid.log.caution(
        f"{quoted(died.title, 40)} and {quoted(lived.title, 40)} were read as deaths and "
        "population, by their ratio"
    )
    for column, quantity in ((died, "deaths"), (lived, "exposure")):
        column.name, column.labels = column.name or Named(quantity, Evidence.WORDING), {}
    return True


def _find_causes(region: Region, table: list[Column]) -> bool:
    """Name as causes several columns beside one population, if they add up to all deaths."""
    people, deaths = _of(table, *_POPULATION), _of(table, "deaths")
    unnamed = [
        c for c in _unnamed(table) if not c.per and max(region.curve(c.index).values, default=0) > 1
    ]
    total = next(
        (c for c in (*deaths, *unnamed) if not _cause(c) or totals.is_total(_cause(c))), None
    )
    # The causes are headed alike: all as deaths, or none.
    causes = [c for c in deaths if c is not total] or [c for c in unnamed if c is not total]
    if len(people) != 1 or len(causes) < 2:
        return False
    curves = [region.curve(column.index).by_age for column in causes]
    lived = region.curve(people[0].index).by_age
    died: dict[float, float] = defaultdict(float)
    for age, count in (point for curve in curves for point in curve):
        died[age] += count
    everyone = sum(died.values())
    if total and abs(sum(region.curve(total.index).values) - everyone) > _SLACK * everyone:
        return False
    # Each of two whole counts, as by two sources, is human by itself; not each cause is.
    is_each_whole = (
        not deaths
        and not total
        and all(mortality.are_deaths_and_population(c, lived) for c in curves)
    )
    if is_each_whole or not mortality.are_deaths_and_population(sorted(died.items()), lived):
        return False
    doubt = (
        ", as they add up to the total"
        if total
        else "; check that none is missing, and that none includes another"
    )
    titles = some([column.title for column in causes], 4, show=quoted)
    region.grid.log.caution(f"The columns {titles} were read as deaths by cause{doubt}")
    for column in causes:
        column.cause, column.labels = _cause(column) or column.title, {}
        column.name = Named("deaths", Evidence.WORDING)
    if total:
        total.name = OTHER
    people[0].name, people[0].labels = replace(people[0].name or OTHER, rest=""), {}
    return True


def _cause(column: Column) -> str:
    """What a column's heading says besides deaths, a sex and a year, in its own spelling."""
    texts = [*column.labels.values()] or [words.remainder(column.title)]
    kept = [w for w in texts[-1].replace("_", " ").split() if not words.is_only(w, "deaths")]
    return " ".join(kept)
