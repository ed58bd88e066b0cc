"""The overloads of the functions that take records as a frame or as paths, for type checkers."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec, Protocol, cast, overload

import polars as pl

from outsurv._follow_up.arguments import Source
from outsurv._frames.tidy import Frame

_Arguments = ParamSpec("_Arguments")


class OnRecords(Protocol[_Arguments]):
    """A function that gives a LazyFrame for a LazyFrame, and a DataFrame for anything else."""

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, records: pl.LazyFrame, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> pl.LazyFrame: ...
    @overload
    def __call__(
        self, records: Source, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> pl.DataFrame: ...


def on_records(function: Callable[Concatenate[Source, _Arguments], Frame]) -> OnRecords[_Arguments]:
    """As `verb`, for a function that takes paths too."""
    return cast(OnRecords[_Arguments], function)
