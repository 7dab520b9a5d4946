"""A user's type checker sees the real signatures."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import hiprec_rational as hr

USE = """
import hiprec_rational as hr

samples = hr.sample("abs(x)", hr.points.newman(8))
hr.loewner(samples, ordr=3)
reveal_type(hr.loewner(samples, order=3).rational)
hr.linalg.svdvals([[1]], digts=3)
"""


def test_mypy_knows_the_keywords_and_the_results(tmp_path):
    pytest.importorskip("mypy")
    root = Path(hr.__file__).parents[1]
    (tmp_path / "use.py").write_text(USE)
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "use.py"],
        cwd=root,  # For the settings, and the cache that the lint run has left.
        env=os.environ | {"MYPYPATH": str(root)},
        capture_output=True,
        text=True,
    )
    assert 'Unexpected keyword argument "ordr"' in done.stdout
    assert 'Unexpected keyword argument "digts"' in done.stdout
    assert 'Revealed type is "hiprec_rational.rational.function.Rational"' in done.stdout
