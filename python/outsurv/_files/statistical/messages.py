"""What passes between the user's process and the one that parses a file."""

import io
import json
from dataclasses import dataclass, field
from typing import IO, Any

import polars as pl

#: Each code with its label, in the order in which the codes sort.
Labels = list[tuple[float | str, str]]


@dataclass(frozen=True)
class ParseRequest:
    path: str
    #: `r`, or the end of the name of pyreadstat's function.
    format: str
    #: None for all of them. With none, only the names are wanted.
    columns: list[str] | None
    encoding: str | None
    #: SAS keeps value labels in a file of their own.
    catalog: str | None
    cells_in_a_chunk: int
    memory: int


@dataclass
class Chunk:
    """Rows of a data set. Labelled columns hold their codes, and missing values are null."""

    frame: pl.DataFrame
    #: Only R names its data frames, and gives each as one chunk.
    name: str | None = None
    labels: dict[str, Labels] = field(default_factory=dict)
    #: Choices that can change a result.
    cautions: list[str] = field(default_factory=list)
    #: The same, by the one column that each concerns.
    column_cautions: dict[str, str] = field(default_factory=dict)
    #: Whether R stored it as an array, and it now has a row for each of the array's cells.
    is_array: bool = False


def send(stream: IO[bytes], message: dict[str, Any], body: bytes = b"") -> None:
    stream.write(json.dumps({**message, "size": len(body)}).encode() + b"\n")
    stream.write(body)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[dict[str, Any], bytes] | None:
    """The next message and its body, or None if the sender died first."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        return None
    message = json.loads(line)
    size = message.pop("size")
    body = stream.read(size)
    return (message, body) if len(body) == size else None


def encoded(chunk: Chunk) -> tuple[dict[str, Any], bytes]:
    body = io.BytesIO()
    chunk.frame.write_ipc_stream(body)
    return {name: part for name, part in vars(chunk).items() if name != "frame"}, body.getvalue()


def decoded(message: dict[str, Any], body: bytes) -> Chunk:
    return Chunk(pl.read_ipc_stream(io.BytesIO(body)), **message)
