"""Read a layout from its TOML text. Each error names its line."""

import os
import re
from collections.abc import Callable, Mapping
from difflib import SequenceMatcher
from typing import Any, NoReturn, get_args

import tomlkit
from tomlkit.exceptions import TOMLKitError

from outsurv._errors import DataError
from outsurv._files import encoding, limits
from outsurv._files.paths import expanded
from outsurv._frames.tidy import VALUE_COLUMNS, check_names
from outsurv._read import internal
from outsurv._read.hints import FRAME_HINTS, OWN_FORMATS, Hints
from outsurv._read.layout import patterns, ranges
from outsurv._read.layout.model import OPEN, VERSION, Block, Field, LayoutSpec, Where
from outsurv._read.layout.patterns import closest, likely
from outsurv._read.layout.public import Layout
from outsurv._read.quantities import QUANTITIES
from outsurv._shorten import quoted

_PLACES = tuple(where for where in get_args(Where) if where != "text")
_FIELD_OPTIONS = (*_PLACES, "fill", "pattern", "keep", "drop", "labels", "key", "as")
#: The fields that have a meaning of their own.
_KNOWN_FIELDS = ("quantity", "age", "sex", "year", "cohort", "population", "cause")
_TABLE_START = re.compile(r"\s*\[\[\s*table\s*\]\]")
_LINE_NAME = re.compile(r"""\s*(?:\[\s*table\.)?\s*(?:"([^"]*)"|'([^']*)'|([\w-]+))\s*[=.\]]""")
_HINTS_ONLY = ("skip", "columns", "age_labels")
#: How alike two long names are that differ in one letter.
_ONE_SLIP = 0.85
#: Likely names of keys, though each is one letter from a known name.
_NEAR_BUT_WORDS = ("wage", "page", "case")


class _WrongLineError(Exception):
    """What is wrong with the line that is being read."""


def load(source: str | os.PathLike[str] | Layout) -> tuple[LayoutSpec, str]:
    """The layout with the numbers of its lines, and what to call it in a message."""
    if isinstance(source, Layout):
        return parse(str(source), "The layout"), "The layout"
    if not isinstance(source, str | os.PathLike):
        raise TypeError("layout must be the path of a TOML file, or a result of outsurv.inspect.")
    with expanded(source).open("rb") as file:
        data = file.read(limits.LAYOUT_BYTES + 1)
    name = os.fspath(source)
    if len(data) > limits.LAYOUT_BYTES:
        raise DataError(f"{name} is over the limit of {limits.LAYOUT_BYTES:,} bytes for a layout.")
    text = data.decode(encoding.detect(data)[0], "replace")
    return parse(text.removeprefix("\ufeff").replace("\r\n", "\n"), name), name


def parse(text: str, name: str) -> LayoutSpec:
    try:
        document = tomlkit.parse(text).unwrap()
    except (TOMLKitError, ValueError, RecursionError) as error:
        raise DataError(_syntax_message(text, name, error)) from None
    top, *of_tables = _line_numbers(text)

    def refuse(lines: Mapping[str, int], key: str, fault: object) -> NoReturn:
        raise DataError(f"{name}, line {lines.get(key, lines[''])}: {fault}".strip()) from None

    version = document.pop("version", None)
    if version != VERSION or isinstance(version, bool):
        newer = isinstance(version, int) and version > VERSION
        fault = (
            "This layout needs a later outsurv." if newer else "A layout starts with version = 1."
        )
        refuse(top, "version", fault)
    tables = document.pop("table", None)
    for key, value in document.items():
        if key not in FRAME_HINTS:
            advice = likely(key, ["version", "table", *FRAME_HINTS])
            if key in (*_SETTINGS, *_KNOWN_FIELDS):
                advice = "Put it below [[table]]."
            refuse(top, key, f"{quoted(key)} is unknown here. {advice}")
        if not isinstance(value, FRAME_HINTS[key]):
            wanted = "true or false" if FRAME_HINTS[key] is bool else "a column's name"
            refuse(top, key, f"Above [[table]], {key} takes {wanted}.")
    if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
        refuse(top, "table", "A layout needs a line [[table]], with two brackets, for each block.")
    blocks = []
    for i, table in enumerate(tables):
        lines = of_tables[i] if len(of_tables) == len(tables) else {"": top.get("table", 1)}
        settings: dict[str, Any] = {"fields": {}, "lines": lines}
        for key, value in table.items():
            try:
                _read_line(settings, key, value)
            except (_WrongLineError, ValueError, TypeError) as fault:
                refuse(lines, key, fault)
        block = Block(**settings)
        if block.values and isinstance(block.values, tuple) and "quantity" not in block.fields:
            block = block.with_field("quantity", Field("row", block.header or 1))
        if gap := _gap_in(block):
            refuse(lines, *gap)
        blocks.append(block)
    return LayoutSpec(tuple(blocks), document)


