"""Released names and signatures stay. After adding to them, run this file to rewrite the list."""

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


def test_public_names_and_signatures_are_as_pinned():
    assert interface() == PINNED.read_text(encoding="utf-8").splitlines()


def test_importing_loads_no_heavy_library():
    heavy = {"scipy", "altair", "dask", "click", "rich", "fastexcel"}
    code = "import sys, outsurv; outsurv.period, outsurv.phi; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


if __name__ == "__main__":
    PINNED.write_text("\n".join(interface()) + "\n", encoding="utf-8")
