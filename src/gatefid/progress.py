"""Progress of long work, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 5.0

log_lines: ContextVar[bool] = ContextVar("log_lines", default=False)
"""Whether to print plain lines where standard error is not a terminal."""

_screen = threading.Lock()


@contextmanager
def track(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of work done.

    Nothing shows during the first second, and work nested in a visible bar stays silent.
    """
    done = 0.0
    due = time.monotonic() + _QUIET_SECONDS
    show: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def advance(amount: float) -> None:
            nonlocal done, due, show
            done += amount
            if show is not None:
                show(done)
            elif done < total and time.monotonic() >= due:
                due = time.monotonic() + _SECONDS_BETWEEN_LINES
                if sys.stderr.isatty() or "ipykernel" in sys.modules:
                    show = _open_bar(stack, description, done, total)
                elif log_lines.get():
                    print(f"{description}: {done / total:.0%}", file=sys.stderr, flush=True)

        yield advance


def _open_bar(
    stack: ExitStack, description: str, done: float, total: float
) -> Callable[[float], None] | None:
    from rich.console import Console
    from rich.progress import Progress

    if not _screen.acquire(blocking=False):
        return None
    stack.callback(_screen.release)
    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = stack.enter_context(bar).add_task(description, total=total, completed=int(done))
    return lambda completed: bar.update(task, completed=completed)
