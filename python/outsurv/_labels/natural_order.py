"""The order in which people list labels."""

import re
from collections.abc import Iterable


def in_natural_order(labels: Iterable[str]) -> list[str]:
    """Sorted without regard to case and with numbers by value: 5-10% comes before 10-15%."""

    def parts(label: str) -> tuple[list[float | str], str]:
        pieces = re.split(r"(\d+)", label.casefold())
        return [float(piece) if i % 2 else piece for i, piece in enumerate(pieces)], label

    return sorted(labels, key=parts)
