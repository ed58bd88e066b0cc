"""Load a data file of Stata, SPSS, SAS or R as polars frames.

The parsing libraries can crash or hang on a damaged file, so they run in a process of their own,
with limits on its time and memory. The user's process never imports them.
"""

import codecs
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import IO, cast

from outsurv._errors import DataError
from outsurv._files import limits
from outsurv._files.statistical import messages
from outsurv._files.statistical.messages import Chunk, ParseRequest
from outsurv._files.unpack import File, check_size


@dataclass(frozen=True)
class Format:
    #: As `ParseRequest.format`.
    key: str
    name: str
    #: A pattern for the first bytes.
    signature: bytes
    library: str = "pyreadstat"


R = Format(
    "r",
    "an R data file",
    rb"RD[XAB][23]\r?\n|X\n\0{3}[\x02\x03]|B\n[\x02\x03]\0{3}|A\r?\n[23]\r?\n(\d{6}\r?\n){2}",
    "rdata",
)
_FORMATS = (
    R,
    Format("dta", "a Stata file", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    Format("sav", "an SPSS file", rb"\$FL[23]"),
    Format("por", "a portable SPSS file", rb"(?s).{40}ASCII SPSS PORT FILE|.{456,470}SPSSPORT"),
    Format("sas7bdat", "a SAS file", rb"\0{12}\xc2\xea\x81\x60"),
    Format("xport", "a SAS transport file", rb"HEADER RECORD\*{7}LIB"),
)
#: Enough bytes for any signature.
HEAD = 1024

#: pyreadstat makes an object of each cell, so a chunk takes about 300 MB. Smaller ones are slower,
#: since a compressed file is parsed from its top for each.
_CELLS_IN_A_CHUNK = 1 << 23
#: The wait for each chunk. R's text, the slowest content, takes about a second for each MB.
_SECONDS, _SECONDS_PER_MB = 30, 10
#: The worker's memory: for the libraries and a chunk, and for each byte of the file.
_MEMORY, _MEMORY_PER_BYTE = 2 * 2**30, 100
#: The worker looks for modules where we do, and not in the folder that it starts in.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from outsurv._files.statistical.worker import main; main()"
)
#: Each thread would take memory of its own.
_ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def format_of(start: bytes) -> Format | None:
    """The format of the content that begins with `start`, if it is one of these."""
    return next((known for known in _FORMATS if re.match(known.signature, start[:HEAD])), None)


def chunks(
    file: File,
    format: Format,
    columns: list[str] | None = None,
    *,
    encoding: str | None = None,
    cells_in_a_chunk: int = _CELLS_IN_A_CHUNK,
) -> Generator[Chunk, None, None]:
    """The rows of these `columns`, or of all; for no columns, an empty frame with all the names.

    An R file gives each of its data frames and arrays whole, whatever is asked.
    """
    if not find_spec(format.library):
        raise DataError(
            f"{file.path} is {format.name}, which needs the formats extra. "
            'In the folder of outsurv\'s source, run: pip install ".[formats]"'
        )
    with _unpacked(file, format) as path:
        size = path.stat().st_size
        request = ParseRequest(
            str(path),
            format.key,
            columns,
            encoding and codecs.lookup(encoding).name,
            _catalog(file) if format.key == "sas7bdat" else None,
            cells_in_a_chunk,
            _MEMORY + _MEMORY_PER_BYTE * size,
        )
        try:
            yield from _from_worker(request, file.path, _SECONDS + _SECONDS_PER_MB * size / 2**20)
        except _WorkerError as error:
            labels = f", with the labels in {request.catalog}," if request.catalog else ""
            raise DataError(
                f"{file.path}{labels} cannot be read as {format.name}: it is damaged, was not "
                f"fully downloaded, or is of a rare kind ({error})."
            ) from None


class _WorkerError(Exception):
    """Why the worker did not finish."""


def _from_worker(request: ParseRequest, origin: str, seconds: float) -> Iterator[Chunk]:
    with subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _ONE_THREAD,
    ) as worker:
        try:
            with suppress(BrokenPipeError), cast(IO[bytes], worker.stdin) as question:
                question.write(json.dumps(asdict(request)).encode())
            while True:
                timer = threading.Timer(seconds, worker.kill)
                timer.start()
                try:
                    answer = messages.receive(cast(IO[bytes], worker.stdout))
                finally:
                    timer.cancel()
                if answer is None:
                    raise _WorkerError(f"its parser crashed, or took over {seconds:,.0f} seconds")
                message, body = answer
                if "error" not in message:
                    yield messages.decoded(message, body)
                elif message["is_explained"]:
                    raise DataError(f"{origin} {message['error']}")
                elif message["error"]:
                    raise _WorkerError(message["error"])
                else:
                    return
        finally:
            worker.kill()


@contextmanager
def _unpacked(file: File, format: Format) -> Iterator[Path]:
    """The file's path, or that of a temporary unpacked copy if it is compressed or zipped."""
    if path := file.bare_path():
        _check_r_size(file, format, path.stat().st_size)
        yield path.absolute()
        return
    with tempfile.TemporaryDirectory(prefix="outsurv-") as folder:
        path = Path(folder, "data")
        with path.open("wb") as copy:
            for block in file.chunks(1 << 20):
                copy.write(block)
                check_size(file.path, copy.tell())
                _check_r_size(file, format, copy.tell())
        yield path


def _check_r_size(file: File, format: Format, size: int) -> None:
    if format is R and size > limits.R_BYTES:
        raise DataError(
            f"{file.path} unpacks to more than the limit of {limits.R_BYTES / 2**30:g} GB for an "
            "R file. Save the data as Parquet or CSV."
        )


def _catalog(file: File) -> str | None:
    """The SAS catalog beside a file: that of its own name, or else `formats`, as SAS calls it."""
    beside = [file.on_disk.with_name(f"{n}.sas7bcat") for n in (file.on_disk.stem, "formats")]
    return next((str(path.absolute()) for path in beside if path.is_file()), None)
