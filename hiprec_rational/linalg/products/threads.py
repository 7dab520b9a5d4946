"""BLAS threads: one for arithmetic that rounds, and all of them for exact products.

A threaded BLAS may sum in another order. That would change the double-precision starts, and with
them the last bits of a result, between a notebook and a single-threaded worker.
"""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from types import ModuleType

from threadpoolctl import ThreadpoolController

_callers_threads: ContextVar[int | None] = ContextVar("callers_threads", default=None)
_late_limits: ContextVar[ExitStack | None] = ContextVar("late_limits", default=None)


@cache
def _controller(scipy_is_loaded: bool) -> ThreadpoolController:
    """SciPy brings a BLAS of its own, so the search is repeated once it has loaded."""
    return ThreadpoolController().select(user_api="blas")


def _blas() -> ThreadpoolController:
    return _controller("scipy.linalg" in sys.modules)


@contextmanager
def reproducible() -> Iterator[None]:
    """Run BLAS and LAPACK on one thread."""
    allowed = min((library.num_threads for library in _blas().lib_controllers), default=1)
    token = _callers_threads.set(_callers_threads.get() or allowed)
    try:
        with _blas().limit(limits=1), ExitStack() as late_limits:
            stack = _late_limits.set(_late_limits.get() or late_limits)
            try:
                yield
            finally:
                _late_limits.reset(stack)
    finally:
        _callers_threads.reset(token)


def scipy_part(name: str) -> ModuleType:
    """A module of SciPy, loaded on first use, since that takes longer than many whole fits do.

    Inside `reproducible`, SciPy's BLAS is held to one thread like the others.
    """
    if "scipy.linalg" not in sys.modules:
        import_module("scipy.linalg")
        if (limits := _late_limits.get()) is not None:
            limits.enter_context(_blas().limit(limits=1))
    return import_module(f"scipy.{name}")


def callers_threads() -> int:
    """How many threads the caller allowed BLAS, outside the outermost `reproducible`."""
    return _callers_threads.get() or 1


def all_threads() -> AbstractContextManager[object]:
    """Give back the caller's threads, for a product that is exact in any order."""
    return _blas().limit(limits=callers_threads()) if callers_threads() > 1 else nullcontext()


@contextmanager
def shared_threads() -> Iterator[None]:
    """Give half the caller's threads to each of two exact computations that run at once."""
    with _blas().limit(limits=max(1, callers_threads() // 2)):
        token = _callers_threads.set(1)
        try:
            yield
        finally:
            _callers_threads.reset(token)
