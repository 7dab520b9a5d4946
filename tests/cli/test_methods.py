"""The method commands, as a user runs them."""

import json
import os
import subprocess
import sys

import mpmath
import pytest

import hiprec_rational as hr
from hiprec_rational.cli.main import main
from hiprec_rational.linalg.backends.interface import BACKENDS
from hiprec_rational.methods.iterate import RULES
from hiprec_rational.methods.table import METHODS
from hiprec_rational.problem.partition import PARTITIONS
from hiprec_rational.problem.points import KINDS

MODULE = [sys.executable, "-m", "hiprec_rational"]


@pytest.fixture
def run(capsys):
    def call(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more)])
        return stop.value.code, *capsys.readouterr()

    return call


def test_the_headline():
    line = "loewner --points newman --count 2048 --partition alternating --order 210 --digits 60"
    done = subprocess.run([*MODULE, *line.split(), "--json"], capture_output=True, check=True)
    result = json.loads(done.stdout)
    assert (result["order"], result["warnings"], done.stderr) == (210, [], b"")
    assert float(result["max_error"]) == pytest.approx(4.2928906320e-11, rel=1e-9, abs=0)
    assert len(result["poles"]) == len(result["residues"]) == 210
    # From Eigen's BDCSVD on MPFR.
    expected = {
        0: "650.80609650363035453383325595298603",
        209: "7.4545784395850763566689760518285887e-12",
    }
    with mpmath.workdps(60):
        for k, value in expected.items():
            assert abs(mpmath.mpf(result["singular_values"][k]) / mpmath.mpf(value) - 1) < 1e-33


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (
            "loewner --count 32 --tol 1e-3 --endpoints",
            "singular_values max_error_inside verified_digits",
        ),
        (
            "spectrum --points zolotarev --count 16 --inner 1/100 --partition hermite",
            "singular_values",
        ),
        ("iterate --points linspace --count 16 --no-origin --order 4 --max-steps 2", "history"),
        ("aaa --function exp(x) --interval -pi 2 --degree 3 --lawson 2 --no-cleanup", "history"),
        ("minimax --function exp(-x) --interval 0 inf --type 2 2", "alternation_points"),
        ("newman --n 6 --certify", "enclosure max_error_at poles residues"),
        ("compare loewner --count 32 --order 8", "double double_error_true singular_values_agree"),
    ],
)
def test_each_command_prints_a_summary_or_json(run, line, keys):
    status, out, _ = run(line, "--json")
    result = json.loads(out, parse_float=lambda text: pytest.fail(f"{text} is not a string"))
    assert status == 0 and {"method", "backend", "digits", "warnings", *keys.split()} <= set(result)
    status, out, _ = run(line)
    assert status == 0 and "digits" in out


@pytest.mark.parametrize("goal", ["--tol 1e-25", "--points chebyshev --count 80 --degree 24"])
def test_an_automatic_precision_is_a_plain_integer(run, tmp_path, goal):
    status, out, _ = run(f"aaa --function exp(x) {goal} --json --save", tmp_path / "model.json")
    assert status == 0 and json.loads(out)["digits"] == hr.load(tmp_path / "model.json").digits > 40


def test_stahls_value_stands_beside_the_error_of_abs_alone(run):
    assert "3.8775e-04" in run("loewner --count 32 --order 10 --digits 20")[1]
    assert "Stahl" not in run("loewner --count 32 --order 10 --digits 20 --function x*abs(x)")[1]


def test_data_in_and_a_saved_model_and_a_plot_out(run, tmp_path):
    table, model, figure = tmp_path / "data.csv", tmp_path / "model.json", tmp_path / "fit.png"
    table.write_text("".join(f"{k},1/{k + 2}\n" for k in range(8)))
    status, out, _ = run(
        "loewner --digits 30 --json --data", table, "--save", model, "--plot", figure
    )
    assert status == 0 and float(json.loads(out)["rms_error"]) < 1e-28
    assert abs(hr.load(model).rational.poles()[0] + 2) < 1e-27 and figure.stat().st_size


def test_warnings_go_to_standard_error_and_into_the_json(run):
    status, out, err = run("loewner --count 64 --order 30 --digits 8 --force --json")
    sentences = json.loads(out)["warnings"]
    assert status == 0 and sentences and err == "".join(f"Warning: {s}\n" for s in sentences)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("loewner --count 255 --order 4", 2, "must be even"),
        ("loewner --count 16 --order 40", 2, "above the rank"),
        ("loewner --count 256 --order 88 --digits 10", 1, "Try"),
        ("loewner --function foo(x) --order 4", 2, "foo"),
        ("loewner --function __import__('os') --order 4", 2, "__import__"),
        ("loewner --function 9**9**9**9 --order 4", 2, "limit"),
        ("loewner --order 4 --digits 1000000000", 2, "limit"),
        ("loewner --order 4 --count 1000000000", 2, "limit"),
        ("loewner --order 4 --interval 1 -1", 2, "empty"),
        ("loewner --order 4 --interval 0 inf", 2, "finite interval"),
        ("loewner --order 4 --function sqrt(x)", 2, "no finite value"),
        ("loewner --order 4 --save no/such/folder.json", 2, "does not exist"),
        ("loewner --data missing.csv", 2, "Cannot read"),
        ("loewner --data missing.csv --count 4", 2, "--count does not apply"),
        ("loewner --frequency-unit hz", 2, "needs --data"),
        ("loewner --ordr 4", 2, "--order"),
        ("minimax", 2, "--type"),
    ],
)
def test_a_failure_is_one_line(run, line, status, message):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (status, "", 1)
    assert err.startswith("Error: ") and message in err


def test_help_loads_no_numerical_library():
    script = "import sys, hiprec_rational.cli.main; print({'numpy', 'mpmath'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"set()"


def test_a_plain_minimax_does_not_load_scipy():
    script = "import sys, hiprec_rational as hr; hr.minimax('exp(x)', (0, 1), (3, 3)); "
    script += "print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"


def test_the_choices_are_the_librarys():
    """They are spelt out in the options, so that --help imports nothing."""
    offered = {option.key: set(option.choices) for option in METHODS["iterate"].all_options}
    known = {"points": KINDS, "backend": BACKENDS, "rule": RULES, "partition": PARTITIONS}
    assert all(offered[name] == set(values) for name, values in known.items())


def test_a_legacy_code_page_does_not_lose_the_result():
    done = subprocess.run(
        [*MODULE, "newman", "--n", "4"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert done.returncode == 0 and b"max error" in done.stdout


def test_progress_shows_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr("hiprec_rational.cli.terminal._QUIET_SECONDS", -1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "20 digits: elimination" in run("spectrum --count 16 --digits 20")[2]
