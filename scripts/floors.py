"""Run the quick tests with every dependency at the lowest version that pyproject.toml allows.

    python scripts/floors.py                  # The quick tests, in .venv-floors.
    python scripts/floors.py -- tests -x      # Any other arguments for pytest.

Run it with the oldest Python that the project supports. It fails if a floor cannot be installed.
"""

import argparse
import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Extras for developers, which promise no versions to users.
UNBOUNDED_EXTRAS = ("all", "test", "lint", "docs", "benchmark")
# The docstrings' examples run every method. The rest are the tests that lean on each dependency.
QUICK_TESTS = [
    "hiprec_rational",
    "tests/arithmetic",
    "tests/expressions/test_evaluation.py",
    "tests/linalg/products",
    "tests/cli",
    "tests/io",
    "tests/studies/plots",
    "tests/studies/sweep/test_cluster.py",
]


def floors():
    """A pin for each dependency that a user may install."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    optional = [item for name in extras if name not in UNBOUNDED_EXTRAS for item in extras[name]]
    requirements = [*project["dependencies"], *optional]
    if unbounded := [item for item in requirements if ">=" not in item]:
        sys.exit(f"These declare no floor: {', '.join(unbounded)}")
    return [item.replace(">=", "==") for item in requirements]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--venv", type=Path, default=ROOT / ".venv-floors", help="Where to install."
    )
    parser.add_argument("tests", nargs="*", default=QUICK_TESTS, help="Arguments for pytest.")
    options = parser.parse_args()
    scripts = options.venv.resolve() / "bin"
    if not (scripts / "pip").exists():
        venv.create(options.venv, with_pip=True)
    pins = floors()
    print(*pins, flush=True)
    install = ["pip", "install", "--quiet", "--editable", ".[test]", *pins]
    path = f"{scripts}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    for command in (install, ["pytest", "--quiet", *options.tests]):
        run = subprocess.run([scripts / "python", "-m", *command], cwd=ROOT, env=environment)
        if run.returncode:
            sys.exit(run.returncode)


if __name__ == "__main__":
    main()
