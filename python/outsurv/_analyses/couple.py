"""`couple`: who outlives whom, given both ages."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from outsurv import _options
from outsurv._frames import companions, periods, tidy
from outsurv._frames.overloads import AnyFrame, verb
from outsurv._frames.tidy import Frame
from outsurv._options import ModelName, TableOptions
from outsurv._signature import takes
from outsurv._verbs.couple import couple_tables, partners_of
from outsurv._verbs.each_cause import warn_of_each_cause

if TYPE_CHECKING:
    from typing_extensions import Unpack


@verb
@takes(TableOptions)
def couple(
    frame: AnyFrame,
    age_male: float,
    age_female: float,
    *,
    start: int | None = None,
    dependence: float = 0.0,
    model: ModelName | None = None,
    leave_out: int | Iterable[int] | None = None,
    **options: "Unpack[TableOptions]",
) -> Frame:
    """The chance that a man outlives a woman, given their ages, and the years of each alone.

    Each follows their own table from their own age, and they are compared in years from today.

    Args:
        frame: a tidy frame of life tables, rates, or deaths and exposure.
        age_male: the man's age today.
        age_female: the woman's age today.
        start: a calendar year. The two have those ages as it begins, and meet each later age in a
            later year's table.
        dependence: Kendall's τ, between −1 and 1, of a Frank copula between the two remaining
            lifetimes. At 0 they are independent.
        model: with `start`, the model of `outsurv.forecast` that gives the years after the frame's,
            such as `ratio_trend`. Without one, the last year's rates are held, with a warning.
        leave_out: years that the model does not fit, such as `range(2020, 2023)`.

    Returns:
        The keys, `phi`, `years_alone_male` and `years_alone_female` (expected after the other's
        death, counting 0 for dying first), `years_together` and `note`. If `start` is given, it
        takes the place of `year`.

    >>> import polars as pl
    >>> rates = pl.DataFrame(
    ...     {"sex": ["male", "female"] * 2, "age": [60, 60, 61, 61], "mx": [0.15, 0.05] * 2}
    ... )
    >>> round(couple(rates, 61, 60)["phi"].item(), 2)
    0.25
    """
    partners = partners_of(age_male, age_female, dependence)
    frame = tidy.as_polars(frame)
    if start is None:
        _options.warn_if_given("without start", model=model, leave_out=leave_out)
        return warn_of_each_cause(couple_tables(frame, partners, None, options), frame, options)
    start = _options.whole("start", start, 0, periods.MAX_YEAR)
    frame = companions.without_year_repeats(frame, options.get("by"))
    if model is None:
        _options.warn_if_given("without model", leave_out=leave_out)
        result = couple_tables(frame, partners, start, options)
    else:
        # Imported here, since the models load scipy.
        from outsurv._analyses.couple_forecast import with_forecast

        result = with_forecast(frame, partners, start, model, leave_out, options)
    return warn_of_each_cause(result, frame, options)
