import json
import time
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stored():
    """Everything that a store holds of its runs, but for the times."""

    def read(folder):
        records = (json.loads(p.read_text())["record"] for p in Path(folder).glob("runs/*.json"))
        return {json.dumps(r["settings"]): r.get("result") or r["error"] for r in records}

    return read


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return value

    return wait
