"""The table of methods drives the command line, sweeps and compare."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hiprec_rational as hr
from hiprec_rational.cli.methods import method_commands
from hiprec_rational.methods.table import METHODS
from hiprec_rational.studies.sweep.grid import read_grid
from hiprec_rational.studies.sweep.keys import KEYS

TOY_METHOD = """
import hiprec_rational as hr
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.measure import measure
from hiprec_rational.problem.target import Target

def constant(samples, *, shift="0", force=False, digits=None, backend="fast", verify=15):
    def run(digits):
        target, r = Target.of(samples), hr.Rational([shift], [1], digits=digits)
        errors = measure(r, target, target.table())
        return hr.Fit(method="constant", backend=backend, digits=digits, rational=r, **errors)

    return run_method(run, digits=digits, backend=backend, verify=verify)
"""
TOY_USES = """
import contextlib, io, json, pathlib
from hiprec_rational.methods.options import Option
from hiprec_rational.methods.table import METHODS, Method

shift = Option("shift", "tolerance", "The constant.")
METHODS["constant"] = Method("constant", "toy:constant", "A toy.", ("points", "data"), (shift,))

import hiprec_rational as hr
from hiprec_rational.cli.main import main

def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(line.split())
    return json.loads(out.getvalue())

printed = command("constant --count 8 --shift 1/4 --json --save m.json --plot m.png")
assert float(printed["max_error"]) == hr.load("m.json").max_error == 0.75
assert pathlib.Path("m.png").stat().st_size > 1000
assert float(command("compare constant --shift 1/4 --json")["double_error_measured"]) == 0.75
table = hr.sweep({"method": "constant", "count": 8, "shift": [0.25, 0.5]}, out="s", workers=0)
assert table["max_error"] == [0.75, 0.5]
"""


def test_one_row_gives_a_command_sweeps_compare_saving_and_plots(tmp_path):
    (tmp_path / "toy.py").write_text(TOY_METHOD)
    path = os.pathsep.join([str(tmp_path), str(Path(hr.__file__).parents[1])])
    done = subprocess.run(
        [sys.executable, "-c", TOY_USES],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_the_options_are_the_functions_keywords(method):
    declared = {option.python_name for option in method.keywords}
    parameters = list(inspect.signature(method.load()).parameters)
    python_only = {"samples", "function", "interval", "left", "right"}
    assert declared == set(parameters) - python_only


def test_sweeps_accept_every_option_of_the_commands():
    for command in method_commands():
        for name in {option.name for option in command.params} - {"json", "plot", "save"}:
            assert command.name in KEYS[name].methods


def test_a_key_may_be_spelt_as_its_flag():
    flags = {"method": "aaa", "degree": [2, 3], "count": 8, "no_origin": True, "no_cleanup": True}
    keys = {"method": "aaa", "order": [2, 3], "count": 8, "origin": False, "cleanup": False}
    assert read_grid(flags) == read_grid(keys)
    runs = read_grid({"method": "minimax", "type": [[2, 2], [4, 0]]})
    assert [(run.get("numerator_degree"), run["order"]) for run in runs] == [(None, 2), (4, 0)]
    with pytest.raises(hr.InputError, match="same key"):
        read_grid({"method": "newman", "n": 4, "order": 4})


def test_a_sweep_over_data_notices_new_contents(tmp_path):
    file = tmp_path / "data.csv"
    grid = {"data": file, "order": 1, "refit": [False, True], "digits": 20}
    for pole in (2, 3):
        file.write_text("".join(f"{x},1/{x + pole}\n" for x in range(8)))
        table = hr.sweep(grid, out=tmp_path / "runs", workers=0)
        assert table.computed == 2
        assert all(abs(run.fit.rational.poles()[0] + pole) < 1e-12 for run in table)
    assert hr.sweep(grid, out=tmp_path / "runs", workers=0).computed == 0
    with pytest.raises(hr.InputError, match="No run uses count"):
        read_grid(grid | {"count": 8})


def test_a_sweep_proves_its_errors(tmp_path):
    (run,) = hr.sweep({"method": "newman", "n": 5, "certify": True}, out=tmp_path, workers=0)
    assert float(run["proved_lower"]) == float(run["max_error"]) == float(run["proved_upper"])
