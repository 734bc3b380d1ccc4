"""Independent tasks on all cores, or on the user's executor.

Callers cut work into tasks by its size alone and give each its own seed, so that no result
depends on the number of workers.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from typing import Any, TypeVar

from gatefid.progress import track

T = TypeVar("T")

_TASKS_AHEAD_ON_A_CLUSTER = 256


def cores() -> int:
    """Threads to use: NUMBA_NUM_THREADS if set, otherwise every core open to this process."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _SerialBlas:
    """The limit is process-wide, so the first holder sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._pools: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._pools is None:
                import numpy  # noqa: F401  (loads the BLAS that is to be found)
                from threadpoolctl import ThreadpoolController

                self._pools = ThreadpoolController()
            if not self._holders:
                self._limit = self._pools.limit(limits=1, user_api="blas")
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.restore_original_limits()


_SERIAL_BLAS = _SerialBlas()


def serial_blas() -> AbstractContextManager[None]:
    """Hold BLAS to one thread, since its rounding depends on how many it has."""
    return _SERIAL_BLAS


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    with serial_blas():
        return function(*arguments)


def run_tasks(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    description: str | None,
) -> Iterator[T]:
    """Yield `function(*task)` for each task in order, with a progress bar if it is described."""
    with ExitStack() as stack:
        advance = stack.enter_context(track(description or "", len(tasks) if description else 0))
        stack.enter_context(serial_blas())
        ahead = _TASKS_AHEAD_ON_A_CLUSTER
        if executor is None:
            if len(tasks) <= 1 or cores() == 1:
                for task in tasks:
                    yield function(*task)
                    advance(1)
                return
            executor = ThreadPoolExecutor(cores())
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
            ahead = 2 * cores()
        waiting: deque[Future[T]] = deque()
        try:
            for task in tasks:
                waiting.append(executor.submit(_call, function, task))
                if len(waiting) >= ahead:
                    yield waiting.popleft().result()
                    advance(1)
            while waiting:
                yield waiting.popleft().result()
                advance(1)
        finally:
            for future in waiting:
                future.cancel()
