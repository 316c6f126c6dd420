"""One thread at a time in whatever changes the state of the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def alone() -> Iterator[None]:
    """For work that compiles, or that changes the filters of warnings or PyTensor's settings for a while.

    Of two threads that change a setting at once, the later would restore the other's temporary value for
    good. ArviZ and pandas change the filters too. Of two compilations a cache would keep only one, and free
    the other's machine code while it runs. It is also a decorator.
    """
    with _LOCK:
        yield
