"""A function as a click command.

Each parameter is annotated with a `Flag`, or else its type is a dataclass, and it stands for all of
that class's fields. That is how commands share `Source`, `Output` and the like. click is used
without typer, which takes longer to load than `period` takes to compare the whole HMD.
"""

import dataclasses
import inspect
import os
import sys
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, Union, get_args, get_origin

import click
from click.shell_completion import CompletionItem

from outsurv._files.paths import expanded, files, given
from outsurv.cli._failure import reported
from outsurv.cli._help import EXAMPLES, SECTIONS, section
from outsurv.cli._hints import HintFlags
from outsurv.cli._options import Flag

# A longer flag has its help on the next line, which leaves the others' more room.
_WIDEST_FLAG = 22


class Command(click.Command):
    def __init__(self, name: str, function: Callable[..., None]) -> None:
        # Groups that have a field of the same name share its flag.
        leaves: dict[str, inspect.Parameter] = {}
        self._sections: dict[str, str] = {}
        for owner, leaf in _leaves(function):
            if leaf.name not in leaves or self._sections[leaf.name] == section(HintFlags):
                leaves[leaf.name], self._sections[leaf.name] = leaf, section(owner)
        self._function = function
        self._flags: dict[str, Flag] = {n: get_args(p.annotation)[1] for n, p in leaves.items()}
        self._defaults = {n: p.default for n, p in leaves.items() if p.default is not p.empty}
        parameters = [_for_click(leaf, self._flags[leaf.name]) for leaf in leaves.values()]
        super().__init__(name, params=parameters, help=function.__doc__)

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_help_text(ctx, formatter)
        with formatter.section("Examples"):
            for example in EXAMPLES[str(self.name)]:
                formatter.write(f"  outsurv {self.name} {example}".rstrip() + "\n")

    def format_arguments(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Left to `format_options`, since older releases of click never call this."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Arguments", *SECTIONS)}
        for parameter in self.params:
            name = str(parameter.name)
            flag = self._flags[name]
            if not flag.names:
                rows["Arguments"].append((str(flag.metavar), flag.text))
            elif record := parameter.get_help_record(ctx):
                rows[self._sections[name]].append(record)
        for heading, records in rows.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=_WIDEST_FLAG)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """`--deaths a b`, as a shell's glob gives it, is read as `--deaths a --deaths b`."""
        greedy = [name for flag in self._flags.values() if flag.is_files for name in flag.names]
        words: list[str] = []
        last = None
        for word in args:
            if word.startswith("-"):
                last = word.partition("=")[0]
            elif last in greedy and words[-1] != last:
                words.append(last)
            words.append(word)
        return super().parse_args(ctx, words)

    def invoke(self, ctx: click.Context) -> None:
        values = self._defaults | {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in ctx.params.items()
            if ctx.get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE
        }
        # Catch failures inside click too, or it would handle Ctrl-C and broken pipes itself.
        with reported(), _knowing_of_suppressed_cells(values):
            self._protect_inputs(values)
            _call(self._function, values)
            sys.stdout.flush()

    def _protect_inputs(self, values: Mapping[str, Any]) -> None:
        output = values.get("output")
        if output is None or not expanded(output).is_file():
            return
        for name, flag in self._flags.items():
            for pattern in given(values[name]) if flag.is_files and values[name] else ():
                # Only a PATH of life tables passes over other files, such as an earlier result.
                all_files = bool(flag.names) or "column" not in values
                if _would_be_read(expanded(output), pattern, values, all_files=all_files):
                    raise ValueError(
                        f"{output} is an input, and would be lost. Give -o another name."
                    )


def _knowing_of_suppressed_cells(values: Mapping[str, Any]) -> AbstractContextManager[None]:
    if values.get("suppressed") is None:
        return nullcontext()
    from outsurv._read.hints import suppressed_is_given

    return suppressed_is_given()


def _would_be_read(file: Path, pattern: str, values: Mapping[str, Any], *, all_files: bool) -> bool:
    """Whether a path, pattern or folder names `file` itself, or finds data in it."""
    from outsurv._read import driver

    path = next((p for p in files(pattern) if os.path.exists(p) and file.samefile(p)), None)
    if path is None:
        return False
    if path == pattern:
        return True
    if all_files:
        from outsurv.records._streams import is_documentation

        return not (os.path.isdir(pattern) and is_documentation(file.name))
    flags = _call(HintFlags, values).given()
    return driver.Reading.of(flags).finds_tables_in(path)


def _parameters(target: Callable[..., Any]) -> list[inspect.Parameter]:
    """A class's own fields come before those that it inherits."""
    own = inspect.get_annotations(target)
    parameters = inspect.signature(target, eval_str=True).parameters.values()
    return sorted(parameters, key=lambda parameter: parameter.name not in own)


def _leaves(target: Callable[..., Any]) -> Iterator[tuple[type | None, inspect.Parameter]]:
    """Each parameter that is a flag, after the class that declares it, if any."""
    classes = target.__mro__ if isinstance(target, type) else ()
    for parameter in _parameters(target):
        if dataclasses.is_dataclass(parameter.annotation):
            yield from _leaves(parameter.annotation)  # type: ignore[arg-type]
        else:
            owners = (
                owner for owner in classes if parameter.name in inspect.get_annotations(owner)
            )
            yield next(owners, None), parameter


def _completions(flag: Flag, _ctx: object, _parameter: object, typed: str) -> list[CompletionItem]:
    if flag.is_files or flag.metavar == "FILE":
        return [CompletionItem(typed, type="file")]
    if flag.metavar == "DIR":
        return [CompletionItem(typed, type="dir")]
    return [CompletionItem(choice) for choice in flag.choices if choice.startswith(typed)]


def _call(target: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    return target(
        **{
            p.name: _call(p.annotation, values)  # type: ignore[arg-type]
            if dataclasses.is_dataclass(p.annotation)
            else values[p.name]
            for p in _parameters(target)
        }
    )


def _for_click(parameter: inspect.Parameter, flag: Flag) -> click.Parameter:
    kind = get_args(parameter.annotation)[0]
    if get_origin(kind) in (Union, types.UnionType):
        kind = get_args(kind)[0]
    many = get_origin(kind) is list
    shared = {
        "type": get_args(kind)[0] if many else kind,
        "metavar": flag.metavar,
        "required": parameter.default is parameter.empty,
        "shell_complete": partial(_completions, flag),
    }
    if not flag.names:
        return click.Argument([parameter.name], nargs=-1 if many else 1, **shared)
    names = [*flag.names, parameter.name]
    if kind is bool:
        return click.Option(names, is_flag=True, help=flag.text)
    return click.Option(names, multiple=many, help=flag.text, **shared)
