"""`outsurv plot`."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any, get_args

import polars as pl

import outsurv
from outsurv._errors import DataError, check_choice
from outsurv._files.atomic import check_target
from outsurv._frames.sides import split_suffix
from outsurv._frames.tidy import require
from outsurv._options import Curve, TableOptions, ValueOptions, warn_of_no_effect
from outsurv.cli._options import (
    AreaComparison,
    Flags,
    across_option,
    argument,
    listed,
    numbers,
    option,
)
from outsurv.cli._pooling import Pooling
from outsurv.cli._results import draw_results, is_batch_output
from outsurv.cli._sides import SideFlags
from outsurv.cli._source import Source
from outsurv.cli._terminal import say, tell, working
from outsurv.cli._where import label

# Each kind, and the flags of `Drawing` that it takes.
_KINDS = {
    "trend": ("highlight", "others", "observed_until"),
    "distributions": (),
    "area": (),
    "scatter": ("highlight", "x"),
    "ranking": ("highlight",),
    "matrix": ("across",),
    "world": ("panel",),
    "decomposition": ("start", "end"),
    "trajectory": ("curve",),
    "effects": (),
    "rates": ("curve",),
}
_OF_TABLES = tuple(TableOptions.__annotations__)
# The kinds that take only some flags of `Comparison`.
_FEWER_OPTIONS = {
    "decomposition": (*_OF_TABLES, "from_age", "to_age"),
    "trajectory": _OF_TABLES,
    "effects": (*_OF_TABLES, "to_age"),
    "rates": tuple(ValueOptions.__annotations__),
}
# The kinds in which --b without --a sets every other label against it.
_AGAINST = ("ranking", "trend", "scatter", "world")
# The kinds that draw the limits of --smooth.
_SMOOTHED = ("ranking", "trend")
# Flags that these kinds accept, but whose results they do not draw.
_NOT_DRAWN = {
    "scatter": ("ci",),
    "ranking": ("measures",),
    "matrix": ("measures", "ci", "a", "b"),
    "world": ("measures", "ci"),
}


@dataclass(frozen=True, kw_only=True)
class Drawing(Flags):
    highlight: Annotated[
        list[str] | None,
        option("--highlight", "POPULATION", "trend, scatter, ranking: colour it. Repeatable."),
    ] = None
    others: Annotated[
        str | None, option("--others", "lines|band", "trend: how the rest are drawn.")
    ] = None
    x: Annotated[
        str | None, option("--x", "COL", "scatter: the measure, such as sd_female. Default: gap.")
    ] = None
    across: Annotated[
        str | None, option("--across", "sex|none", "matrix: as in outsurv subgroups.")
    ] = None
    panel: Annotated[
        list[str] | None, option("--panel", "YEAR", "world: a map of this year. Repeatable.")
    ] = None
    start: Annotated[
        int | None, option("--start", "YEAR", "decomposition: from. Default: the first year.")
    ] = None
    end: Annotated[
        int | None, option("--end", "YEAR", "decomposition: to. Default: the latest year.")
    ] = None
    curve: Annotated[
        str | None,
        option("--curve", "NAME", f"trajectory, rates: {listed(Curve)}.", get_args(Curve)),
    ] = None
    observed_until: Annotated[
        int | None,
        option("--observed-until", "YEAR", "trend: the last year that is no projection."),
    ] = None


def command(
    figure: Annotated[str, argument("KIND", ", ".join(_KINDS) + ".", _KINDS)],
    source: Source,
    output: Annotated[
        str,
        option("-o --output", "FILE", "A .png, .svg, .pdf or .html file."),
    ],
    drawing: Drawing,
    sides: SideFlags,
    pooling: Pooling,
    options: AreaComparison,
) -> None:
    """One figure, from life tables. In a trend, --measure is what is drawn in place of φ."""
    from outsurv.plot._files import file_format, save

    check_choice("KIND", figure, _KINDS)
    unused = [flag for flag in drawing.given() if flag not in _KINDS[figure]]
    if figure in _FEWER_OPTIONS:
        unused += [flag for flag in options.given() if flag not in _FEWER_OPTIONS[figure]]
    if options.smooth is not None and figure not in _SMOOTHED:
        unused.append("smooth")
    if unused:
        raise ValueError(f"{_flag(unused[0])} does not apply to {figure}.")
    if is_batch_output(source.paths):
        flags = drawing.given()
        if figure == "trend" and (measures := options.given().get("measures")):
            flags["measure"], options = _first(measures), replace(options, measures=None)
        return draw_results(figure, source, output, flags, (sides, options, pooling))
    given = options.given() | {name: text for name, text in asdict(sides).items() if text}
    not_drawn = (_flag(name) for name in _NOT_DRAWN.get(figure, ()) if name in given)
    warn_of_no_effect(not_drawn, f"on {figure}")
    file_format(Path(output))
    check_target(output)
    frame, origin = source.read_with_origin()
    frame = pooling.apply(frame)
    flags = drawing.given()
    if figure == "trend":
        flags.setdefault("observed_until", origin.observed_until())
    # The other kinds, --smooth and --pool compute with the years, and --a and --b name them as
    # numbers.
    names_years = {sides.group, *pooling.columns} & {"year", "cohort"}
    if not (figure in _FEWER_OPTIONS or options.smooth or names_years):
        frame = origin.with_spans(frame)
    with working("Drawing"):
        chart = _chart(figure, frame, flags, sides, options.given())
        save(chart, output)
    if figure == "world" and chart.usermeta["not_drawn"]:
        tell(f"Not drawn: {'; '.join(chart.usermeta['not_drawn'])}.")
    say(f"Wrote {output}")


def _flag(option: str) -> str:
    return "--" + {"measures": "measure", "check": "no-check"}.get(option, option.replace("_", "-"))


def _first(measures: list[str]) -> str:
    """The measure that a trend draws."""
    warn_of_no_effect((f"--measure {name}" for name in measures[1:]), "on a trend, which draws one")
    return measures[0]


def _chart(
    kind: str,
    frame: pl.DataFrame,
    flags: dict[str, Any],
    sides: SideFlags,
    options: dict[str, Any],
) -> Any:
    from outsurv.plot import _heat_map

    plot = outsurv.plot
    if kind == "matrix":
        if sides.group is None:
            raise ValueError("matrix needs --group, the column whose labels are paired.")
        require(frame.columns, sides.group)
        labels = frame[sides.group].n_unique()
        _heat_map.check_labels(sides.group, labels, "Keep fewer with --where.")
        across = across_option(flags.get("across", "sex"))
        return plot.matrix(outsurv.subgroups(frame, sides.group, across=across, **options))
    compare: Callable[..., pl.DataFrame]
    if kind in _AGAINST and sides.group is not None and sides.a is None and sides.b is not None:
        compare = outsurv.against
        pair: dict[str, Any] = {
            "group": sides.group,
            "reference": label(frame, sides.group, sides.b),
        }
    else:
        pair = sides.of(frame)
        compare = outsurv.compare if pair else outsurv.period
    if kind in ("distributions", "area"):
        return getattr(plot, kind)(frame, **pair, **options)
    if kind == "decomposition":
        return _decomposition(frame, flags, pair | options)
    if kind == "trajectory":
        return plot.trajectory(outsurv.sexgap.trajectory(frame, **flags, **pair, **options))
    if kind == "effects":
        return plot.effects(outsurv.sexgap.effects(frame, total=True, **pair, **options))
    if kind == "rates":
        return plot.rates(frame, **flags, **pair, **options)
    if kind == "trend" and options.get("measures"):
        flags["measure"] = _first(options["measures"])
        measure, _ = split_suffix(flags["measure"])
        options["measures"] = ["ex" if measure in ("phi", "gap") else measure]
    if "x" in flags and "measures" not in options:
        measure, _ = split_suffix(flags["x"])
        options["measures"] = [] if measure in frame.columns and measure != "ex" else [measure]
    result = compare(frame, **pair, **options)
    if kind == "world":
        return plot.world(result, year=[int(n) for n in numbers("--panel", flags.get("panel", []))])
    return getattr(plot, kind)(result, **flags)


def _decomposition(frame: pl.DataFrame, flags: dict[str, Any], options: dict[str, Any]) -> Any:
    from outsurv.plot import _time

    along = _time.key(frame)
    if along is None:
        raise DataError("A decomposition needs a column year or cohort.")
    start = flags.get("start", frame[along].min())
    end = flags.get("end", _time.present(frame, along))
    if start == end and "end" not in flags:
        end = frame[along].max()
    result = outsurv.decompose(frame, start, end, along=along, **options)
    return outsurv.plot.decomposition(result.rename({options.get("age", "age"): "age"}))
