"""Parse XML that may be damaged, or made to exhaust the memory."""

import codecs
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._read.formats import text
from outsurv._read.grid import Log


def parse(data: bytes, encoding: str | None, log: Log) -> Element:
    """The document's root. The prefixes of namespaces are dropped from the tags."""
    if len(data) > limits.XML_BYTES:
        limit = limits.XML_BYTES // 2**20
        raise DataError(f"{log.origin} is XML of more than the limit of {limit} MB.")
    builder, depth = TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.XML_DEPTH:
            raise DataError(
                f"{log.origin} is XML nested beyond the limit of {limits.XML_DEPTH} elements."
            )
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_doctype(*_: object) -> None:
        raise DataError(
            f"{log.origin} has a DOCTYPE, whose entities could fill the memory or name other "
            "files. Remove it: a table needs none."
        )

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        utf8 = text.as_utf8(data, encoding or _declared_code_page(data), log)
        parser.Parse(text.cleaned(utf8).lstrip(), True)
    except expat.ExpatError as error:
        raise DataError(f"{log.origin} is damaged or was not fully downloaded ({error}).") from None
    return builder.close()


def _declared_code_page(data: bytes) -> str | None:
    """The legacy code page that a file declares. Editors leave `utf-8` there whatever they save."""
    declared = re.match(rb"<\?xml[^>]{0,80}encoding=.((?i:iso|windows|cp)[\w-]+)", data)
    try:
        return codecs.lookup(declared[1].decode()).name if declared else None
    except LookupError:
        return None
