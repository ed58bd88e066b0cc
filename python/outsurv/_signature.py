"""`takes`: the shared options in a function's signature and docstring, where `help` shows them."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from outsurv._options import DEFAULTS, reusable

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# The order here is that of signatures. A function's own entry under `Args:` takes precedence.
_TEXTS = {
    "by": "the key columns, which tell tables apart; by default all that hold no ages or values.",
    "value": "the column to start from; by default the first of `lx`, `dx`, `qx`, `mx`, and "
    "`deaths` with `exposure`.",
    "age": "the column of ages, or of another ordered variable.",
    "kind": "what `value` holds, where its name does not say: `lx`, `dx`, `qx`, `mx` or `count`.",
    "from_age": 'an age, a list of ages for a row each, or "all"; by default the first age.',
    "to_age": "stop at this bound, as if all who reach it died there. Pairs who both reach it are "
    "ties, and life expectancy counts the years up to it.",
    "ties": "how deaths in the same interval are shared: `equal`, `proportional`, "
    "`proportional_by_age` or `refined`.",
    "measures": 'further columns, by default `("ex", "sd")`. Those of each side are `ex`, `sd`, '
    "`iqr`, `gini`, `edagger` and `entropy`. Those of the pair are `gap`, `win`, `loss`, `tie`, "
    "`undecided` (both reach `to_age`), `overlap`, `stratification`, `kl`, `phi_normal`, "
    "`outsurvival_time` and `outsurvival_margin`.",
    "old_age": "`kannisto` smooths the oldest rates as the Human Mortality Database does.",
    "check": "`False` turns off the notes on data that are unlike any human population's.",
    "errors": "`raise` stops at wrong data; `null` gives a null, with the cause in `note`.",
    "suppressed": "the most deaths that a hidden cell can hold, such as 9. That is a null in "
    "`deaths` beside an exposure. φ takes half of it, and `phi_min` and `phi_max` bound it.",
    "smooth": "a column of small areas. Their counts are smoothed as by `outsurv.smooth`, and φ "
    "gets the limits `phi_low` and `phi_high`.",
    "ci": "a level such as 0.95, for confidence intervals of φ, `ex` and `gap`. It needs `deaths`. "
    "Limits from smoothing or a forecast are at 0.95 by default.",
    "ci_method": "how the intervals are found: `delta`, `chiang` or `bootstrap`.",
    "draws": "the number of random draws behind the limits; by default 1,000 for the bootstrap, "
    "and 500 for smoothing or a forecast.",
    "seed": "a whole number, or a numpy Generator, that makes the random draws repeatable.",
}
_WIDTH = 92
_ARGS = re.compile(r"^( *)Args:\n(?:\1 .*\n)+", re.MULTILINE)


def takes(
    options: type,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Spell out a function's `**options` as the keys of a TypedDict, and refuse any other name.

    The function still gets only the options that its caller passed.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature, types = inspect.signature(function), options.__annotations__
        own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        names = [name for name in types if name not in _TEXTS]
        names += [name for name in _TEXTS if name in types]
        # They go without their types, whose lists of choices would bury the names in `help`.
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, keyword, default=DEFAULTS.get(name)) for name in names]
        known = dict.fromkeys(parameter.name for parameter in (*own, *added))

        @functools.wraps(function)
        def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
            for name, value in kwargs.items():
                if name not in known:
                    raise TypeError(
                        f"{function.__name__} has no option {name!r}. Its arguments are: "
                        f"{', '.join(known)}."
                    )
                kwargs[name] = reusable(value) if name in types else value
            return function(*args, **kwargs)

        checked.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        checked.__doc__ = _ARGS.sub(lambda args: _described(args, names), function.__doc__ or "")
        return checked

    return decorate


def _described(args: re.Match[str], names: list[str]) -> str:
    """A docstring's section `Args:`, with an entry for each of the `names` that it lacks."""
    indent = args[1] + "    "
    entries = (
        textwrap.indent(_entry(name), indent)
        for name in names
        if f"\n{indent}{name}:" not in args[0]
    )
    return args[0] + "".join(entries)


@functools.cache
def _entry(name: str) -> str:
    return textwrap.fill(f"{name}: {_TEXTS[name]}", _WIDTH, subsequent_indent="    ") + "\n"
