"""One progress bar for all long work."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_within_a_bar = ContextVar("within_a_bar", default=False)


def _shown(show: bool | None) -> bool:
    if sys.stderr is None or getattr(sys.stderr, "closed", False):  # as in a windowed program or a service
        return False
    return getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules if show is None else show


@contextmanager
def progress_bar(total: int | None, what: str, show: bool | None, **style: Any) -> Iterator[Any]:
    """A bar on standard error. With `show=None` it appears after a second, in a terminal or in Jupyter."""
    from tqdm import tqdm

    delay, token = 1.0 if show is None else 0.0, _within_a_bar.set(True)
    try:
        with tqdm(
            total=total, desc=what, disable=not _shown(show), leave=False, unit="", delay=delay, **style
        ) as bar:
            yield bar
    finally:
        _within_a_bar.reset(token)


@contextmanager
def waiting(what: str, show: bool | None = None) -> Iterator[None]:
    """A running clock, for work that cannot say how far it has come. It gives way to a bar that is open.

    It is also a decorator.
    """
    if _within_a_bar.get() or not _shown(show):
        yield
        return
    done = threading.Event()
    with progress_bar(None, what, show, bar_format="{desc}: {elapsed}") as bar:

        def tick() -> None:
            while not done.wait(0.5):
                bar.update()

        (clock := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            clock.join()
