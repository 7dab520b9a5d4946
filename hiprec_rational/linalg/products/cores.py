"""Two independent pieces of work on two cores, with the same results as one after the other.

The cores that may be used are the threads that the caller allows BLAS, so a sweep's workers and
OPENBLAS_NUM_THREADS=1 keep to one.
"""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NoReturn, TypeVar

from hiprec_rational.errors import HiprecError
from hiprec_rational.linalg.products.threads import callers_threads, shared_threads
from hiprec_rational.memory import fits
from hiprec_rational.progress import unheard

Item = TypeVar("Item")
Result = TypeVar("Result")

# With less memory to spare than this, a second thread's stack and buffers could be the last straw.
_ROOM = 1e9


def in_threads(work: Callable[[Item], Result], pair: Sequence[Item], large: bool) -> list[Result]:
    """`work` on both items. It must be exact arithmetic on digit planes, which NumPy does unlocked.

    `large` says whether there is enough work to repay a thread.
    """
    if not (large and _has_two_cores(pair)):
        return [work(item) for item in pair]
    with shared_threads(), ThreadPoolExecutor(1) as pool:
        second = pool.submit(work, pair[1])
        return [work(pair[0]), second.result()]


def in_processes(work: Callable[[Item], Result], pair: Sequence[Item], large: bool) -> list[Result]:
    """As `in_threads`, for arithmetic on gmpy2 numbers, which holds the interpreter's lock.

    The second item goes to a fork. That is safe only on Linux, in a process with no other thread.
    """
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    if not (large and can_fork and _has_two_cores(pair)):
        return [work(item) for item in pair]
    reading, writing = os.pipe()
    try:
        child = os.fork()
    except OSError:  # The system allows no more processes.
        os.close(reading)
        os.close(writing)
        return [work(item) for item in pair]
    if not child:
        os.close(reading)
        _serve(work, pair[1], writing)
    os.close(writing)
    with open(reading, "rb") as pipe:
        try:
            first, second = work(pair[0]), None
            with suppress(EOFError, pickle.UnpicklingError):
                second = pickle.load(pipe)
        finally:
            with suppress(ProcessLookupError, ChildProcessError):  # The caller ignores SIGCHLD.
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
    if isinstance(second, HiprecError):
        raise second
    # Whatever else stopped the child will show again here, with its traceback.
    return [first, work(pair[1]) if second is None else second[0]]


def _has_two_cores(pair: Sequence[object]) -> bool:
    return len(pair) == 2 and callers_threads() > 1 and fits(_ROOM)


def _serve(work: Callable[[Item], Result], item: Item, writing: int) -> NoReturn:
    """Send the result or the package's error, and leave without running the caller's clean-up."""
    try:
        with open(writing, "wb") as pipe, unheard():
            try:
                outcome: tuple[Result] | HiprecError = (work(item),)
            except HiprecError as error:
                outcome = error
            pickle.dump(outcome, pipe, protocol=5)
    finally:
        os._exit(0)
