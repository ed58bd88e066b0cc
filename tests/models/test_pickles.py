"""What users pickled with an earlier release still loads."""

import pickle

import outsurv
import pytest
from outsurv import laws

LAWS = [
    laws.Exponential(0.02),
    laws.Gompertz(level=1e-4, slope=0.1),
    laws.Kannisto(level=1e-4, slope=0.1),
    laws.Makeham(level=1e-4, slope=0.1, constant=1e-3),
    laws.Normal(80, 10),
]


def as_pickled_in(module, value):
    """Protocol 2 has a class's module as a line of text, which is all that differed."""
    own = type(value).__module__.encode() + b"\n"
    data = pickle.dumps(value, protocol=2)
    assert own in data
    return data.replace(own, module.encode() + b"\n")


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_a_law_names_the_public_module_and_loads_from_those_of_both_releases(law):
    assert b"coutsurv.laws\n" in pickle.dumps(law, protocol=2)
    for module in ("outsurv.models._laws", "outsurv._models.laws", "outsurv.laws"):
        assert pickle.loads(as_pickled_in(module, law)) == law


def test_the_named_tuples_of_the_first_release_load():
    drawn = outsurv.simulate([0.03], [0.01], n=10, seed=1)
    assert pickle.loads(as_pickled_in("outsurv.models._simulate", drawn)) == drawn
    # It had three items and no state.
    stored = b"\x80\x02coutsurv._arrays\nOutcomes\nK\x01K\x00K\x00\x87\x81."
    assert pickle.loads(stored).win == 1
