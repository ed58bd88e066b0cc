"""Write R's files, by the description of serialization in the manual R Internals."""

import struct

_NIL, _NA = struct.pack(">i", 254), -(2**31)
_HEADER = b"X\n" + struct.pack(">3i", 2, 0x040300, 0x020300)
_OBJECT, _ATTRIBUTES, _TAG, _UTF8 = 1 << 8, 1 << 9, 1 << 10, 8 << 12


def _text(text):
    if text is None:
        return struct.pack(">2i", 9, -1)
    if isinstance(text, bytes):  # In no stated encoding.
        return struct.pack(">2i", 9, len(text)) + text
    return struct.pack(">2i", 9 | _UTF8, len(text.encode())) + text.encode()


def _pairs(named):
    cell = struct.pack(">2i", 2 | _TAG, 1)
    return b"".join(cell + _text(name) + value for name, value in named.items()) + _NIL


def _object(kind, items, attributes):
    flags = kind | (_ATTRIBUTES if attributes else 0) | (_OBJECT if "class" in attributes else 0)
    tail = _pairs(attributes) if attributes else b""
    return struct.pack(">2i", flags, len(items)) + b"".join(items) + tail


def vector(values, attributes=None):
    if any(isinstance(value, str | bytes) for value in values):
        return _object(16, [_text(value) for value in values], attributes or {})
    if any(isinstance(value, float) for value in values):
        items = [struct.pack(">d", float("nan") if v is None else v) for v in values]
        return _object(14, items, attributes or {})
    items = [struct.pack(">i", _NA if value is None else value) for value in values]
    return _object(13, items, attributes or {})


def factor(values, levels):
    codes = [None if value is None else levels.index(value) + 1 for value in values]
    return vector(codes, {"levels": vector(levels), "class": vector(["factor"])})


def labelled(values, labels, **more):
    """A vector as the package haven makes it."""
    codes = vector(list(labels), {"names": vector(list(labels.values()))})
    attributes = {"labels": codes, "class": vector(["haven_labelled", "vctrs_vctr", "double"])}
    return vector(values, attributes | {name: vector(value) for name, value in more.items()})


def named_list(items, attributes=None):
    return _object(19, list(items.values()), {"names": vector(list(items)), **(attributes or {})})


def data_frame(columns, classes=(), row_names=(None, -1)):
    attributes = {"class": vector([*classes, "data.frame"]), "row.names": vector(row_names)}
    columns = {name: vector(c) if isinstance(c, list) else c for name, c in columns.items()}
    return named_list(columns, attributes)


def rds(value):
    return _HEADER + value


def workspace(**objects):
    return b"RDX2\n" + _HEADER + _pairs(objects)


def unnamed_list(items):
    return _object(19, list(items), {})


def as_character(numbers):
    """Numbers as text, in the compact form in which R keeps the result of `as.character`."""
    cell, symbol = struct.pack(">i", 2), struct.pack(">i", 1)
    kind = [symbol + _text("deferred_string"), symbol + _text("base"), vector([16])]
    state = cell + vector(numbers) + vector([0])
    return struct.pack(">i", 238) + b"".join(cell + part for part in kind) + _NIL + state + _NIL
