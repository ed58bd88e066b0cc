"""The process that parses a file. It may crash, hang or run out of memory without harm."""

import json
import os
import sys
from collections.abc import Iterator

from outsurv._errors import DataError
from outsurv._files.statistical import messages
from outsurv._files.statistical.messages import Chunk, ParseRequest


def main() -> None:
    """Answer the request on standard input with chunks, and last with an `error` or None."""
    request = ParseRequest(**json.load(sys.stdin))
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # What a library prints must not get among the answers.
        error, is_explained = None, False
        try:
            _limit_memory(request.memory)
            for chunk in _chunks(request):
                messages.send(answers, *messages.encoded(chunk))
        except DataError as refusal:
            error, is_explained = str(refusal), True
        except MemoryError:
            error = "it needs more memory than the limit"
        except Exception as caught:  # On a damaged file the libraries raise errors of every kind.
            error = str(caught).strip().partition("\n")[0][:200] or type(caught).__name__
        messages.send(answers, {"error": error, "is_explained": is_explained})


def _chunks(request: ParseRequest) -> Iterator[Chunk]:
    if request.format == "r":
        from outsurv._files.statistical import r_files

        return r_files.chunks(request)
    from outsurv._files.statistical import readstat_files

    return readstat_files.chunks(request)


def _limit_memory(wanted: int) -> None:
    """Allow `wanted` bytes, up to half of the machine's. Only Linux enforces such a limit."""
    if sys.platform == "linux":
        import resource

        half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        inherited = [n for n in resource.getrlimit(resource.RLIMIT_DATA) if n > 0]
        limit = min(wanted, half, *inherited)
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
