"""Against a real scheduler and two workers, each in a process and a folder of its own."""

import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

import hiprec_rational as hr
from hiprec_rational import progress
from hiprec_rational.studies.sweep import cluster as on_cluster

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, wait_until):
    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        folder = tmp_path_factory.mktemp("node")
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return processes[-1]

    processes = []
    contact = tmp_path_factory.mktemp("contact") / "scheduler.json"
    try:
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = {
            name: start("worker", address, "--name", name, "--nthreads", "2", "--no-nanny")
            for name in ("first", "second")
        }
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield SimpleNamespace(
                address=address, client=client, workers=workers, scheduler=scheduler
            )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_200_digits_are_the_same_everywhere(cluster, tmp_path, stored):
    grid = {
        "method": ["loewner", "aaa", "minimax"],
        "function": "abs(x)*exp(x)",
        "count": 24,
        "order": 5,
        "digits": [200, 20],  # Side by side in one Dask worker, they must not share a precision.
    }
    ways = {"here": {"workers": 0}, "local": {"workers": 2}, "dask": {"scheduler": cluster.address}}
    tables = {name: hr.sweep(grid, out=tmp_path / name, **way) for name, way in ways.items()}
    assert stored(tmp_path / "here") == stored(tmp_path / "local") == stored(tmp_path / "dask")
    assert set(tables["dask"]["status"]) == {"ok"}
    fit = hr.loewner(hr.sample(grid["function"], hr.points.newman(24)), order=5, digits=200)
    run = tables["dask"][0]
    assert (run["max_error"], run.fit.rational) == (fit.max_error, fit.rational)
    assert run.singular_values == list(fit.singular_values)
    assert run.singular_values[0].man.bit_length() > 640


def test_another_version_on_the_cluster_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(on_cluster, "__version__", "0.0.0")
    with pytest.raises(hr.HiprecError, match=r"A worker has hiprec-rational .* not 0\.0\.0"):
        hr.sweep({"method": "newman", "order": 4}, out=tmp_path, scheduler=cluster.client)


def test_losing_a_worker_changes_nothing(cluster, tmp_path, stored):
    grid = {"count": 64, "order": {"from": 4, "to": 26, "step": 2}, "digits": 30}

    def kill_the_busy_one(stages, detail):
        if detail == "1 of 12 runs":
            (address,) = (a for a, tasks in cluster.client.processing().items() if tasks)
            name = cluster.client.scheduler_info()["workers"][address]["name"]
            cluster.workers.pop(name).kill()

    with progress.listening(kill_the_busy_one):
        hr.sweep(grid, out=tmp_path / "dask", scheduler=cluster.client)
    assert len(cluster.workers) == 1
    hr.sweep(grid, out=tmp_path / "here", workers=0)
    assert stored(tmp_path / "dask") == stored(tmp_path / "here")


def test_losing_the_scheduler_keeps_what_is_finished(cluster, tmp_path):
    def kill(stages, detail):
        if detail == "1 of 12 runs":
            cluster.scheduler.kill()

    grid = {"count": 64, "order": {"from": 4, "to": 26, "step": 2}, "digits": 30}
    with progress.listening(kill), pytest.raises(hr.HiprecError, match="again to resume"):
        hr.sweep(grid, out=tmp_path, scheduler=cluster.address)
    assert len(hr.load_sweep(tmp_path)) >= 1


def test_no_scheduler_at_the_address(tmp_path, monkeypatch):
    monkeypatch.setattr(on_cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent, pytest.raises(hr.InputError, match="No Dask scheduler"):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        hr.sweep({"method": "newman", "order": 4}, out=tmp_path, scheduler=address)
