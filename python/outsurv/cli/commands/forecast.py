"""`outsurv forecast`."""

from dataclasses import dataclass
from typing import Annotated, get_args

import outsurv
from outsurv._options import Adjust, JumpRates, ModelName
from outsurv.cli._forecasting import LeaveOut, years
from outsurv.cli._options import TableFlags, either, listed, option, switch
from outsurv.cli._output import TableOrFigure
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source
from outsurv.cli._terminal import say, tell, working

_DEFAULT_MODEL: ModelName = "li_lee"


@dataclass(frozen=True, kw_only=True)
class ForecastFlags(TableFlags):
    model: Annotated[
        str | None,
        option(
            "--model",
            "NAME",
            f"{listed(ModelName, _DEFAULT_MODEL)}. ratio_trend does best in backtests, and only "
            "its intervals hold.",
            get_args(ModelName),
        ),
    ] = None
    jump_off: Annotated[int | None, option("--jump-off", "YEAR", "The last year fitted.")] = None
    horizon: Annotated[int | None, option("--horizon", "N", "Years ahead.")] = None
    window: Annotated[int | None, option("--window", "N", "Years fitted.")] = None
    # Not named `paths`, which are the input files.
    draws: Annotated[int | None, option("--paths --draws", "N", "Random paths, for quantiles.")] = (
        None
    )
    seed: Annotated[int | None, option("--seed", "N", "Makes the paths repeatable.")] = None
    jump_rates: Annotated[
        str | None, option("--jump-rates", "NAME", f"{listed(JumpRates)}.", get_args(JumpRates))
    ] = None
    adjust: Annotated[
        str | None,
        option(
            "--adjust", either(Adjust), "Refit lee_carter to each year's deaths or life expectancy."
        ),
    ] = None
    leave_out: LeaveOut = None


def command(
    source: Source,
    choices: ForecastFlags,
    pooling: Pooling,
    output: TableOrFigure,
    backtest: Annotated[bool, switch("--backtest", "Score past forecasts instead.")] = False,
) -> None:
    """A forecast of φ and the gap.

    Start with --model ratio_trend --paths 1000.
    """
    options = choices.given()
    model = options.pop("model", None)
    if "leave_out" in options:
        options["leave_out"] = years("--leave-out", options["leave_out"])
    if backtest and output.figure:
        raise ValueError("--backtest gives a table, not a figure.")
    if backtest and "jump_off" in options:
        raise ValueError("--backtest takes its own jump-offs; drop --jump-off.")
    if backtest and "adjust" in options:
        raise ValueError("--backtest takes no --adjust.")
    frame = pooling.apply(source.read())
    if backtest:
        with working("Backtesting"):
            scores = outsurv.backtest(frame, **options, **({"models": model} if model else {}))
        output.write(scores, answer="phi_mae", title="Errors of past forecasts, from age 20")
        return
    model = model or _DEFAULT_MODEL
    if output.figure:
        with working("Drawing"):
            outsurv.plot.save(outsurv.plot.forecast(frame, model=model, **options), output.figure)
        _tell_of_coherence(model)
        say(f"Wrote {output.figure}")
        return
    with working("Forecasting"):
        rates = outsurv.forecast(frame, model=model, **options)
        result = outsurv.period(
            rates, measures="ex", age=choices.age or "age", check=not choices.no_check
        )
    _tell_of_coherence(model)
    output.write(
        outsurv.quantiles(result) if choices.draws else result,
        answer="phi",
        title=f"Forecast by {model}",
    )


def _tell_of_coherence(model: str) -> None:
    if model not in ("lee_carter", "ratio_trend"):
        tell(
            f"{model} is coherent: a narrowing gap is built into the model, whatever the data say. "
            "--model ratio_trend lets it widen too."
        )
