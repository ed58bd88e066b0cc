"""The reference is made from the docstrings, so they must be complete."""

import doctest
import inspect

import outsurv
import pytest
from outsurv._options import MEASURES, Options
from outsurv._read.hints import ReadHints

from scripts.reference import Docstring, pages, parameters, public, with_imports

PUBLIC = dict(public())
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]


def undescribed(thing, names=None):
    entries = Docstring.of(thing).arguments
    described = {name.strip(" *") for key in entries if entries[key] for name in key.split(",")}
    return [name for name in names or [p.name for p in parameters(thing)] if name not in described]


def test_an_argument_that_is_only_mentioned_or_listed_counts_as_undescribed():
    def function(a, b, mentioned, empty, **options):
        """Uses `mentioned`.

        Args:
            a, b: the sides, on a line that goes on with
                mentioned: a colon.
            empty:
        """

    assert undescribed(function) == ["mentioned", "empty", "options"]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_argument_has_a_description(name):
    assert Docstring.of(PUBLIC[name]).text
    assert undescribed(PUBLIC[name]) == []


def test_every_option_and_hint_has_a_description():
    assert undescribed(outsurv.period, Options.__annotations__) == []
    assert undescribed(outsurv.read, ReadHints.__annotations__) == []
    measures = Docstring.of(outsurv.period).arguments["measures"]
    assert [name for name in MEASURES if f"`{name}`" not in measures] == []


def test_every_function_has_an_example():
    # The expressions share their module's examples, and methods their class's.
    own = [name for name in FUNCTIONS if name.count(".") < 3 and ".expr." not in name]
    assert [name for name in own if not Docstring.of(PUBLIC[name]).example] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if Docstring.of(PUBLIC[name]).example])
def test_an_example_of_the_reference_runs_on_its_own(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = with_imports(name, Docstring.of(PUBLIC[name]).example)
    test = doctest.DocTestParser().get_doctest(example, {}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (outsurv.period, ()),
        (outsurv.couple, (70, 66)),
        (outsurv.decompose, (2018, 2019)),
        (outsurv.life_table, ()),
        (outsurv.sensitivity, ()),
        *((getattr(outsurv.sexgap, name), ()) for name in outsurv.sexgap.__all__),
    ],
)
def test_the_reference_names_the_columns_of_a_result(function, arguments):
    tables = outsurv.demo_data()
    result = function(tables.filter(tables["year"].is_in([2018, 2019])), *arguments)
    columns = set(result.columns) - {"population", "year", "sex"}
    assert [name for name in columns if f"`{name}`" not in Docstring.of(function).returns] == []


def test_the_reference_has_a_page_for_every_public_name():
    assert set(pages()) == set(outsurv.__all__) - {"__version__"}
