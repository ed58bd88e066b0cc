"""Text for people: results on standard output, notes and progress on standard error."""

import sys

from outsurv._labels.printable import printable
from outsurv._progress import working as working


def say(text: str = "") -> None:
    """Print on standard output."""
    print(printable(text, keep="\n"))


def tell(text: str) -> None:
    """Print on standard error."""
    print(printable(text, keep="\n"), file=sys.stderr)


def note(text: str) -> None:
    tell(f"Note: {text}")
