"""Progress of long work, for whoever listens: the terminal, or the benchmark's stage timer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# A listener gets the stages that are open, outermost first, and a detail such as "step 3".
Listener = Callable[[tuple[str, ...], str], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_stages: ContextVar[tuple[str, ...]] = ContextVar("stages", default=())


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Name the work inside the block. Also serves as a decorator."""
    token = _stages.set((*_stages.get(), name))
    report("")
    try:
        yield
    finally:
        _stages.reset(token)
        report("")


def report(detail: str) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(_stages.get(), detail)
