"""Batches on a Dask cluster. Records come back through the scheduler, so no disk is shared."""

import json
import secrets
import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hiprec_rational import __version__
from hiprec_rational.errors import HiprecError, InputError, import_extra
from hiprec_rational.progress import report
from hiprec_rational.studies.sweep.grid import Batch
from hiprec_rational.studies.sweep.runs import Record
from hiprec_rational.studies.sweep.store import run_id
from hiprec_rational.studies.sweep.worker import Worker

_CONNECT_SECONDS = 10  # A scheduler that is up answers far sooner, and a wrong address fails early.
_POLL_SECONDS = 0.5  # How soon a failed task or a lost scheduler is noticed.

_of_thread = threading.local()


def compute_on_cluster(batches: list[Batch], scheduler: Any) -> Generator[Record, None, None]:
    """Records, as the cluster finishes them. Dask gives a lost worker's batch to another."""
    distributed = import_extra("distributed", "dask")
    missing = {run_id(settings) for batch in batches for settings in batch.runs}
    with _connected(distributed, scheduler) as client:
        name = f"hiprec-rational-{secrets.token_hex(8)}"
        channel = distributed.Queue(name, client=client)
        futures = [
            client.submit(_task, batch, name, __version__, key=f"{name}-{index}", priority=-index)
            for index, batch in enumerate(batches)
        ]
        try:
            while missing:
                record = _receive(client, channel, futures)
                # A batch that is run again repeats what its lost worker had sent.
                if (identity := run_id(record["settings"])) in missing:
                    missing.remove(identity)
                    yield record
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel(futures)
                    channel.close()


@contextmanager
def _connected(distributed: Any, scheduler: Any) -> Iterator[Any]:
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not (scheduler and isinstance(scheduler, str)) and not hasattr(scheduler, "scheduler_comm"):
        raise InputError(
            f"scheduler must be an address, a Dask client or a cluster, not {scheduler!r:.60}."
        )
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}.") from error
    with client:
        yield client


def _receive(client: Any, channel: Any, futures: list[Any]) -> Record:
    """The next record. A failure of the cluster is raised once all earlier records are in."""
    while True:
        broken = [future for future in futures if future.status in ("error", "cancelled")]
        try:
            if client.status != "running":
                raise ConnectionError
            try:
                return json.loads(channel.get(timeout=_POLL_SECONDS))
            except TimeoutError:
                if not client.nthreads():
                    report("waiting for a Dask worker")
        except OSError as error:
            raise _interrupted("The connection to the Dask scheduler was lost") from error
        if broken:
            cause = broken[0].exception() if broken[0].status == "error" else "it was cancelled"
            raise _interrupted(f"A task failed on the Dask cluster ({str(cause).rstrip('.')})")


def _interrupted(cause: str) -> HiprecError:
    return HiprecError(f"{cause}. Finished runs are stored: run the sweep again to resume.")


def _task(batch: Batch, name: str, version: str) -> None:
    """Runs on a Dask worker, which hands the batch to a child process of the task's thread.

    The precision of mpmath and FLINT is process-wide, so two threads of one worker cannot compute
    side by side. FLINT also holds the GIL, which would silence the worker's heartbeat.
    """
    if version != __version__:
        raise HiprecError(f"A worker has hiprec-rational {__version__}, not {version}.")
    distributed = import_extra("distributed", "dask")
    channel = distributed.Queue(name, client=distributed.get_client())
    worker = _of_thread.__dict__.setdefault("worker", Worker())
    try:
        for record in worker.compute(batch):
            channel.put(json.dumps(record))
    except BaseException:
        # The child is still at work on this batch, and its answers would pass for the next one's.
        _of_thread.__dict__.pop("worker").stop()
        raise
