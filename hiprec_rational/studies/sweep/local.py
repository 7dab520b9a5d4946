"""Batches on this machine: one single-threaded process for each core."""

import os
import queue
import threading
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

from hiprec_rational.studies.sweep.grid import Batch
from hiprec_rational.studies.sweep.runs import Record
from hiprec_rational.studies.sweep.worker import Worker

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def available_cores() -> int:
    """The cores that this process may use: a batch system or a container may allow it few."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):  # Without a quota, the file is absent or says "max".
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return max(1, min(cores or 1, quota // period))
    return cores or 1


def compute_locally(batches: list[Batch], count: int) -> Generator[Record, None, None]:
    """Records, as `count` workers finish them."""
    waiting = iter(batches)  # The threads share it, so each batch goes to one of them.
    finished: queue.SimpleQueue[Record | Exception] = queue.SimpleQueue()
    closing = threading.Event()

    def feed(worker: Worker) -> None:
        try:
            for batch in waiting:
                if closing.is_set():
                    return
                for record in worker.compute(batch):
                    finished.put(record)
        except Exception as error:
            finished.put(error)

    workers = [Worker() for _ in range(min(count, len(batches)))]
    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in range(sum(len(batch.runs) for batch in batches)):
            outcome = finished.get()
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome
    finally:
        closing.set()
        for worker in workers:
            worker.stop()
