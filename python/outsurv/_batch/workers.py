"""Run tasks in this process or on a Dask cluster."""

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
# Does the first half of a task, on any thread, and returns a function that does the second.
Prepare = Callable[[Task], Callable[[], Result]]

# One task reads while another computes. More would only take more memory.
_TASKS_AT_ONCE = 2


@dataclass(frozen=True)
class Workers:
    """Runs tasks through a Dask `client`, or in this process if that is None."""

    client: Any
    progress: bool

    def map(
        self, label: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> list[Result]:
        """Run `work` on each task, and return the results in order. An error stops the rest."""
        if self.client is None:
            finished = ((index, work(task)) for index, task in enumerate(tasks))
            return self._collect(label, finished, len(tasks))
        return self._collect(label, self._on_cluster(work, tasks), len(tasks))

    def map_overlapped(
        self,
        label: str,
        prepare: Prepare[Task, Result],
        tasks: Sequence[Task],
        *,
        large: bool = False,
    ) -> list[Result]:
        """As `map`, but in this process a task is prepared while the one before it finishes.

        Tasks that are `large` run one at a time, to save memory.
        """
        if large or self.client is not None or pl.thread_pool_size() == 1:
            return self.map(label, partial(_prepare_and_finish, prepare), tasks)
        return self._collect(label, _overlapped(prepare, tasks), len(tasks))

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


def _prepare_and_finish(prepare: Prepare[Task, Result], task: Task) -> Result:
    return prepare(task)()


def _overlapped(prepare: Prepare[Task, Result], tasks: Sequence[Task]) -> Finished[Result]:
    """Prepare tasks in threads, but finish them on the caller's, where Ctrl-C can stop them."""
    with ThreadPoolExecutor(_TASKS_AT_ONCE) as pool:
        prepared = deque(pool.submit(prepare, task) for task in tasks[:_TASKS_AT_ONCE])
        for index in range(len(tasks)):
            yield index, prepared.popleft().result()()
            if index + _TASKS_AT_ONCE < len(tasks):
                prepared.append(pool.submit(prepare, tasks[index + _TASKS_AT_ONCE]))


@contextmanager
def connected(scheduler: Any, progress: bool) -> Iterator[Workers]:
    """Give the workers for `scheduler`: None, an address, or a client, which is left open."""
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
