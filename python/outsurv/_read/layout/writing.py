"""Write a layout as TOML, with the reasons for its guesses as comments."""

import dataclasses
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping

import tomlkit

from outsurv._read.layout.model import OPEN, OPEN_MARK, VERSION, Block, Field, LayoutSpec
from outsurv._read.layout.parsing import misspelt

_WIDTH = 100
_BEFORE_FIELDS = ("file", "sheet", "format", "separator", "decimal", "encoding", "header", "values")
_AFTER_FIELDS = ("per", "unit", "sum", "counted", "age_reached", "ordered", "tidy")


def as_toml(layout: LayoutSpec) -> str:
    lines = [line for remark in layout.remarks for line in comment(remark)]
    lines += [
        f"{name} = {_value(value)}"
        for name, value in {"version": VERSION, **layout.settings}.items()
    ]
    for block in layout.blocks:
        lines += ["", "[[table]]", *_lines(block)]
    return "\n".join(lines) + "\n"


def comment(text: str) -> list[str]:
    """`text` as lines of comment. Nothing in it can end the comment, or act on a terminal."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.wrap(
        printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _lines(block: Block) -> Iterator[str]:
    yield from comment(block.reasons.get("", ""))
    yield from _settings(block, _BEFORE_FIELDS)
    for name, field in block.fields.items():
        reason = block.reasons.get(name, field.reason)
        if field.where == "text" and field.at == OPEN and OPEN_MARK not in reason:
            reason = f"{OPEN_MARK} {reason}"
        is_like_a_line = misspelt(name) and field.where != "text" and field.at != name
        if name in (*_BEFORE_FIELDS, *_AFTER_FIELDS) or is_like_a_line:
            yield from _commented(f"{_key(f'{name}_label')} = {_field(field, name)}", reason)
        else:
            yield from _commented(f"{_key(name)} = {_field(field)}", reason)
    yield from _settings(block, _AFTER_FIELDS)


def _settings(block: Block, names: Iterable[str]) -> Iterator[str]:
    for name in names:
        value, reason = getattr(block, name), block.reasons.get(name, "")
        if name in ("file", "sheet") and len(value) == 1:
            (value,) = value
        yield from _commented(f"{name} = {_value(value)}", reason) if value else comment(reason)


def _commented(line: str, reason: str) -> list[str]:
    """A line with its reason beside it if there is room, and otherwise above it."""
    lines = comment(reason)
    if len(lines) == 1 and len(line) + len(lines[0]) + 2 <= _WIDTH:
        return [f"{line}  {lines[0]}"]
    return [*lines, line]


def _field(field: Field, name: str | None = None) -> str:
    if field.where == "text":
        text = str(field.at)
        return _value(int(text) if re.fullmatch(r"[1-9][0-9]{0,8}", text) else text)
    plain = Field(field.where, field.at)
    options = {
        option.name: getattr(field, option.name)
        for option in dataclasses.fields(field)
        if option.compare and getattr(field, option.name) != getattr(plain, option.name)
    }
    return _value({field.where: field.at, **options, **({"as": name} if name else {})})


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_value(v)}' for key, v in value.items())} }}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        return f"{int(value):_}" if value >= 10_000 else str(int(value))
    return tomlkit.item(value).as_string()
