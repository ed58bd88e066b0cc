"""The requests that Python sends to Rust.

Each class mirrors a Rust struct, field for field, and travels as JSON. Rust refuses a field that it
does not know, and names the columns of its result itself.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from outsurv._options import AxRule, CiMethod, InfantRule, Kind, MeasureName, Sex, Ties, check

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

TableKind = Literal[Kind, "counts"]
"""What a table is built from. `counts` are deaths with exposure."""
FromAge = float | list[float] | Literal["all"] | None
"""As users give it: one age, a row for each of several or of all, or `None` for the first."""
Target = Literal["phi", "ex", "gap"]
"""What a decomposition splits."""
SEX_CODES: dict[str, float] = {"male": 1.0, "female": 2.0, "total": 0.0}


def sex_code(sex: Sex | None) -> float:
    """The number by which Rust knows a sex."""
    if sex is None:
        return SEX_CODES["total"]
    check("sex", sex, Sex)
    return SEX_CODES[sex]


@dataclass(frozen=True)
class Rules:
    """How tables are built from their columns; see `Rules` in `options.rs`."""

    kinds: Sequence[TableKind]
    ax: AxRule = "source"
    infant: InfantRule = "auto"
    omega: float | None = None
    to_age: float | None = None
    offers_to_age: bool = False
    not_lifespan: bool = False
    cohort: bool = False
    check: bool = False
    strict: bool = False
    one_age: str | None = None


@dataclass(frozen=True)
class Confidence:
    level: float
    method: CiMethod
    draws: int
    seed: int


@dataclass(frozen=True)
class Compare:
    ties: Ties = "equal"
    from_age: FromAge = None
    measures: Sequence[MeasureName] = ()
    suffixes: tuple[str, str] = ("a", "b")
    confidence: Confidence | None = None
    by_sex: bool = False
    suppressed: float | None = None


@dataclass(frozen=True)
class Couple:
    ages: tuple[float, float]
    theta: float


@dataclass(frozen=True)
class Decompose:
    measure: Target
    from_age: float | None = None


@dataclass(frozen=True)
class LifeTable:
    radix: float | None = None
    ages: Sequence[float] = ()
    counts: Sequence[str] = ()


@dataclass(frozen=True)
class Sensitivity:
    from_age: float | None = None


@dataclass(frozen=True)
class Summary:
    measure: MeasureName
    from_age: float | None = None


Task = Compare | Couple | Decompose | LifeTable | Sensitivity | Summary
"""What is done to each table, or set of tables: a module of `jobs` in Rust."""


@dataclass(frozen=True)
class Spec:
    """A whole request; see `Spec` in `jobs/mod.rs`."""

    job: Task
    rules: Rules
    sides: Sequence[str] = ()
    names: Sequence[tuple[str, str]] = ()
    null_errors: bool = False
    quiet: bool = False


@dataclass
class ExpressionSide:
    """Where one side's table is among the inputs of an expression, and what all tables share."""

    columns: list[tuple[str, int]]
    sex: float
    ages: list[float] = field(default_factory=list)
    ax: float | list[float | None] | None = None


@dataclass(frozen=True)
class ExpressionCall:
    """A request through the polars plugin, for the result's column `name`."""

    spec: Spec
    sides: Sequence[ExpressionSide]
    name: str


@dataclass(frozen=True)
class ArrayComparison:
    kind: Kind
    ties: Ties = "equal"
    from_age: float | None = None
    to_age: float | None = None
    null_errors: bool = False


@dataclass(frozen=True)
class FollowUp:
    """A request on people who were followed for a while; see `Request` in `follow_up/mod.rs`."""

    from_age: float | None = None
    to_age: float | None = None
    sides: tuple[str, str] = ("a", "b")
    null_errors: bool = False
    in_days: bool = False
    dates: bool = False
    single_precision: bool = False


@dataclass(slots=True)
class ArrayStack:
    """One side's tables, with age as the last axis. Rust reads these arrays in place."""

    values: "NDArray[Any]"
    ages: "NDArray[np.float64]"
    ax: "NDArray[np.float64] | None"
    sex: float


def to_json(request: Spec | ExpressionCall | ArrayComparison | FollowUp) -> str:
    return _ENCODER.encode(request)


def _fields(part: object) -> dict[str, Any]:
    if isinstance(part, Task):
        return {"name": type(part).__name__, **vars(part)}
    return vars(part)


_ENCODER = json.JSONEncoder(default=_fields)
