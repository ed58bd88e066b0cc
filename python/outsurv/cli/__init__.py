"""The `outsurv` command."""

from collections.abc import Sequence

__all__ = ["main"]

# To add a command, name it here and write `commands/<name>.py` with a function `command`, as in
# `period.py`; a hyphen becomes `_`. Its examples go in `_help.py`. Only the module of the command
# that is called gets imported.
_COMMANDS = (
    "demo",
    "period",
    "cohort",
    "compare",
    "subgroups",
    "couple",
    "follow-up",
    "table",
    "inspect",
    "decompose",
    "gap",
    "forecast",
    "plot",
    "report",
    "batch",
    "summarise",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line on `arguments`, by default the process's own, and give the exit status.

    >>> main(["--version"])  # doctest: +ELLIPSIS
    outsurv ...
    0
    """
    try:
        # Imported here so that Ctrl-C during start-up is as quiet as later.
        from outsurv.cli._app import run

        return run(_COMMANDS, arguments)
    except KeyboardInterrupt:
        return 130
