"""A child process that computes batches of runs, and the handle that talks to it.

The child is a fresh interpreter that reads a batch as a line of JSON and answers with a line a
run. Unlike a child of `multiprocessing` it does not import the caller's script, and a Dask worker
may start one.
"""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace

from hiprec_rational.errors import HiprecError
from hiprec_rational.studies.sweep.grid import Batch, Settings
from hiprec_rational.studies.sweep.runs import Record, compute, failure

# A worker may be killed from outside once or twice. A run that kills three is itself the cause.
ATTEMPTS = 3

_READY = "ready\n"
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# An interrupt from the terminal is the parent's to handle.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"from {__name__} import serve; serve()"
)


class Worker:
    """The parent's handle. The child starts on first use, and again if it dies."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[str] | None = None
        self._stopped = False

    def compute(self, batch: Batch) -> Iterator[Record]:
        """A record for each run. A run that keeps killing its process is recorded as failed."""
        runs, deaths = list(batch.runs), 0
        while runs:
            for record in self._attempt(replace(batch, runs=tuple(runs))):
                runs.pop(0)
                deaths = 0
                yield record
            if self._stopped:
                return
            deaths += 1
            if runs and deaths == ATTEMPTS:
                deaths = 0
                yield lost(runs.pop(0))

    def stop(self) -> None:
        """End the child for good. Another thread may call this during `compute`."""
        self._stopped = True
        self._kill()

    def _attempt(self, batch: Batch) -> Iterator[Record]:
        """The records that the child sends before it finishes the batch or dies."""
        child = self._running_child()
        assert child.stdin and child.stdout
        with suppress(OSError, ValueError):  # A dead child leaves a closed pipe or half a line.
            child.stdin.write(json.dumps(asdict(batch)) + "\n")
            child.stdin.flush()
            for _ in batch.runs:
                yield json.loads(child.stdout.readline())
            return
        self._kill()

    def _running_child(self) -> "subprocess.Popen[str]":
        for _ in range(ATTEMPTS):
            if self._child is not None and self._child.poll() is None:
                return self._child
            self._kill()
            child = self._child = _start()
            assert child.stdout
            with suppress(ValueError):
                if _READY in iter(child.stdout.readline, "") and not self._stopped:
                    return child
            self._kill()
            if self._stopped:
                break
        raise HiprecError(f"A worker process could not be started with {sys.executable}.")

    def _kill(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.kill()
            with suppress(OSError), child:  # Leaving the block closes the pipes and waits.
                pass


def lost(settings: Settings) -> Record:
    """The record of a run that killed every process that tried it."""
    return failure(
        settings, f"The process that computed this run died {ATTEMPTS} times. Is memory short?"
    )


def _start() -> "subprocess.Popen[str]":
    environment = {
        **os.environ,
        **dict.fromkeys(_THREAD_VARIABLES, "1"),
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    command = [sys.executable, "-P", "-c", _PROGRAM]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, encoding="utf-8")


def serve() -> None:
    """The child's main loop."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print must not reach the parent.
    batches: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(batches,), daemon=True).start()
    try:
        print("\n" + _READY, end="", file=answers, flush=True)
        while True:
            for record in compute(Batch(**json.loads(batches.get()))):
                print(json.dumps(record), file=answers, flush=True)
    except BrokenPipeError:
        os._exit(0)


def _listen(batches: "queue.SimpleQueue[str]") -> None:
    """The input ends when the parent does, however it dies, and so does this process."""
    for line in sys.stdin:
        if line.endswith("\n"):
            batches.put(line)
    os._exit(0)
