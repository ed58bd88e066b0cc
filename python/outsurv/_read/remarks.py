"""What a reading tells the user: its warnings, and the comments at the top of its layout."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from outsurv._errors import DataError
from outsurv._read.grid import Log, UnclearTableError
from outsurv._read.guessing import most_telling
from outsurv._read.hints import HAS_SUPPRESSED, Hints, hint_usage
from outsurv._read.layout.model import OPEN_MARK, LayoutSpec, LineError
from outsurv._read.opened import OpenedFile
from outsurv._shorten import quoted, some


def warnings(files: Sequence[OpenedFile], shared: Log, hints: Hints) -> list[str]:
    """Each caution once, however many sheets and files it holds for."""
    logs = [*(log for file in files for log in file.logs if not log.skipped), shared]
    origins = defaultdict(list)
    for log in logs:
        for caution in log.cautions:
            origins[caution].append(log.origin)
    messages = [f"{text} ({some(where, 1)})." for text, where in origins.items()]
    others = [_on_columns_left_out(logs), on_suppressed_cells(logs), _on_skipped(files)]
    if idle := hints.without_effect():
        others.append(
            f"{some(idle, 4)} had no effect: no table is of that name or lacks what it gives."
        )
    return [*messages, *filter(None, others)]


def _on_columns_left_out(logs: Sequence[Log]) -> str | None:
    reasons = {name: why for log in logs for name, why in log.left_out.items()}
    if not reasons:
        return None
    listed = some([quoted(n, 40) + (f" ({why})" if why else "") for n, why in reasons.items()], 8)
    message = f"Left out the column{'s' * (len(reasons) > 1)} {listed}"
    if remedy := next((log.remedy for log in logs if log.remedy), None):
        message += f". To read one, give its role, as in {remedy}"
    if unknown := next((name for name, why in reasons.items() if not why), None):
        column = unknown.replace("column ", "#") if len(unknown) < len("column ABC") else unknown
        ignoring = hint_usage("columns", {column: "ignore"})
        message += f". To leave one out without a warning, give {ignoring}"
    return f"{message} ({some([log.origin for log in logs if log.left_out], 1)})."


def on_suppressed_cells(logs: Sequence[Log]) -> str | None:
    count = sum(log.suppressed for log in logs)
    if not count:
        return None
    remark = f"Cells of deaths that are suppressed, and so missing: {count:,}."
    if HAS_SUPPRESSED.get():
        return remark
    return (
        f"{remark} For φ with bounds, "
        f"tell the comparison the most that one can hold, as in {hint_usage('suppressed', 9)}."
    )


def _on_skipped(files: Sequence[OpenedFile]) -> str | None:
    """Name the files that were skipped, and the sheets too if they hold more than notes."""
    skipped: list[Log] = []
    for file in files:
        if all(log.skipped for log in file.logs):
            skipped.append(most_telling(file.logs))
        else:
            skipped += [log for log in file.logs if isinstance(log.skipped, UnclearTableError)]
    if not skipped:
        return None
    names = [os.path.basename(log.origin) for log in skipped]
    return f"Skipped {some(names, 5)}: {skipped[0].skipped}"


def findings(logs: Sequence[Log]) -> list[str]:
    """What was found or done that changes no line of the layout, and needs no warning."""
    found = dict.fromkeys(text for log in logs if not log.skipped for text in log.findings)
    return [f"Found: {some(found, separator='; ')}."] if found else []


def with_fault(layout: LayoutSpec, fault: DataError) -> LayoutSpec:
    """The layout with a `fault` at its top, and with a mark on the line that it lies with."""
    blocks = list(layout.blocks)
    if isinstance(fault, LineError):
        line, cells = fault.line, fault.block and fault.block.values
        ranked = sorted(
            enumerate(blocks), key=lambda e: (e[1].values != cells, line not in e[1].fields)
        )
        if ranked:
            at, block = ranked[0]
            blocks[at] = block.with_reason(line, f"{OPEN_MARK} {fault.fault} {fault.edit}")
    text = fault.fault if isinstance(fault, LineError) else str(fault)
    advice = f"Settle the lines that are marked {OPEN_MARK.rstrip(':')}, and check the others."
    return replace(layout, blocks=tuple(blocks), remarks=(f"Reading fails: {text}", advice))
