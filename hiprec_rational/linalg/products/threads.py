"""BLAS threads: one for arithmetic that rounds, and all of them for exact products.

A threaded BLAS may sum in another order. That would change the double-precision starts, and with
them the last bits of a result, between a notebook and a single-threaded worker.
"""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_callers_threads: ContextVar[int | None] = ContextVar("callers_threads", default=None)


@cache
def _controller(scipy_is_loaded: bool) -> Any:
    """SciPy brings a BLAS of its own, so the search is repeated once it has loaded."""
    return ThreadpoolController().select(user_api="blas")


def _blas() -> Any:
    return _controller("scipy.linalg" in sys.modules)


@contextmanager
def reproducible() -> Iterator[None]:
    """Run BLAS and LAPACK on one thread."""
    allowed = min((library.num_threads for library in _blas().lib_controllers), default=1)
    token = _callers_threads.set(_callers_threads.get() or allowed)
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _callers_threads.reset(token)


def all_threads() -> AbstractContextManager[Any]:
    """Give back the caller's threads, for a product that is exact in any order."""
    threads = _callers_threads.get() or 1
    return _blas().limit(limits=threads) if threads > 1 else nullcontext()
