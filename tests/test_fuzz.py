"""A short run of the fuzzer, and a check that it would notice each kind of failure."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parent.parent / "scripts" / "fuzz.py"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="The fuzzer forks.")


def test_random_cases_give_results_or_our_errors_and_a_run_resumes(tmp_path):
    log = tmp_path / "fuzz.jsonl"
    for stop in ("520", "650"):  # These seeds are quick, and each call gives some result.
        command = [sys.executable, SCRIPT, "500", stop, "--log", log]
        run = subprocess.run(command, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
    records = [json.loads(line) for line in log.read_text().splitlines()]
    assert [record["seed"] for record in records] == list(range(500, 650))
    fuzz = runpy.run_path(str(SCRIPT))
    answered = {fuzz["case"](r["seed"])[0] for r in records if r["outcome"] == "result"}
    assert answered == set(fuzz["SHARES"])


def test_aborts_tracebacks_and_hangs_are_noticed():
    program = f"""
import os, runpy
records = runpy.run_path({str(SCRIPT)!r})["records"]
faults = [os.abort, lambda: 1 / 0, lambda: sum(iter(int, 1)), lambda: "fine"]
records.__globals__["run"] = lambda seed: faults[seed]()
print(*(record["outcome"] for record in records(range(4), 0.2)))
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout.split() == ["abort", "traceback", "hang", "result"], run.stderr