def _syntax_message(text: str, name: str, error: Exception) -> str:
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
    line = getattr(error, "line", None)
    if repeated := re.match(r'Key "(.*)" already exists', cause):
        line = _line_of_repeat(text, repeated[1]) or line
    cause = re.sub(r"\.? at line \d+ col \d+$", "", cause).rstrip(".")
    place = f"{name}, line {line}" if line else name
    return (
        f"{place}: this is not TOML ({cause[:200]}). Check there, and in the line before, that "
        "text has quotation marks and that each bracket is closed."
    )


def _names_by_line(text: str) -> list[str | None]:
    """The name that each line sets; "" where a table starts."""
    return [
        ""
        if _TABLE_START.match(line)
        else (match[1] or match[2] or match[3] if (match := _LINE_NAME.match(line)) else None)
        for line in text.split("\n")
    ]


def _line_numbers(text: str) -> list[dict[str, int]]:
    """The number of each name's line, for the top of the file and then for each table."""
    found = [{"": 1}]
    for number, name in enumerate(_names_by_line(text), 1):
        if name == "":
            found.append({})
        if name is not None:
            found[-1].setdefault(name, number)
    return found


def _line_of_repeat(text: str, key: str) -> int | None:
    seen = False
    for number, name in enumerate(_names_by_line(text), 1):
        if name == key and seen:
            return number
        seen = name == key or (seen and name != "")
    return None


def _read_line(settings: dict[str, Any], key: str, value: Any) -> None:
    """Add one line of a `[[table]]` to the `settings` of its block."""
    if value == OPEN:
        raise _WrongLineError(f"{key} is still open. Put in what it is, as its comment says.")
    has_place = isinstance(value, dict) and not value.keys().isdisjoint(_PLACES)
    if key in _SETTINGS and not has_place:
        settings[key] = _SETTINGS[key](key, value)
        return
    if not has_place and key in (*_HINTS_ONLY, "fill", "pattern", "keep", "drop", "labels"):
        where = (
            "is a hint, and no line of a layout"
            if key in _HINTS_ONLY
            else "goes inside a field's braces"
        )
        raise _WrongLineError(f"{key} {where}.")
    if isinstance(value, list | bool):
        raise _WrongLineError(f"There is no setting {quoted(key)}. {likely(key, list(_SETTINGS))}")
    name = _text("as", value.get("as", key)) if isinstance(value, dict) else key
    if name in QUANTITIES:
        raise _WrongLineError(
            f'{name} cannot be a key. For its numbers, write quantity = "{name}".'
        )
    check_names([name])
    if not name or internal.is_internal(name) or name in settings["fields"]:
        raise _WrongLineError(f"A key cannot be named {quoted(name)} here.")
    if len(settings["fields"]) >= limits.FIELDS:
        raise _WrongLineError(f"A table has more than the limit of {limits.FIELDS} fields.")
    found = _field(key, value)
    # A file's own heading, such as `Year`, may well be a key. No file has one that is misspelt.
    is_heading = found.where == "column" and found.at == key
    if (
        (meant := misspelt(key))
        and not is_heading
        and (found.where == "text" or meant in _KNOWN_FIELDS)
    ):
        raise _WrongLineError(
            f"There is no line {quoted(key)}. Did you mean {meant!r}? For a key of that name, give "
            f'the line another, and add as = "{key}".'
        )
    settings["fields"][name] = found
    settings["lines"].setdefault(name, settings["lines"].get(key, settings["lines"][""]))


def misspelt(key: str) -> str | None:
    """The known name from which `key` differs by its case or by one slip of the pen.

    Any name can be a key, so without this a misspelt setting would pass for one.
    """
    known = (*_SETTINGS, *_KNOWN_FIELDS)
    if key in known or key in _NEAR_BUT_WORDS or key[-1:].isdigit():
        return None
    lower = key.lower()
    for name in known:
        shorter, longer = sorted((lower, name), key=len)
        lacks_a_letter = any(longer[:i] + longer[i + 1 :] == shorter for i in range(len(longer)))
        is_near = len(name) > 6 and SequenceMatcher(None, lower, name).ratio() > _ONE_SLIP
        if sorted(lower) == sorted(name) or lacks_a_letter or is_near:
            return name
    return None


