"""Builds the program from the command modules, and runs it."""

import gc
import io
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

import click

import outsurv
from outsurv.cli._command import Command
from outsurv.cli._failure import reported
from outsurv.cli._terminal import note

_HELP = """How likely is a random member of one group to outlive a random member of another?

Start with `outsurv demo`, then `outsurv period FILE` on life tables of your own.
`outsurv COMMAND --help` gives examples.
"""


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """With whole summaries, which click would cut off at the end of the line."""
        summaries = [(name, (c.help or "").partition("\n")[0]) for name, c in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)


def run(commands: Sequence[str], arguments: Sequence[str] | None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings(), reported():
            warnings.simplefilter("always", outsurv.DataWarning)
            warnings.showwarning = _noting_once()
            called = [name for name in commands if words[:1] == [name]]
            with _loading() if arguments is None else nullcontext():
                program = _program(called or commands)
            program.main(words or ["--help"], prog_name="outsurv")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


@contextmanager
def _loading() -> Iterator[None]:
    """Pause garbage collection during imports and skip their objects later, to start faster."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _noting_once() -> Callable[..., None]:
    seen = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            note(str(message))

    return show


def _program(commands: Sequence[str]) -> click.Group:
    program = _Program(
        help=_HELP,
        commands=[
            Command(name, import_module(f"outsurv.cli.commands.{name.replace('-', '_')}").command)
            for name in commands
        ],
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(outsurv.__version__, message="outsurv %(version)s")(program)
