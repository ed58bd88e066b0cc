"""What Python and Rust must agree on, and the layers of the Rust core."""

import inspect
import json
import re
from graphlib import TopologicalSorter
from pathlib import Path
from typing import get_args

import numpy as np
import outsurv
import polars as pl
import pytest
from outsurv import _core, _options, _spec

CORE = Path(__file__).parents[2] / "rust/core/src"
LAYERS = ["table", "phi", "measures", "jobs"]


@pytest.mark.parametrize("part", [None, "job", "rules"])
def test_rust_refuses_a_field_that_it_does_not_know(part):
    table = _spec.ArrayStack(
        np.array([1.0, 1.0]), np.array([20.0, 21.0]), np.array([0.5, 0.5]), 0.0
    )
    request = json.loads(_spec.to_json(_spec.Spec(_spec.Summary("ex"), _spec.Rules(["dx"]))))
    assert _core.run_on_array(json.dumps(request), table)["ex"] == [1.0]
    (request[part] if part else request)["form_age"] = 21
    with pytest.raises(ValueError, match="unknown field `form_age`"):
        _core.run_on_array(json.dumps(request), table)


@pytest.mark.parametrize("function", [outsurv.phi, outsurv.outcomes, outsurv.phi_matrix])
def test_no_fast_path_ignores_an_option(function):
    a, b = np.array([1.0, 1, 2]), np.array([2.0, 1, 1])
    for name in list(inspect.signature(function).parameters)[2:]:
        with pytest.raises(ValueError):
            function(a, b, **{name: "nonsense"})


@pytest.mark.parametrize("name", get_args(_options.MeasureName))
def test_each_measure_is_a_column_and_two_expressions(name):
    measure = _options.MEASURES[name]
    tables = outsurv.demo_data().filter(year=2000).select("sex", "age", "dx")
    column = f"{name}_male" if measure.tables == 1 else name
    expected = outsurv.period(tables, measures=name)[column].item()
    wide = tables.pivot("sex", index="age", values="dx")
    sides = ["male", "female"][: measure.tables]
    sex = "male" if measure.tables == 1 else ("male", "female")
    long = wide.select(getattr(outsurv.expr, name)(*sides, age="age", sex=sex))
    lists = wide.select(pl.all().implode()).select(
        getattr(outsurv.expr, f"{name}_list")(*sides, sex=sex)
    )
    assert long.item() == lists.item() == pytest.approx(expected, rel=1e-12)


def test_rust_modules_use_only_those_below_them_and_have_no_circles():
    uses = {}
    for path in CORE.rglob("*.rs"):
        module = path.relative_to(CORE).parts[0].removesuffix(".rs")
        if "test" not in path.stem and module != "lib":
            source = path.read_text(encoding="utf-8").partition("#[cfg(test)]\nmod tests {")[0]
            uses.setdefault(module, set()).update({*re.findall(r"crate::(\w+)", source)} - {module})
    rank = {module: LAYERS.index(module) if module in LAYERS else -1 for module in uses}
    assert set(LAYERS) <= uses.keys()
    assert [(m, other) for m in uses for other in uses[m] if rank[other] > rank[m]] == []
    TopologicalSorter(uses).prepare()
