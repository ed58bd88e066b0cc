"""Tell that a text file ends in the middle of its last number, as a broken download does."""

import re
from collections.abc import Sequence
from itertools import pairwise

from outsurv._read.grid import Log

#: The last number is compared with this many above it.
ROWS = 12
_NUMBER = re.compile(r"\d+(?:[.,](\d*))?")
#: Numbers that are printed in full differ in length by a digit or two, but seldom by this many.
_LOST_DECIMALS = 4
#: A lost digit divides a whole number by ten, which shows if the others change by less than this.
_SMOOTH = 1.6


def check_last_number(column: Sequence[str | None], log: Log) -> None:
    """Warn if the last of a `column`'s cells is too short. Call it if no newline ends the file."""
    found = [match for cell in column[-ROWS - 1 :] if (match := _NUMBER.fullmatch(cell or ""))]
    if len(found) <= ROWS:
        return
    *above, last = found
    if _lacks_decimals(above, last) or _lacks_whole_digits(above, last):
        log.caution(
            f"The file ends in {last[0]!r}, which has fewer digits than the numbers above it, and "
            "no line end follows: it may have been cut short. Download or copy it again"
        )


def _lacks_decimals(above: list[re.Match[str]], last: re.Match[str]) -> bool:
    if last[0] == "1" and above[-1][0].startswith("0"):  # The qx that closes a table.
        return False
    decimals = {len(number[1] or "") for number in above}
    lost = min(decimals) - len(last[1] or "")
    return lost >= (1 if len(decimals) == 1 else _LOST_DECIMALS)


def _lacks_whole_digits(above: list[re.Match[str]], last: re.Match[str]) -> bool:
    if last[1] is not None or any(number[1] is not None for number in above):
        return False
    sizes = [float(number[0]) for number in above[-4:]]
    is_smooth = all(a / _SMOOTH < b < a * _SMOOTH for a, b in pairwise(sizes))
    # Small counts can fall by chance.
    return is_smooth and sizes[-1] >= 100 and float(last[0]) < sizes[-1] / 10 * _SMOOTH
