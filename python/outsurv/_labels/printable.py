"""Make users' text safe to show, in a terminal, a figure or a page."""

import re

_UNSAFE = re.compile(
    "["
    "\x00-\x1f\x7f-\x9f"  # control characters
    "\u2028-\u202e\u2066-\u2069"  # line separators, and overrides that reorder the text nearby
    "\ud800-\udfff\ufffe\uffff"  # the other characters that XML forbids
    "]"
)


def printable(text: str, keep: str = "") -> str:
    """Spell out each character that a terminal would act on or XML forbids, as in `\\x1b`.

    The characters in `keep` stay as they are.
    """
    return _UNSAFE.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)
