import json
import shutil
import subprocess
import sys
from pathlib import Path

import mpmath
import psutil
import pytest

import hiprec_rational as hr
from hiprec_rational import progress
from hiprec_rational.methods import loewner

GRID = {"count": 32, "partition": ["alternating", "same"], "order": [4, 6, 8, 10], "digits": 25}
# No `__main__` guard: workers must not import the script.
SCRIPT = """
import json, sys, hiprec_rational as hr
hr.sweep(json.loads(sys.argv[1]), out=sys.argv[2], workers=1)
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    hr.sweep(GRID, out=folder, workers=0)
    return folder


@pytest.fixture
def copy(undisturbed, tmp_path):
    return shutil.copytree(undisturbed, tmp_path / "copy")


def start(tmp_path, grid, out):
    (tmp_path / "script.py").write_text(SCRIPT)
    return subprocess.Popen([sys.executable, tmp_path / "script.py", json.dumps(grid), out])


def test_each_method_gives_what_its_function_gives(tmp_path):
    samples = hr.sample("abs(x)", hr.points.newman(32))
    grid = {
        "method": ["loewner", "spectrum", "iterate", "aaa", "minimax", "newman"],
        "count": 32,
        "order": 6,
        "max_steps": 3,
        "digits": 25,
    }
    table = hr.sweep(grid, out=tmp_path, workers=0)
    fits = {
        "loewner": hr.loewner(samples, order=6, digits=25),
        "iterate": hr.iterate(samples, order=6, max_steps=3, digits=25),
        "aaa": hr.aaa(samples, degree=6, digits=25),
        "minimax": hr.minimax("abs(x)", (-1, 1), (6, 6), digits=25),
        "newman": hr.newman(6, digits=25),
    }
    for method, fit in fits.items():
        (run,) = table.where(method=method)
        assert run["max_error"] == fit.max_error
        assert run.fit.rational == fit.rational
        assert run.singular_values == list(getattr(fit, "singular_values", []))
        assert [s.max_error for s in run.history] == [
            s.max_error for s in getattr(fit, "history", [])
        ]
        assert run.versions["mpmath"] == mpmath.__version__
    (run,) = table.where(method="spectrum")
    assert run.singular_values == list(hr.spectrum(samples, digits=25).singular_values)
    with pytest.raises(hr.InputError, match="no model"):
        run.fit(0)


def test_orders_share_one_problem(tmp_path, monkeypatch):
    made, problem = [], loewner.loewner_problem
    monkeypatch.setattr(
        loewner, "loewner_problem", lambda *a, **k: made.append(k) or problem(*a, **k)
    )
    hr.sweep({"count": 16, "order": [2, 6, 4], "digits": 20}, out=tmp_path, workers=0)
    assert [options["reserve"] for options in made] == [6]


def test_a_rerun_computes_only_what_is_missing(copy):
    assert hr.sweep(GRID, out=copy, workers=0).computed == 0
    table = hr.sweep({**GRID, "order": [2, 4]}, out=copy, workers=0)
    assert (table.computed, len(table), len(hr.load_sweep(copy))) == (2, 4, 10)


def test_a_failure_is_recorded_and_the_others_go_on(tmp_path):
    grid = {"count": 16, "order": [2, 500, 4], "digits": 20}
    table = hr.sweep(grid, out=tmp_path, workers=0)
    assert table["status"] == ["ok", "failed", "ok"]
    assert "500" in table[1]["message"]
    assert hr.sweep(grid, out=tmp_path, workers=0).computed == 0
    assert hr.sweep(grid, out=tmp_path, workers=0, retry=True).computed == 1


def test_an_unforeseen_exception_fails_one_run(tmp_path, monkeypatch):
    monkeypatch.setattr("hiprec_rational.methods.newman.newman", lambda *_, **__: 1 / 0)
    table = hr.sweep({"method": ["newman", "minimax"], "order": 2}, out=tmp_path, workers=0)
    assert table["message"] == ["ZeroDivisionError: division by zero", None]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: b"[]",
        lambda data: b"\0" * len(data),
        lambda data: data.replace(b"0x", b"0x1", 1),
    ],
)
def test_a_damaged_record_is_computed_again(undisturbed, copy, stored, damage):
    path = min(copy.glob("runs/*.json"))
    path.write_bytes(damage(path.read_bytes()))
    assert (len(hr.load_sweep(copy)), hr.load_sweep(copy).damaged) == (7, 1)
    table = hr.sweep(GRID, out=copy, workers=0)
    assert (table.computed, table.damaged) == (1, 1)
    assert stored(copy) == stored(undisturbed)


def test_a_record_under_the_wrong_name_is_not_believed(copy):
    first, second, *_ = copy.glob("runs/*.json")
    shutil.copy(first, second)
    assert hr.load_sweep(copy).damaged == 1


@pytest.mark.parametrize("pattern", ["sweep-store.json", "runs/*.json"])
def test_a_newer_version_is_refused_and_left_alone(copy, pattern):
    path = min(copy.glob(pattern))
    newer = json.dumps({**json.loads(path.read_text()), "version": 2})
    path.write_text(newer)
    for call in (lambda: hr.sweep(GRID, out=copy, workers=0), lambda: hr.load_sweep(copy)):
        with pytest.raises(hr.InputError, match="store version 2"):
            call()
    assert path.read_text() == newer


def test_version_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "store-v1", tmp_path / "store")
    table = hr.sweep(folder / "grid.toml", out=folder, workers=0)
    assert (table.computed, len(table), len(hr.load_sweep(folder))) == (0, 7, 7)
    (best,) = table.where(method="minimax")
    with mpmath.workdps(30):
        assert abs(best["max_error"] / mpmath.mpf("8.501484704073829490297411e-3") - 1) < 1e-18
        assert abs(best.fit(0) - best["max_error"]) < 1e-18
    assert table["status"].count("failed") == 1
    assert table.where(method="spectrum")[0].singular_values
    assert table.where(method="iterate")[0].history[0].rational.order == 4


def test_a_killed_sweep_takes_its_worker_along_and_resumes(tmp_path, stored, wait_until):
    grid = {"count": 64, "order": {"from": 4, "to": 26, "step": 2}, "digits": 30}
    with start(tmp_path, grid, tmp_path / "killed") as process:
        wait_until(lambda: any(tmp_path.glob("killed/runs/*.json")))
        (worker,) = psutil.Process(process.pid).children()
        process.kill()
    wait_until(lambda: is_gone(worker))
    assert 0 < hr.sweep(grid, out=tmp_path / "killed", workers=0).computed < 12
    hr.sweep(grid, out=tmp_path / "whole", workers=0)
    assert stored(tmp_path / "killed") == stored(tmp_path / "whole")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_worker_is_replaced(tmp_path, undisturbed, stored):
    others = set(psutil.Process().children())
    seen = set()

    def kill_once(stages, detail):
        workers = set(psutil.Process().children()) - others
        seen.update(workers)
        if detail == "1 of 8 runs":
            workers.pop().kill()

    with progress.listening(kill_once):
        hr.sweep(GRID, out=tmp_path, workers=1)
    assert len(seen) == 2
    assert set(psutil.Process().children()) <= others
    assert stored(tmp_path) == stored(undisturbed)


def test_two_sweeps_share_a_folder(tmp_path, undisturbed, stored):
    processes = [start(tmp_path, GRID, tmp_path / "out") for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert stored(tmp_path / "out") == stored(undisturbed)
    assert len(list(tmp_path.glob("out/runs/*"))) == 8


def test_bad_places_and_options(tmp_path):
    (tmp_path / "file").write_text("")
    for options, message in [
        ({"out": tmp_path / "file"}, "Cannot make the folder"),
        ({"out": tmp_path, "workers": -1}, "workers must be at least 0"),
        ({"out": tmp_path, "workers": 2, "scheduler": "x"}, "not both"),
        ({"out": tmp_path / "out", "scheduler": 3}, "scheduler must be an address"),
    ]:
        with pytest.raises(hr.InputError, match=message):
            hr.sweep(GRID, **options)
    with pytest.raises(hr.InputError, match="holds no sweep"):
        hr.load_sweep(tmp_path)


def test_a_read_only_store_is_refused_before_any_run_but_can_be_read(tmp_path, monkeypatch):
    grid = {"method": "newman", "order": 4, "digits": 20}
    hr.sweep(grid, out=tmp_path, workers=0)
    (tmp_path / "runs").chmod(0o555)
    monkeypatch.setattr("hiprec_rational.studies.sweep.schedule.compute", pytest.fail)
    try:
        assert hr.sweep(grid, out=tmp_path, workers=0).computed == 0
        with pytest.raises(hr.InputError, match="read-only"):
            hr.sweep({**grid, "order": 5}, out=tmp_path, workers=0)
    finally:
        (tmp_path / "runs").chmod(0o755)
