"""The commands `eval` and `export`."""

import json
import runpy

import pytest
from click.testing import CliRunner

import hiprec_rational as hr
from hiprec_rational.cli.models import eval_command, export_command


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hr.save(hr.Rational([1], [2, 1], digits=30), "r.json")
    hr.save(hr.Rational([[[1, 2], [3, 4]]], [2, 1], digits=30), "matrix.json")


def run(command, line):
    return CliRunner().invoke(command, line.split(), catch_exceptions=False)


def test_points_need_no_double_dash():
    result = run(eval_command, "r.json -1 -1/2 -.5e1 -2 -2i -1-i -inf -pi/pi 1")
    assert result.stdout.split() == [
        "1", "0." + "6" * 29 + "7", "-0." + "3" * 30, "inf", "0.25+0.25i", "0.5+0.5i", "0", "1",
        "0." + "3" * 30,
    ]  # fmt: skip


def test_json_and_digits():
    output = json.loads(run(eval_command, "r.json --json -2i --digits 50 1").stdout)
    assert output["points"] == [["0", "-2"], "1"]
    assert output["values"] == [["0.25", "0.25"], "0." + "3" * 50]


def test_matrix_values():
    assert run(eval_command, "matrix.json 0").stdout == "[0.5, 1; 1.5, 2]\n"
    assert json.loads(run(eval_command, "matrix.json -1 --json").stdout)["values"] == [
        [["1", "2"], ["3", "4"]]
    ]


def test_points_from_a_file(tmp_path):
    (tmp_path / "x.txt").write_text("# Points\r\nx\r\n-1\r\n\r\n(0, 2)\r\n", encoding="utf-16")
    assert run(eval_command, "r.json 0 --points-from x.txt").stdout == "0.5\n1\n0.25-0.25i\n"
    (tmp_path / "x.txt").write_text("1\n2,5\n")
    with pytest.raises(hr.InputError, match="'2,5' at line 2"):
        run(eval_command, "r.json --points-from x.txt")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("r.json abc", "'abc' is not a number"),
        ("r.json 1e999999999999", "limit"),
        ("r.json 9**9**9**9", "limit"),
        ("r.json 1 --digits 1000000000", "limit"),
        ("absent.json 1", "Cannot read"),
    ],
)
def test_bad_input(line, message):
    with pytest.raises(hr.InputError, match=message):
        run(eval_command, line)


@pytest.mark.parametrize(
    ("command", "line", "message"),
    [
        (eval_command, "r.json", "one or more points"),
        (eval_command, "r.json 1 --jsn", "--jsn"),
        (export_command, "r.json --format npz", "needs --out"),
    ],
)
def test_bad_usage(command, line, message):
    result = run(command, line)
    assert result.exit_code == 2 and message in result.stderr


def test_export_reports_the_rounding_error_apart_from_the_code(tmp_path):
    result = run(export_command, "r.json --format python --name f --interval -1 pi")
    (tmp_path / "f.py").write_text(result.stdout)
    assert runpy.run_path("f.py")["f"](2.0) == 0.25
    assert "Rounding error" in result.stderr and "[-1, pi]" in result.stderr


def test_export_json(tmp_path):
    output = json.loads(run(export_command, "r.json --format mat --out r.mat --json").stdout)
    assert 0 < float(output["rounding_error"]) < 1e-15
    assert (tmp_path / "r.mat").read_bytes().startswith(b"MATLAB")
    assert json.loads(run(export_command, "r.json --format poles").stdout)["poles"] == ["-2"]


def test_horner_s_form_and_partial_fractions():
    result = run(export_command, "r.json --format c --form horner --domain [0,1]+[2,3]")
    assert "0x1.0000000000000p-1" in result.stdout and " ulp " in result.stderr
    lines = run(export_command, "r.json --format csv --digits 12").stdout.splitlines()
    assert lines[1:] == ["polynomial,0,,,0,0", "pole,1,-2,0,1,0"]
