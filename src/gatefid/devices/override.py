"""Change an attribute of the user's object for a while."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_turn = threading.RLock()


@contextmanager
def overridden(holder: Any, name: str, value: Any) -> Iterator[None]:
    """Set an attribute inside the block. Threads take turns, since they may share the object."""
    with _turn:
        original = getattr(holder, name)
        setattr(holder, name, value)
        try:
            yield
        finally:
            setattr(holder, name, original)
