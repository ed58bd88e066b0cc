"""`matrix`: φ of every pair of groups, with the survey's sampling error in its intervals."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from outsurv._analyses.compare import subgroups
from outsurv._frames import tidy
from outsurv._options import Across, MeasureName, MethodOptions, Options, without_intervals
from outsurv._signature import takes
from outsurv._verbs import intervals
from outsurv.records._rates import joined
from outsurv.records._tabulation import Tabulation, Unknown

if TYPE_CHECKING:
    from typing_extensions import Unpack


@takes(MethodOptions)
def matrix(
    deaths: Tabulation,
    population: Tabulation,
    *,
    from_age: int | Iterable[int] | Literal["all"] | None = None,
    unknown: Unknown = "spread",
    ci: float | None = 0.95,
    across: Across | None = "sex",
    measures: MeasureName | Iterable[MeasureName] = ("ex",),
    **options: "Unpack[MethodOptions]",
) -> pl.DataFrame:
    """φ of the males of each group against the females of each, with life expectancies.

    This is `outsurv.subgroups` on `rates(deaths, population)`.

    Args:
        deaths: a `Tabulation` of the death records.
        population: a `Tabulation` of the person-years lived.
        from_age: the first age; by default 25, or the next age at which both sides begin an age
            group.
        unknown: records of unknown sex, age or group are `spread` in proportion to the known ones,
            or left out by `drop`.
        ci: the level of the confidence intervals, or None for none.
        across: with None, the groups meet within each sex.
        measures: further columns, as for `outsurv.period`.

    Returns:
        The columns of `outsurv.subgroups`. Where the population has replicate weights, their
        variance is added to the Poisson variance of the deaths, and `phi_se_survey` is its root.

    >>> from outsurv.records import tabulate
    >>> cells = pl.DataFrame({"sex": ["m", "m", "f", "f"], "age": [60, 80] * 2, "town": "Ely"})
    >>> died = tabulate(cells.with_columns(n=pl.Series([900, 900] * 2)), "town", weight="n")
    >>> lived = tabulate(cells.with_columns(n=pl.Series([45e3, 6e3] * 2)), "town", weight="n")
    >>> round(matrix(died, lived)["phi"].item(), 6)
    0.5
    """
    ages: Any = from_age
    start: Any = None if isinstance(from_age, str) and from_age == "all" else from_age
    if isinstance(from_age, Iterable) and not isinstance(from_age, str):
        ages = sorted(from_age)
        start = ages[0] if ages else None
    counts = joined(deaths, population, start, unknown)
    group = counts.group
    chosen: Any = [*measures] if isinstance(measures, Iterator) else measures
    shared: Options = {**options, "from_age": ages, "measures": chosen, "ci": ci}
    result = subgroups(counts.frame(range(1)).drop("replicate"), group, across=across, **shared)
    weights = counts.exposure.shape[-1]
    if ci is None or weights == 1:
        return result
    keys, names = tidy.result_keys(result.columns), tidy.estimates(result.columns)
    replicated = subgroups(
        counts.frame(range(1, weights)), group, across=across, **without_intervals(shared)
    )
    variances = (
        replicated.join(result, on=keys, suffix="_all")
        .group_by(keys)
        .agg(
            ((pl.col(name) - pl.col(f"{name}_all")).pow(2).sum() * population.replicate_scale)
            .sqrt()
            .alias(f"{name}_se_survey")
            for name in names
        )
    )
    widened = result.join(variances, on=keys, how="left", maintain_order="left").with_columns(
        (pl.col(f"{name}_se") ** 2 + pl.col(f"{name}_se_survey") ** 2).sqrt() for name in names
    )
    widened = intervals.with_limits(widened, names, ci)
    columns = result.columns
    columns.insert(columns.index("phi_high") + 1, "phi_se_survey")
    return widened.select(columns)
