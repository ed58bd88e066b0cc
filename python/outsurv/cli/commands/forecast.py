"""`outsurv forecast`."""

from dataclasses import dataclass
from typing import Annotated

import outsurv
from outsurv._errors import warn
from outsurv._options import Adjust, JumpRates, ModelName
from outsurv.cli._options import By, Flags, either, listed, option, switch
from outsurv.cli._output import Output
from outsurv.cli._source import Source
from outsurv.cli._terminal import working

_DEFAULT_MODEL: ModelName = "li_lee"


@dataclass(frozen=True, kw_only=True)
class Choices(Flags):
    model: Annotated[
        str | None,
        option("--model", "NAME", f"{listed(ModelName, _DEFAULT_MODEL)}."),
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
    by: By = None


def command(
    source: Source,
    choices: Choices,
    output: Output,
    backtest: Annotated[bool, switch("--backtest", "Score past forecasts instead.")] = False,
) -> None:
    """A forecast of φ and the gap."""
    options = choices.given()
    model = options.pop("model", None)
    if "draws" in options:
        options["paths"] = options.pop("draws")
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
    with working("Forecasting"):
        result = outsurv.period(outsurv.forecast(frame, model=model, **options), measures="ex")
    if model != "lee_carter":
        warn(
            f"{model} is coherent: a narrowing gap is built into the model, whatever the data say."
        )
    output.write(
        outsurv.quantiles(result) if choices.draws else result,
        answer="phi",
        title=f"Forecast by {model}",
    )
