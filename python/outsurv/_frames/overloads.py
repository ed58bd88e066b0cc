"""The types of frames that users pass, and the overloads that every verb on frames shares."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

import polars as pl

_Arguments = ParamSpec("_Arguments")


class _HasColumns(Protocol):
    @property
    def columns(self) -> Any: ...


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = ..., /) -> Any: ...


AnyFrame = pl.DataFrame | pl.LazyFrame | _HasColumns | _ArrowStream
"""A polars or pandas frame, or an Arrow table."""


class Verb(Protocol[_Arguments]):
    """A function that gives a LazyFrame for a LazyFrame, and a DataFrame for any other frame."""

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, frame: pl.LazyFrame, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> pl.LazyFrame: ...
    @overload
    def __call__(
        self, frame: AnyFrame, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> pl.DataFrame: ...


def verb(
    function: Callable[Concatenate[AnyFrame, _Arguments], pl.DataFrame | pl.LazyFrame],
) -> Verb[_Arguments]:
    """Give `function` the overloads of `Verb`, for type checkers. It runs as it is."""
    return cast(Verb[_Arguments], function)
