"""Where tasks run: in this process, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import polars as pl

from outsurv._progress import working

Task = TypeVar("Task")
Result = TypeVar("Result")
Finished = Generator[tuple[int, Result], None, None]
# Does the part of a task that is short and may run on any thread, and gives the rest to be done.
Begin = Callable[[Task], Callable[[], Result]]

_TASKS_AT_ONCE = 2


@dataclass(frozen=True)
class Workers:
    client: Any
    progress: bool

    def map(
        self, label: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> list[Result]:
        """The results in the tasks' order. The first error stops the rest."""
        if self.client is None:
            finished = ((index, work(task)) for index, task in enumerate(tasks))
            return self._collect(label, finished, len(tasks))
        return self._collect(label, self._on_cluster(work, tasks), len(tasks))

    def overlap(
        self, label: str, begin: Begin[Task, Result], tasks: Sequence[Task], *, large: bool = False
    ) -> list[Result]:
        """As `map`, but in this process a task begins while the one before it ends.

        Tasks that are `large` take memory enough one at a time.
        """
        if large or self.client is not None or pl.thread_pool_size() == 1:
            return self.map(label, partial(_whole, begin), tasks)
        return self._collect(label, _overlapped(begin, tasks), len(tasks))

    def _collect(self, label: str, finished: Finished[Result], count: int) -> list[Result]:
        results = {}
        with ExitStack() as stack:
            report = stack.enter_context(working(label)) if self.progress else None
            for index, result in stack.enter_context(closing(finished)):
                results[index] = result
                if report:
                    report(len(results), count)
        return [results[index] for index in range(count)]

    def _on_cluster(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Finished[Result]:
        from distributed import as_completed

        # Bound to the function, a task reaches the worker as it is; Dask would search an argument
        # for its own collections, and rebuild it.
        futures = {
            self.client.submit(partial(work, task), pure=False): index
            for index, task in enumerate(tasks)
        }
        try:
            for future in as_completed(futures, loop=self.client.loop):  # type: ignore[no-untyped-call]
                yield futures[future], future.result()
        finally:
            self.client.cancel(list(futures))


def _whole(begin: Begin[Task, Result], task: Task) -> Result:
    return begin(task)()


def _overlapped(begin: Begin[Task, Result], tasks: Sequence[Task]) -> Finished[Result]:
    """Tasks end on the caller's thread, where Ctrl-C can stop a long comparison."""
    with ThreadPoolExecutor(_TASKS_AT_ONCE) as pool:
        begun = deque(pool.submit(begin, task) for task in tasks[:_TASKS_AT_ONCE])
        for index in range(len(tasks)):
            yield index, begun.popleft().result()()
            if index + _TASKS_AT_ONCE < len(tasks):
                begun.append(pool.submit(begin, tasks[index + _TASKS_AT_ONCE]))


@contextmanager
def connected(scheduler: Any, progress: bool) -> Iterator[Workers]:
    """`scheduler` is None, a client that stays open, or what a client can connect to."""
    if scheduler is None or hasattr(scheduler, "submit"):
        yield Workers(scheduler, progress)
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "A scheduler needs the cluster extra. "
            'In the folder of outsurv\'s source, run: pip install ".[cluster]"'
        ) from None
    with Client(scheduler, set_as_default=False) as client:  # type: ignore[no-untyped-call]
        yield Workers(client, progress)
