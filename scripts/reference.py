"""The manual's reference pages, as Markdown made from the docstrings of the public names.

The package is imported rather than parsed, since the expressions get their docstrings at run time.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import outsurv

_SIGNATURE_WIDTH = 72
_LIBRARIES = {"np": "import numpy as np", "pl": "import polars as pl"}


@dataclass
class Docstring:
    """The parts of a Google-style docstring, whose example is a doctest at its end."""

    text: str
    arguments: dict[str, str]
    """The description of each entry. An entry such as `a, b` describes several arguments."""
    returns: str
    example: str

    @classmethod
    def of(cls, thing: object) -> "Docstring":
        prose, prompt, example = inspect.cleandoc(thing.__doc__ or "").partition(">>>")
        section = re.compile(r"^(Args|Attributes|Returns):\n((?: {4}.*\n?)+)", re.M)
        sections = {title: textwrap.dedent(body) for title, body in section.findall(prose)}
        listed = sections.get("Args") or sections.get("Attributes", "")
        entries = re.findall(r"^(\S[^:\n]*):(.*(?:\n .*)*)", listed, re.M)
        return cls(
            text=section.sub("", prose).strip(),
            arguments={names: " ".join(text.split()) for names, text in entries},
            returns=sections.get("Returns", "").strip(),
            example=prompt + example,
        )


def public(name: str = "outsurv", thing: Any = outsurv) -> Iterator[tuple[str, Any]]:
    """The full name and value of `thing`, and of each module, function, class and member in it."""
    yield name, thing
    if inspect.ismodule(thing):
        members = [inner for inner in thing.__all__ if not inner.startswith("_")]
    elif inspect.isclass(thing):
        members = [inner for inner in vars(thing) if not inner.startswith("_")]
    else:
        members = []
    for inner in members:
        value = getattr(thing, inner)
        if callable(value) or inspect.ismodule(value) or isinstance(value, property):
            yield from public(f"{name}.{inner}", value)


def parameters(thing: Any) -> list[inspect.Parameter]:
    """What a caller can pass."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]


def pages() -> dict[str, str]:
    """The Markdown of a page for each function and each module of the package, by its name."""
    entries: dict[str, list[str]] = {}
    first_with: dict[tuple[str, str], str] = {}
    for name, thing in public():
        if thing is outsurv:
            continue
        _, page, *inner = name.split(".")
        heading = "#" * (len(inner) + 1) + " " + (".".join(inner) or name)
        doc = Docstring.of(thing)
        table = _argument_table(doc)
        # Dozens of expressions take the same arguments, which their page lists once.
        first = first_with.setdefault((page, table), ".".join(inner))
        if page == "expr" and first != ".".join(inner):
            table = f"The arguments are those of [`{first}`](#{first})."
        parts = [heading, _signature(name, thing), _links(doc.text), table]
        if doc.returns:
            parts.append(f"**Returns.** {_links(doc.returns)}")
        if doc.example:
            parts.append(f"**Example**\n\n```pycon\n{with_imports(name, doc.example)}\n```")
        entries.setdefault(page, []).extend(part for part in parts if part)
    return {page: "\n\n".join(parts) + "\n" for page, parts in entries.items()}


def with_imports(name: str, example: str) -> str:
    """The example of a public name, after the imports that a doctest gets from its module."""
    inner = name.split(".")[1]
    module = getattr(outsurv, inner) if inspect.ismodule(getattr(outsurv, inner)) else outsurv
    used = set(re.findall(r"(?<![\w.\"'])(\w+)[(.]", example))
    imports = [line for alias, line in _LIBRARIES.items() if alias in used]
    if own := sorted(used & set(module.__all__)):
        imports.append(f"from {module.__name__} import {', '.join(own)}")
    return "".join(f">>> {line}\n" for line in imports if line not in example) + example


def _signature(name: str, thing: Any) -> str:
    bare = [p.replace(annotation=p.empty) for p in parameters(thing)]
    if not bare and not inspect.isroutine(thing):
        return ""
    call = f"{name}{inspect.Signature(bare)}"
    wrapped = textwrap.fill(call, _SIGNATURE_WIDTH, subsequent_indent="    ")
    return f"```python\n{wrapped}\n```"


def _argument_table(doc: Docstring) -> str:
    if not doc.arguments:
        return ""
    rows = ["| argument | meaning |", "|---|---|"]
    for names, text in doc.arguments.items():
        codes = ", ".join(f"`{name}`" for name in names.split(", "))
        rows.append(f"| {codes} | {_links(text)} |")
    return "\n".join(rows)


def _links(text: str) -> str:
    """Link each mention such as `outsurv.period` to that function's page."""
    return re.sub(r"`outsurv\.(\w+)`", r"[\g<0>](\1.md)", text)
