"""Whatever goes wrong ends in a sentence or two and an exit status."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from outsurv._errors import DataError
from outsurv.cli._terminal import tell

BAD_DATA, WRONG_CALL, INTERRUPTED = 1, 2, 130


@contextmanager
def reported() -> Iterator[None]:
    try:
        yield
    except SystemExit:
        raise
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None
    except BrokenPipeError:
        # The next program closed the pipe, as `head` does. Keep Python's last flush from failing.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(0) from None
    except BaseException as error:  # A Rust panic is no Exception.
        if os.environ.get("OUTSURV_TRACEBACK"):
            raise
        message, status = _explained(error)
        tell(f"Error: {message}")
        raise SystemExit(status) from None


def _explained(error: BaseException) -> tuple[str, int]:
    if isinstance(error, DataError | ImportError):
        return str(error), BAD_DATA
    if isinstance(error, OSError):
        misnamed = FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError
        named = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        return named, WRONG_CALL if isinstance(error, misnamed) else BAD_DATA
    if isinstance(error, ValueError | TypeError):
        return str(error), WRONG_CALL
    if isinstance(error, MemoryError):
        return "Out of memory. `outsurv batch` works through Parquet files in pieces.", BAD_DATA
    # polars follows its message with the query plan.
    cause = str(error).strip().partition("\n\n")[0]
    return (
        f"{cause} ({type(error).__name__}; set OUTSURV_TRACEBACK=1 to see where it arose.)",
        BAD_DATA,
    )
