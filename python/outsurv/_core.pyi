from collections.abc import Callable, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from outsurv._spec import ArrayStack

__version__: str

_Floats = NDArray[np.float64]
_Roles = Sequence[tuple[str, pl.Series]]

# Each `spec` and `options` is what `_spec.to_json` writes.

class ArrayOptions:
    def __init__(self, options: str) -> None: ...

class Columns:
    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]: ...

class JobResult:
    pieces: list[Columns]
    owners: Columns | None
    noisy: bool
    choices: set[str]

class Tables:
    def __init__(self, keys: Sequence[pl.Series], height: int, one_thread: bool) -> None: ...
    def heads(self) -> Columns: ...
    def numbers(self) -> Columns: ...
    def enclosed(self) -> Columns: ...
    def rows(self, tables: Sequence[int]) -> Columns: ...
    def run(
        self,
        spec: str,
        columns: _Roles,
        sides: Sequence[tuple[pl.Series, pl.Series | float]],
        place: Callable[[int, int], str],
    ) -> JobResult: ...

def compare_arrays(
    sides: tuple[ArrayStack, ArrayStack],
    options: ArrayOptions,
    shape: tuple[int, ...],
    out: _Floats,
) -> list[str]: ...
def line_up_tables(
    count: int,
    keys: Sequence[pl.Series],
    labels: pl.Series | None,
    kept: pl.Series | None,
    sides: Sequence[tuple[str, Sequence[pl.Series]]],
) -> Columns: ...
def fit_hazards(law: str, ages: _Floats, deaths: _Floats, exposure: _Floats) -> _Floats: ...
def follow_up(
    request: str, strata: Tables, columns: _Roles, refuse: Callable[[int, str], Exception]
) -> tuple[Columns, bool]: ...
def kaplan_meier(
    request: str, groups: Tables, columns: _Roles, refuse: Callable[[int, str], Exception]
) -> tuple[Columns, list[tuple[int | None, str]]]: ...
def matrix_factor(
    side: ArrayStack, options: ArrayOptions, ranks: bool, out: _Floats
) -> list[str]: ...
def run_on_array(spec: str, side: ArrayStack) -> dict[str, _Floats]: ...
def survival_points(
    request: str,
    everyone: Tables,
    columns: _Roles,
    refuse: Callable[[int, str], Exception],
    ages: list[float],
) -> list[Columns]: ...
def parse_hmd(text: bytes, start: int, names: list[str]) -> Columns | None: ...
def scan_csv(text: bytes, separator: int) -> list[NDArray[np.intp]] | None: ...
