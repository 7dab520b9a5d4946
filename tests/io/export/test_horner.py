"""The exported kernels are run, and their ulps are measured again with mpmath."""

import ctypes
import math
import runpy
import shutil
import subprocess

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr
from hiprec_rational.io.export.horner import horner_forms

MODELS = {
    "constant": ([3], [7]),
    "monomial": ([0, 0, 0, 3], [1]),
    "sparse": ([2, 0, 0, "1/3", 1], [1]),
    "sine": ([0, 1, 0, "-1/6", 0, "1/120"], [1]),
    "tangent": ([0, 15, 0, -1], [15, 0, -6]),
    "exponential": ([12, 6, 1], [12, -6, 1]),
    "runge": ([1], [1, 0, 25]),
    "pole at 0": ([3, 0, 1], [0, 2, 1]),
    "reciprocal square": ([3], [0, 0, 1]),
}
POINTS = np.random.default_rng(1).uniform(0.25, 1, 200)


@pytest.fixture(autouse=True)
def few_probes(monkeypatch):
    monkeypatch.setattr("hiprec_rational.io.export.probes._HARD_PROBES", 100)
    monkeypatch.setattr("hiprec_rational.io.export.probes._SCREENED_PROBES", 20_000)
    monkeypatch.setattr("hiprec_rational.io.export.probes._EVEN_PROBES", 100)


def ulps(values, exact):
    with mpmath.workdps(40):
        pairs = zip(values, map(exact, POINTS.tolist()), strict=True)
        return max(float(abs(value - true)) / math.ulp(float(true)) for value, true in pairs)


@pytest.mark.parametrize("name", MODELS)
def test_both_languages_do_what_was_measured(tmp_path, name):
    r = hr.Rational(*MODELS[name], digits=30)
    result = hr.export(r, "python", tmp_path / "f.py", form="horner", interval=(0.25, 1))
    values = runpy.run_path(tmp_path / "f.py")["model"](POINTS)
    assert any(np.array_equal(values, form.values(POINTS)) for form in horner_forms(r))
    assert 0.5 * result.ulps <= ulps(values, r) <= 1.05 * result.ulps < 4
    assert ("x * x\n" in result.content) == (name in ("sine", "tangent", "runge"))
    if not shutil.which("gcc"):
        return
    hr.export(r, "c", tmp_path / "f.c", form="horner", interval=(0.25, 1))
    flags = "-std=c99 -pedantic -Wall -Wextra -Werror -O2 -shared -fPIC f.c -o f.so"
    subprocess.run(["gcc", *flags.split()], cwd=tmp_path, check=True)
    function = ctypes.CDLL(str(tmp_path / "f.so")).model
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double]
    assert list(map(function, POINTS)) == values.tolist()


def test_ulps_include_the_fit_s_own_error():
    fit = hr.minimax("exp(x)", (0, "1/2"), (3, 3), relative=True, digits=25)
    result = hr.export(fit, "c", form="horner")
    assert result.rounding_ulps < 4
    assert 2**52 * fit.max_error < result.ulps < 2**53 * fit.max_error
    in_doubles = hr.minimax(math.exp, (0, 1), (1, 1), digits=20)
    assert hr.export(in_doubles, "c", form="horner").ulps is None


def test_cancellation_draws_a_warning():
    r = hr.Rational([-1, 1], [1], digits=20) ** 8 + "1e-9"
    with pytest.warns(hr.HiprecWarning, match="terms cancel"):
        hr.export(r, "c", form="horner", interval=(0, 2))


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        (["i"], {}, "real coefficients"),
        (["1e400"], {}, "range of doubles"),
        ([1], {"interval": "circle(0, 1)"}, "takes real x"),
        ([1], {"format": "npz"}, "c and python"),
        ([1], {"form": "estrin"}, "Unknown form"),
    ],
)
def test_refusals(p, options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.export(hr.Rational(p, [2, 1], digits=20), **{"format": "c", "form": "horner"} | options)
