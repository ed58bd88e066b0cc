"""Call vl-convert, which draws the figures, so that it cannot take the process down.

Its JavaScript engine reserves tens of gigabytes of address space as it starts, and aborts if it
is refused them. So where address space is limited, as by `ulimit -v`, it runs in a child process.
"""

import json
import subprocess
import sys
from functools import cache
from importlib.metadata import version
from typing import Any

import altair as alt
import vl_convert

_ALTAIR_SCHEMA = ".".join(alt.SCHEMA_VERSION.lstrip("v").split(".")[:2])
# An Altair newer than the converter is drawn by the converter's own latest Vega-Lite.
_VEGA_LITE = _ALTAIR_SCHEMA if _ALTAIR_SCHEMA in vl_convert.get_vegalite_versions() else None

# Given a snippet of our own, vl-convert 1 bundles the libraries without starting its engine.
_EXPORTS = "window.vegaEmbed = vegaEmbed; window.vegaLite = vegaLite; window.vega = vega;"
# vl-convert 1.9 was measured to reserve 64.4 GiB, and 2.0 less.
_ENGINE_GIB = 70

_INVALID_CHART = 3
_CHILD_PROGRAM = f"""
import json, resource, sys
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
sys.path[:], function, first, options = json.load(sys.stdin)
import vl_convert
try:
    result = getattr(vl_convert, function)(first, **options)
except ValueError as error:
    sys.stdout.buffer.write(str(error).encode())
    sys.exit({_INVALID_CHART})
sys.stdout.buffer.write(result.encode() if isinstance(result, str) else result)
"""


def image(spec: dict[str, Any], kind: str, scale: float) -> bytes:
    """Draw a Vega-Lite specification as `png`, `svg` or `pdf`. `scale` applies to a PNG."""
    options = {"scale": float(scale), "ppi": 72} if kind == "png" else {}
    return _call(f"vegalite_to_{kind}", spec, options, "save the figure as .html")


@cache
def vega_script() -> str:
    """The JavaScript that defines `vegaEmbed`, for a page with no network. It takes seconds."""
    return _call("javascript_bundle", _EXPORTS, {}, None).decode()


def _call(function: str, first: Any, options: dict[str, Any], alternative: str | None) -> bytes:
    """Call a function of vl-convert. Version 2 takes only the first argument by position."""
    options = options | {"vl_version": _VEGA_LITE}
    limit = _address_space_limit()
    if limit is None:
        result: str | bytes = getattr(vl_convert, function)(first, **options)
        return result.encode() if isinstance(result, str) else result
    request = json.dumps([list(map(str, sys.path)), function, first, options]).encode()
    # With -I, no file in the working folder can stand in for a module of Python's own.
    command = [sys.executable, "-I", "-c", _CHILD_PROGRAM]
    child = subprocess.run(command, input=request, capture_output=True)
    if child.returncode == _INVALID_CHART:
        raise ValueError(child.stdout.decode())
    if child.returncode != 0:
        raise OSError(_too_little_address_space(limit, alternative))
    return child.stdout


def _address_space_limit() -> int | None:
    """The limit in bytes, or None if there is none."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def _too_little_address_space(limit: int, alternative: str | None) -> str:
    message = (
        f"The renderer of figures cannot run with address space limited to {limit / 2**30:.1f} GiB "
        f"(ulimit -v): it reserves up to {_ENGINE_GIB} GiB, though it uses little. Raise the limit"
    )
    if not version("vl-convert-python").startswith("1."):
        return f'{message}, or install "vl-convert-python<2", which writes HTML within it.'
    return f"{message}, or {alternative}." if alternative else f"{message}."
