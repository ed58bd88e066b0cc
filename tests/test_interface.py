"""Released names and signatures stay. After adding to them, run this file to extend the list."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import outsurv
from outsurv._options import Options

PINNED = Path(__file__).with_name("interface.txt")


def described(name, thing):
    if inspect.ismodule(thing):
        for inner in thing.__all__:
            yield from described(f"{name}.{inner}", getattr(thing, inner))
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        yield f"{name} < {thing.__base__.__name__}"
    elif callable(thing):
        signature = inspect.signature(thing)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        # A default that is an object prints at length, or with its address.
        plain = (type(None), bool, int, float, str, tuple, type)
        bare = [p if isinstance(p.default, plain) else p.replace(default=...) for p in bare]
        yield f"{name}{inspect.Signature(bare)}"
        for member, method in inspect.getmembers(thing, inspect.isroutine):
            if not member.startswith("_") and inspect.isclass(thing):
                yield from described(f"{name}.{member}", method)
    else:
        yield name


def interface():
    return sorted(
        [*described("outsurv", outsurv), *(f"option {o}" for o in Options.__annotations__)]
    )


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def parameters(line):
    """The default of each keyword-only parameter of a signature, and all its others as text."""
    arguments = ast.parse(f"def f{line[line.index('(') :]}: pass").body[0].args
    pairs = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    keywords = {name.arg: default and ast.unparse(default) for name, default in pairs}
    arguments.kwonlyargs, arguments.kw_defaults = [], []
    return keywords, ast.unparse(arguments)


def test_public_names_and_signatures_are_pinned():
    assert set(interface()) - pinned() == set()


def test_a_pinned_signature_has_at_most_gained_optional_keywords():
    current = {line.partition("(")[0]: line for line in interface()}
    for line in pinned() - set(current.values()):
        earlier, earlier_others = parameters(line)
        keywords, others = parameters(current[line.partition("(")[0]])
        if earlier_others.endswith((", **options", ", **hints")) and "**" not in others:
            earlier_others = earlier_others.rpartition(", **")[0]
            assert options_of(line.partition("(")[0]) <= keywords.keys(), line
        assert others == earlier_others, line
        assert earlier.items() <= keywords.items(), line
        assert all(keywords[name] is not None for name in keywords.keys() - earlier), line


def options_of(name):
    """What a function took as `**options` when it was released with them."""
    if name == "outsurv.plot.forecast":
        return {"horizon", "window", "ages", "seed", "jump_rates", "adjust", "leave_out"}
    if name == "outsurv.read":
        return {
            *("columns", "age_labels", "sex", "year", "population", "quantity", "per", "cohort"),
            *("countries", "age_reached", "sheet", "skip", "separator", "decimal", "encoding"),
            *("age", "value"),
        }
    shared = {line.split()[1] for line in pinned() if line.startswith("option ")}
    return shared | ({"group", "a", "b", "reference", "across"} if "batch" in name else set())


def test_importing_loads_no_heavy_library():
    heavy = {"scipy", "altair", "dask", "click", "rich", "fastexcel"}
    code = "import sys, outsurv; outsurv.period, outsurv.phi; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned() | set(interface()))) + "\n", encoding="utf-8")
