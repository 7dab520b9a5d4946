"""Progress of long work, for whoever listens: the terminal, or the benchmark's stage timer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hiprec_rational.memory import watch

# A listener gets the stages that are open, outermost first, and a detail such as "step 3".
Listener = Callable[[tuple[str, ...], str], None]

_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())
_stages: ContextVar[tuple[str, ...]] = ContextVar("stages", default=())


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send all progress inside the block to `listener`, as well as to any others."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)


@contextmanager
def unheard() -> Iterator[None]:
    """Report to nobody inside the block, as a forked process must."""
    token = _listeners.set(())
    try:
        yield
    finally:
        _listeners.reset(token)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Name the work inside the block. Also serves as a decorator."""
    token = _stages.set((*_stages.get(), name))
    try:
        report("")
        yield
    finally:
        _stages.reset(token)
        _tell("")


def report(detail: str) -> None:
    """Say how far the open stage has come. Work that has run out of memory stops here."""
    watch()
    _tell(detail)


def _tell(detail: str) -> None:
    for listener in _listeners.get():
        listener(_stages.get(), detail)
