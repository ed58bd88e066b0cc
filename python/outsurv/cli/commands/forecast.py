"""`outsurv forecast`."""

import re
from dataclasses import dataclass
from typing import Annotated

import outsurv
from outsurv._errors import warn
from outsurv._files.atomic import check_target
from outsurv._files.write import extension
from outsurv._options import FIGURE_FORMATS, PUBLISHED_COVERAGE, Adjust, JumpRates, ModelName
from outsurv.cli._options import By, Flags, either, listed, option, split, switch
from outsurv.cli._output import Output
from outsurv.cli._source import Source
from outsurv.cli._terminal import say, working

_DEFAULT_MODEL: ModelName = "li_lee"


@dataclass(frozen=True, kw_only=True)
class Choices(Flags):
    model: Annotated[
        str | None,
        option(
            "--model",
            "NAME",
            f"{listed(ModelName, _DEFAULT_MODEL)}. ratio_trend does best in backtests, and only "
            "its intervals hold.",
        ),
    ] = None
    jump_off: Annotated[int | None, option("--jump-off", "YEAR", "The last year fitted.")] = None
    horizon: Annotated[int | None, option("--horizon", "N", "Years ahead.")] = None
    window: Annotated[int | None, option("--window", "N", "Years fitted.")] = None
    # Not named `paths`, which are the input files.
    draws: Annotated[int | None, option("--paths", "N", "Random paths, for quantiles.")] = None
    seed: Annotated[int | None, option("--seed", "N", "Makes the paths repeatable.")] = None
    jump_rates: Annotated[str | None, option("--jump-rates", "NAME", f"{listed(JumpRates)}.")] = (
        None
    )
    adjust: Annotated[
        str | None,
        option(
            "--adjust", either(Adjust), "Refit lee_carter to each year's deaths or life expectancy."
        ),
    ] = None
    leave_out: Annotated[
        list[str] | None,
        option("--leave-out", "YEARS", "Years not to fit: 2020..2022 or 2003,2020. Repeatable."),
    ] = None
    by: By = None


@dataclass(frozen=True, kw_only=True)
class TableOrFigure(Output):
    output: Annotated[
        str | None,
        option(
            "-o --output",
            "FILE",
            "Write a csv, parquet, json or xlsx file; or a png, svg, pdf or html figure of the "
            "history and the fan.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.figure is None:
            super().__post_init__()
        else:
            check_target(self.figure)

    @property
    def figure(self) -> str | None:
        is_figure = self.format is None and extension(self.output or "") in FIGURE_FORMATS
        return self.output if is_figure else None


def command(
    source: Source,
    choices: Choices,
    output: TableOrFigure,
    backtest: Annotated[bool, switch("--backtest", "Score past forecasts instead.")] = False,
) -> None:
    """A forecast of φ and the gap.

    Start with --model ratio_trend --paths 1000.
    """
    options = choices.given()
    model = options.pop("model", None)
    if "draws" in options:
        options["paths"] = options.pop("draws")
    if "leave_out" in options:
        options["leave_out"] = _years(options["leave_out"])
    if backtest and output.figure:
        raise ValueError("--backtest gives a table, not a figure.")
    if backtest and "jump_off" in options:
        raise ValueError("--backtest takes its own jump-offs; drop --jump-off.")
    if backtest and "adjust" in options:
        raise ValueError("--backtest takes no --adjust.")
    frame = source.read_for_models()
    if backtest:
        with working("Backtesting"):
            scores = outsurv.backtest(frame, **options, **({"models": model} if model else {}))
        output.write(scores, answer="phi_mae", title="Errors of past forecasts, from age 20")
        return
    model = model or _DEFAULT_MODEL
    if output.figure:
        with working("Drawing"):
            outsurv.plot.save(outsurv.plot.forecast(frame, model=model, **options), output.figure)
        _warn_of_model(model, has_intervals=choices.draws != 0)
        say(f"Wrote {output.figure}")
        return
    with working("Forecasting"):
        result = outsurv.period(outsurv.forecast(frame, model=model, **options), measures="ex")
    _warn_of_model(model, has_intervals=bool(choices.draws))
    output.write(
        outsurv.quantiles(result) if choices.draws else result,
        answer="phi",
        title=f"Forecast by {model}",
    )


def _warn_of_model(model: str, *, has_intervals: bool) -> None:
    if model not in ("lee_carter", "ratio_trend"):
        warn(
            f"{model} is coherent: a narrowing gap is built into the model, whatever the data say. "
            "--model ratio_trend lets it widen too."
        )
    if model != "ratio_trend" and has_intervals:
        warn(PUBLISHED_COVERAGE)


def _years(words: list[str]) -> list[int]:
    years: list[int] = []
    for word in split(words):
        span = re.fullmatch(r"(\d{1,4})(?:(?:\.\.|-|–)(\d{1,4}))?", word)
        if span is None or int(span[2] or span[1]) < int(span[1]):
            raise ValueError(f"--leave-out takes years, such as 2020 or 2020..2022, not {word!r}.")
        years += range(int(span[1]), int(span[2] or span[1]) + 1)
    return years
