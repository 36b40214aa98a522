"""Tasks on a `concurrent.futures.Executor` or a Dask `Client`, which does all the scheduling."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from .._arguments import describe

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

T = TypeVar("T")
_SECONDS_BETWEEN_REPORTS = 0.1


class Client(Protocol):
    """What is used of a Dask client."""

    def get_executor(self, **kwargs: Any) -> Any: ...


Workers: TypeAlias = "Executor | Client"


def as_executor(executor: Any) -> "Executor":
    """The argument behind the standard interface."""
    if not isinstance(executor, type):
        if hasattr(executor, "get_executor"):
            # Equal tasks may each draw their own seed.
            executor = executor.get_executor(pure=False)
        if hasattr(executor, "submit"):
            checked: Executor = executor
            return checked
    advice = ": pass cluster.get_client()" if hasattr(executor, "get_client") else ""
    raise TypeError(
        f"executor is {describe(executor)}, but must be a concurrent.futures.Executor, a Dask "
        f"Client or None{advice}"
    )


@contextlib.contextmanager
def running(
    executor: "Executor", tasks: Iterable[Callable[[], T]], report: Callable[[float], None]
) -> "Iterator[Iterator[tuple[int, Future[T]]]]":
    """Submits the tasks, and gives each one's position and future as it ends.

    Leaving the block, by an error or by Ctrl-C, cancels those that have not begun.
    """
    import queue

    pending: dict[Future[T], int] = {}
    ended: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()

    def as_they_end() -> "Iterator[tuple[int, Future[T]]]":
        count = len(pending)
        while pending:
            try:
                future = ended.get(timeout=_SECONDS_BETWEEN_REPORTS)
            except queue.Empty:
                pass
            else:
                yield pending.pop(future), future
            report(1 - len(pending) / count)

    try:
        for position, task in enumerate(tasks):
            future = _submit(executor, task)
            pending[future] = position
            future.add_done_callback(ended.put)
        yield as_they_end()
    finally:
        for future in pending:
            future.cancel()


def _submit(executor: "Executor", task: Callable[[], T]) -> "Future[T]":
    """An executor that breaks midway fails its later tasks, and does not lose the earlier ones."""
    from concurrent.futures import BrokenExecutor, Future

    try:
        return executor.submit(task)
    except BrokenExecutor as error:
        failed: Future[T] = Future()
        failed.set_exception(error)
        return failed
