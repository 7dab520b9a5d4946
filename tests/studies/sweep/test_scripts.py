import runpy
from pathlib import Path

import pytest

from hiprec_rational.studies.sweep.grid import read_grid

SCRIPTS = Path(__file__).parents[3] / "scripts"


@pytest.mark.parametrize(("name", "runs"), [("precision", 60), ("order", 48), ("count", 30)])
def test_the_ready_files_are_valid(name, runs):
    assert len(read_grid(SCRIPTS / "sweeps" / f"{name}.toml")) == runs


@pytest.mark.parametrize(
    ("name", "grid", "printed"),
    [
        ("precision", {"count": 32, "order": 10, "digits": [15, 30]}, "error at 30 digits"),
        ("order", {"method": "minimax", "order": [4, 10], "digits": 20}, "2.971  2.6896e-04"),
        ("count", {"count": [16, 32], "order": 8, "digits": 20}, "newman"),
    ],
)
def test_the_scripts_run(tmp_path, capsys, name, grid, printed):
    runpy.run_path(str(SCRIPTS / f"sweep_{name}.py"))["main"](tmp_path, grid)
    assert printed in capsys.readouterr().out
    assert (tmp_path / f"{name}.csv").exists() and (tmp_path / f"{name}.png").exists()
