import csv
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from hiprec_rational.cli.studies import paper_command, sweep_command
from hiprec_rational.studies.paper.report import PARTS


def test_sweep_prints_exports_and_resumes(tmp_path):
    (tmp_path / "grid.toml").write_text("count = 256\norder = [54, 999]\ndigits = 30")
    out = tmp_path / "runs"
    arguments = [str(tmp_path / "grid.toml"), "--out", str(out), "--workers", "0"]
    files = ["--csv", str(out / "table.csv"), "--plot", str(out / "plot.png")]
    first = CliRunner().invoke(sweep_command, arguments + files, catch_exceptions=False)
    assert "1.6486235e-6" in first.stdout
    assert first.stderr.startswith("2 computed, 0 from the store, 1 failed.")
    assert (out / "plot.png").read_bytes().startswith(b"\x89PNG")
    with open(out / "table.csv", encoding="utf-8") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["ok", "failed"]
    second = json.loads(CliRunner().invoke(sweep_command, [*arguments, "--json"]).stdout)
    assert (second["computed"], second["failed"]) == (0, 1)
    assert second["runs"][0]["max_error"].startswith("1.6486235095")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweep", "misspelt.toml"], "Unknown key 'oder'. Did you mean 'order'?"),
        (["sweep", "good.toml", "--plot", "plot.txt"], "must end in one of"),
        (["paper", "--only", "order21"], "Did you mean 'order210'?"),
    ],
)
def test_bad_input_is_one_line_before_anything_runs(tmp_path, arguments, message):
    (tmp_path / "misspelt.toml").write_text("count = 8\noder = 2")
    (tmp_path / "good.toml").write_text("count = 8\norder = 2")
    command = [sys.executable, "-m", "hiprec_rational", *arguments, "--out", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert not list(tmp_path.glob("out/runs/*"))


def test_the_help_names_every_part():
    words = CliRunner().invoke(paper_command, ["--help"]).stdout.replace(",", " ").replace(".", " ")
    assert set(PARTS) <= set(words.split())
