import pytest

from hiprec_rational import HiprecError
from hiprec_rational.studies.sweep import local, worker
from hiprec_rational.studies.sweep.grid import Batch
from hiprec_rational.studies.sweep.local import compute_locally

# Speaks the worker's protocol, reports its environment, and dies on the run that asks for it.
STAND_IN = """
import json, os, sys
print("ready", flush=True)
for line in sys.stdin:
    for settings in json.loads(line)["runs"]:
        if settings["fatal"]:
            print('{"half a li', end="", flush=True)
            os._exit(1)
        print(json.dumps({"threads": os.environ["OPENBLAS_NUM_THREADS"]}), flush=True)
"""


def test_a_run_that_kills_its_process_fails_alone(monkeypatch):
    monkeypatch.setattr(worker, "_PROGRAM", STAND_IN)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    batch = Batch(({"fatal": False}, {"fatal": True}, {"fatal": False}), None)
    first, second, third = compute_locally([batch], 2)
    assert first == third == {"threads": "1"}
    assert "died 3 times" in second["error"]


def test_a_worker_that_cannot_start_is_an_error_and_not_a_failed_run(monkeypatch):
    monkeypatch.setattr(worker, "_PROGRAM", "pass")
    with pytest.raises(HiprecError, match="could not be started"):
        list(compute_locally([Batch(({},), None)], 1))


@pytest.mark.parametrize(("quota", "cores"), [("max 100", 8), ("250 100", 2), ("50 100", 1)])
def test_a_container_limits_the_default_workers(tmp_path, monkeypatch, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(local, "_CPU_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(local.os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert local.available_cores() == cores