def _field(key: str, value: Any) -> Field:
    if not isinstance(value, dict):
        return Field("text", _text(key, value))
    for option in value:
        if option not in _FIELD_OPTIONS:
            raise _WrongLineError(
                f"{key} has no option {quoted(option)}. {likely(option, _FIELD_OPTIONS)}"
            )
    places = [where for where in _PLACES if where in value]
    if len(places) != 1:
        raise _WrongLineError(f"{key} needs just one of {', '.join(_PLACES)}.")
    (where,) = places
    at = _row("row", value["row"]) if where == "row" else _text(where, value[where])
    if where == "cell" and not ranges.parse_cell(str(at)):
        raise _WrongLineError(f'cell takes one such as "A1", not {quoted(at)}.')
    if where == "name":
        _choice("sheet", "file")("name", at)
    pattern = _text("pattern", value["pattern"]) if "pattern" in value else None
    if pattern is not None and not patterns.is_valid(pattern):
        raise _WrongLineError(f"A pattern has one {{}} and at most {patterns.LONGEST} characters.")
    labels = value.get("labels", {})
    if not isinstance(labels, dict):
        raise _WrongLineError('labels takes pairs, as in labels = { H = "male" }.')
    return Field(
        where,
        at,
        fill=_switch("fill", value["fill"]) if "fill" in value else None,
        pattern=pattern,
        keep=_texts("keep", value["keep"]) if "keep" in value else None,
        drop=_texts("drop", value["drop"]) if value.get("drop", []) != [] else (),
        labels={text: _text("labels", word) for text, word in labels.items()},
        key=_switch("key", value.get("key", True)),
    )


def _gap_in(block: Block) -> tuple[str, str] | None:
    """The line that is missing or that contradicts another, and how."""
    if block.format:
        extra = [name for name, found in block.fields.items() if found.where != "text"]
        if wrong := ("values" if block.values else next(iter(extra), None)):
            return wrong, f"The format {block.format} states its own layout. Remove one line."
        return None
    given = {"values": block.values} | {name: found.key for name, found in block.fields.items()}
    for name in ("values", "age", "quantity"):
        if not given.get(name):
            others = [other for other in block.fields if other not in _KNOWN_FIELDS]
            if typo := closest(name, others):
                return typo, f"The table has no {name}. Did you mean {name!r} for {quoted(typo)}?"
            return "", f"The table has no line for {name}."
    for setting in ("sum", "ordered"):
        for name in getattr(block, setting):
            if not given.get(name) or name in ("values", "age", "quantity"):
                keys = [key for key in block.fields if key not in ("age", "quantity")]
                return setting, f"{quoted(name)} is no key of this table. {likely(name, keys)}"
    if block.counted and "year" not in block.fields:
        return "counted", "counted needs a line for year."
    return None


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise _WrongLineError(f"{key} takes a text or a number, not {quoted(str(value))}.")
    return str(value)


def _texts(key: str, value: Any) -> tuple[str, ...]:
    if value == []:
        raise _WrongLineError(f"{key} lists nothing.")
    return tuple(_text(key, item) for item in (value if isinstance(value, list) else [value]))


def _row(key: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 < value <= limits.CELLS:
        raise _WrongLineError(f"{key} takes the number of a row, from 1, not {quoted(value)}.")
    return value


def _switch(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise _WrongLineError(f"{key} takes true or false, not {quoted(value)}.")
    return value


def _choice(*choices: str) -> Callable[[str, Any], str]:
    def read(key: str, value: Any) -> str:
        if value not in choices:
            raise _WrongLineError(f"{key} cannot be {quoted(value)}. {likely(str(value), choices)}")
        return str(value)

    return read


def _values(key: str, value: Any) -> str | tuple[str, ...]:
    if not isinstance(value, str):
        return _texts(key, value)
    if not ranges.parse_range(value):
        raise _WrongLineError(
            f'{quoted(value)} is no range such as "G4", "G4:H" or "G4:H200". '
            f'Headings stand in brackets: values = ["{value[:40]}"].'
        )
    return value


def _factor(key: str, value: Any) -> float | dict[str, float]:
    if isinstance(value, dict):
        return {_choice(*VALUE_COLUMNS)(key, q): _positive(key, n) for q, n in value.items()}
    return _positive(key, value)


def _positive(key: str, value: Any) -> float:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_number or not 1e-12 < value < 1e12:
        raise _WrongLineError(f"{key} takes a positive number such as 1000, not {quoted(value)}.")
    return float(value)


def _as_hint(key: str, value: Any) -> str:
    return str(getattr(Hints.of({key: _text(key, value)}), key))


_SETTINGS: Mapping[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("file", "sheet", "sum", "ordered"), _texts),
    **dict.fromkeys(("separator", "decimal", "encoding"), _as_hint),
    **dict.fromkeys(("per", "unit"), _factor),
    **dict.fromkeys(("age_reached", "tidy"), _switch),
    "values": _values,
    "header": _row,
    "format": _choice(*OWN_FORMATS),
    "counted": _choice("start", "end"),
}
