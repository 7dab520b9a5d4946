"""A sweep from start to end: find what the store lacks, compute it, and store each run at once."""

from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike
from hiprec_rational.limits import check_integer
from hiprec_rational.progress import report, stage
from hiprec_rational.studies.sweep.cluster import compute_on_cluster
from hiprec_rational.studies.sweep.grid import Batch, Settings, batches, read_grid
from hiprec_rational.studies.sweep.local import available_cores, compute_locally
from hiprec_rational.studies.sweep.runs import Record, compute
from hiprec_rational.studies.sweep.store import Store, run_id
from hiprec_rational.studies.sweep.table import Run, SweepTable, in_order

MAX_WORKERS = 1024  # More than any one machine has cores, so a larger count is a slip.
# Where a run leaves them open, its work is guessed from these. They only order the batches.
_TYPICAL_ORDER, _TYPICAL_STEPS, _TYPICAL_DIGITS = 100, 25, 40


def sweep(
    grid: PathLike | Mapping[str, Any],
    *,
    out: PathLike,
    workers: int | None = None,
    scheduler: Any = None,
    retry: bool = False,
) -> SweepTable:
    """Run every combination in a grid that a folder does not hold yet.

    Each run is stored as it finishes, so a sweep that was stopped resumes where it was. A run that
    fails is recorded, and the others go on. The digits are the same wherever a run is computed.

    Args:
        grid: A TOML file, or a dict with the same keys.
        out: The folder that stores the runs.
        workers: The number of local processes: by default one a core, and 0 to compute in this one.
        scheduler: In their place, the address of a Dask scheduler, or a Dask client or cluster.
        retry: Compute the runs that failed before again.

    Returns:
        A `SweepTable` of the grid's runs.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     table = sweep({"method": "minimax", "order": [2, 4]}, out=folder, workers=0)
    >>> [f"{error:.6e}" for error in table["max_error"]]
    ['4.368901e-02', '8.501485e-03']
    """
    if workers is not None:
        workers = check_integer("workers", workers, 0, MAX_WORKERS)
        if scheduler is not None:
            raise InputError("Give workers or scheduler, not both: a cluster has its own workers.")
    runs = read_grid(grid)
    store = Store(out, create=True)
    identities = [run_id(settings) for settings in runs]
    found = {key: Run(record) for key in identities if (record := store.get(key))}
    damaged = sum(key not in found and store.has(key) for key in identities)
    done = {key: run for key, run in found.items() if not retry or run["status"] == "ok"}
    reused = len(done)
    store.check_writable(key for key in identities if key not in done)
    work = _unfinished(runs, done)
    with stage("sweep"), closing(_records(work, workers, scheduler)) as records:
        report(f"{len(done)} of {len(runs)} runs")
        for record in records:
            store.put(record)
            done[run_id(record["settings"])] = Run(record)
            report(f"{len(done)} of {len(runs)} runs")
    ordered = [done[key] for key in identities]
    return SweepTable(ordered, computed=len(runs) - reused, damaged=damaged)


def load_sweep(folder: PathLike) -> SweepTable:
    """Every sound run that the folder holds, sorted by its settings.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = sweep({"method": "newman", "order": [9, 5]}, out=folder, workers=0)
    ...     load_sweep(folder)["order"]
    [5, 9]
    """
    store = Store(folder)
    identities = store.identities()
    runs = [Run(record) for key in identities if (record := store.get(key))]
    return SweepTable(in_order(runs), damaged=len(identities) - len(runs))


def _unfinished(runs: list[Settings], done: Mapping[str, Run]) -> list[Batch]:
    """The batches with runs left, the largest first, so that no worker ends on a long one."""
    left = (
        replace(batch, runs=tuple(run for run in batch.runs if run_id(run) not in done))
        for batch in batches(runs)
    )
    return sorted((batch for batch in left if batch.runs), key=_size, reverse=True)


def _size(batch: Batch) -> float:
    """A rough guess at the work: entries of the matrix times digits, for each step or order."""
    first, order = batch.runs[0], batch.reserve or _TYPICAL_ORDER
    steps = first.get("max_steps", _TYPICAL_STEPS) if first["method"] == "iterate" else 0
    fits = len(batch.runs) + steps
    return first.get("count", order) * order * first.get("digits", _TYPICAL_DIGITS) * fits**0.5


def _records(
    work: list[Batch], workers: int | None, scheduler: Any
) -> Generator[Record, None, None]:
    if not work:
        return
    if scheduler is not None:
        yield from compute_on_cluster(work, scheduler)
    elif workers == 0:
        for batch in work:
            yield from compute(batch)
    else:
        yield from compute_locally(work, workers or available_cores())
