from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

__version__: str

_Floats = NDArray[np.float64]
_Side = tuple[NDArray[Any], _Floats, _Floats | None, float]
_Roles = Sequence[tuple[str, pl.Series]]
_Doubts = tuple[str | None, bool]

class Columns:
    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]: ...

class Tables:
    def __init__(self, keys: Sequence[pl.Series], height: int) -> None: ...
    def heads(self) -> Columns: ...
    def run(
        self,
        spec: str,
        columns: _Roles,
        sides: Sequence[tuple[pl.Series, pl.Series]],
        place: Callable[[int, int], str],
    ) -> tuple[list[Columns], Columns]: ...

def compare_arrays(
    sides: tuple[_Side, _Side],
    options: tuple[str, str, float | None, bool],
    shape: tuple[int, ...],
    out: _Floats,
) -> _Doubts: ...
def fit_hazards(law: str, ages: _Floats, deaths: _Floats, exposure: _Floats) -> _Floats: ...
def compare_one(a: object, b: object, kind: str) -> float | None: ...
def matrix_factor(
    side: _Side, kind: str, start: int, ranks: bool, raises: bool, out: _Floats
) -> _Doubts: ...
def run_on_array(spec: str, side: _Side) -> list[_Floats]: ...
def parse_hmd(text: bytes, start: int, names: list[str]) -> Columns | None: ...
