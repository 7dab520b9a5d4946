"""Each export is run as its user would run it, and compared with the exact model."""

import csv
import ctypes
import json
import runpy
import shutil
import subprocess
from fractions import Fraction as F
from functools import cache

import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.signal

import hiprec_rational as hr
from hiprec_rational.io.export.factored import factored
from hiprec_rational.rational.function import core


def from_roots(roots):
    coefficients = np.array([F(1)])
    for root in roots:
        coefficients = np.convolve(coefficients, [-root, F(1)])
    return coefficients


def clustered(centre):
    """Zeros and poles on the line through `centre`, at distances from 1 down to 1e-15."""
    parts = []
    for offset in (3, 2):
        product = np.array([F(1)])
        for k in range(16):
            product = np.convolve(product, [centre**2 + F(offset, 100**k), -2 * centre, F(1)])
        parts.append(list(product))
    return parts


MODELS = {
    "runge": ([1], [1, 0, 25]),
    "zero": ([0], [1]),
    "constant": (["1/3"], [1]),
    "polynomial": ([1, -2, 0, "1/7"], [1]),
    "improper": ([1, 0, 0, 2, 1], [5, 2, 1]),
    "complex": ([1, "2i"], ["1-3i", "i", 1]),
    "triple pole": ([1, 1], list(from_roots([-2, -2, -2]))),
    "close poles": ([1], list(from_roots([-2, -2 - F(1, 10**20)]))),
    "cluster at 0": clustered(F(0)),
    "cluster at 1/3": clustered(F(1, 3)),
    "matrix": ([[[1, 0, 2], [0, 3, 1]], [[0, 0, 1], [1, 1, 1]], [[1, 0, 0], [0, 0, 0]]], [6, 2, 1]),
    "improper matrix": ([[[1], [2]], [[0], [1]], [[3], [0]], [[1], [1]]], [3, 1]),
    "complex matrix": ([[["i", 1]], [[2, "1-i"]]], [2, "3i", 1]),
}
_SCALES = np.geomspace(1e-17, 0.6, 23)
POINTS = np.concatenate([np.linspace(-1, 0.99, 23), _SCALES, -_SCALES, 1 / 3 + _SCALES])


@cache
def model(name):
    return hr.Rational(*MODELS[name], digits=40)


def horner(coefficients, x):
    return sum((c * x**k for k, c in enumerate(coefficients)), 0 * coefficients[0])


def deviation(r, evaluate, points=POINTS):
    """The largest error of `evaluate`, against mpmath at 700 digits, and the largest value."""
    gaps, sizes = [], []
    with mpmath.workdps(700):
        for x in points.tolist():
            exact = horner(r.numerator, mpmath.mpmathify(x)) / horner(
                r.denominator, mpmath.mpmathify(x)
            )
            exact = list(exact) if r.shape else [exact]
            gaps += [abs(a - b) for a, b in zip(np.ravel(evaluate(x)).tolist(), exact, strict=True)]
            sizes += map(abs, exact)
    assert not any(map(mpmath.isnan, gaps))
    return float(max(gaps)), float(max(sizes))


def transfer(system, x):
    e, a, b, c, d = (system[name] for name in "EABCD")
    return c @ np.linalg.solve(x * e - a, b) + d if a.size else d


def compiled(folder, r, function, is_complex):
    """The exported C function, through a wrapper that takes and gives plain doubles."""
    kind, size = "double complex" if is_complex else "double", int(np.prod(r.shape))
    call = f"{function}(x, (void *) v)" if r.shape else f"v[0] = {function}(x)"
    (folder / f"{function}_main.c").write_text(
        f'#include "f.c"\nvoid run(double re, double im, double complex *out) {{\n'
        f"{kind} x = re + im * I, v[{size}]; {call};\n"
        f"for (int k = 0; k < {size}; k++) out[k] = v[k]; }}\n"
    )
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC"]
    subprocess.run(
        ["gcc", *flags, f"{function}_main.c", "-o", f"{function}.so"], cwd=folder, check=True
    )
    library = ctypes.CDLL(str(folder / f"{function}.so"))

    def evaluate(x):
        out = np.zeros(size, dtype=complex)
        library.run(
            ctypes.c_double(x.real), ctypes.c_double(x.imag), out.ctypes.data_as(ctypes.c_void_p)
        )
        return out

    return evaluate


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize("name", MODELS)
def test_c_compiles_and_agrees_to_the_reported_error(tmp_path, name):
    r = model(name)
    result = hr.export(r, "c", tmp_path / "f.c", name="f")
    error, size = deviation(r, compiled(tmp_path, r, "f", not core(r).is_real))
    assert error <= result.rounding_error <= 1e-14 * size
    if core(r).is_real:
        error, size = deviation(r, compiled(tmp_path, r, "f_complex", True), POINTS[:9] + 0.7j)
        assert error <= 1e-14 * size


@pytest.mark.parametrize("name", MODELS)
def test_python_agrees_to_the_reported_error(tmp_path, name):
    r = model(name)
    result = hr.export(r, "python", tmp_path / "f.py")
    function = runpy.run_path(tmp_path / "f.py")["model"]
    error, size = deviation(r, function)
    assert error <= result.rounding_error <= 1e-14 * size
    one_by_one = np.array([function(x) for x in POINTS.tolist()])
    assert np.isrealobj(one_by_one) == core(r).is_real
    # What was measured is what was written.
    assert np.array_equal(one_by_one.ravel(), factored(r, 1.0).values(POINTS).ravel())
    np.testing.assert_allclose(np.moveaxis(function(POINTS), -1, 0), one_by_one, atol=1e-14 * size)
    assert deviation(r, function, POINTS[:3] + 0.7j)[0] <= 1e-13 * size


@pytest.mark.parametrize("name", MODELS)
def test_state_space_agrees_to_the_reported_error(tmp_path, name):
    r = model(name)
    result = hr.export(r, "npz", tmp_path / "f.npz")
    system = dict(np.load(tmp_path / "f.npz"))
    error, size = deviation(r, lambda x: transfer(system, x))
    assert error <= result.rounding_error == system["rounding_error"]
    assert all(np.isrealobj(system[key]) for key in "EABCD") == core(r).is_real
    # One double cannot place a pole within 1e-15 of 1/3, and the report must show it.
    assert (result.rounding_error > 1e-13 * size) == (name == "cluster at 1/3")


def test_mat_holds_the_same_matrices(tmp_path):
    for form in ("npz", "mat"):
        hr.export(model("matrix"), form, tmp_path / f"f.{form}")
    saved, expected = scipy.io.loadmat(tmp_path / "f.mat"), np.load(tmp_path / "f.npz")
    assert all(np.array_equal(saved[key], expected[key]) for key in "EABCD")


def test_rank_one_residues_give_a_minimal_system():
    y = [[[1 / F(k + 1), 2 / F(k + 2)], [3 / F(k + 1), 1 / F(k + 2)]] for k in range(1, 9)]
    fit = hr.loewner(hr.Samples(range(1, 9), y), order=2, digits=40)
    assert np.allclose(sorted(np.diag(hr.export(fit, "scipy").content.A)), [-2, -1])


def test_scipy_objects():
    r, w = model("runge"), np.array([0.1, 0.7])
    zpk = hr.export(r, "scipy-zpk").content
    np.testing.assert_allclose(scipy.signal.freqresp(zpk, w)[1], 1 / (1 - 25 * w**2))
    decay = hr.export(hr.Rational([1], [2, 1], digits=15), "scipy").content
    t, response = scipy.signal.impulse(decay, T=[0, 0.5, 1])
    np.testing.assert_allclose(response, np.exp(-2 * t))


@pytest.mark.parametrize("name", ["runge", "constant", "matrix", "improper", "improper matrix"])
def test_control_objects(name):
    pytest.importorskip("control")
    result = hr.export(model(name), "control")
    error, size = deviation(model(name), result.content)
    assert error <= result.rounding_error <= 1e-14 * size
    assert result.content.isctime(strict=True)


def numbers(data, is_matrix=False):
    """Nested decimal text as mpmath numbers. Complex ones are pairs at the deepest level."""

    def number(item):
        return mpmath.mpf(item) if isinstance(item, str) else mpmath.mpc(*item)

    if is_matrix:
        return [mpmath.matrix([list(map(number, row)) for row in value]) for value in data]
    return list(map(number, data))


def from_table(form, table, is_matrix, x):
    if form == "coefficients":
        above = horner(numbers(table["numerator"], is_matrix), x)
        return above / horner(numbers(table["denominator"]), x)
    if form == "poles":
        terms = zip(numbers(table["residues"], is_matrix), numbers(table["poles"]), strict=True)
        start = horner(numbers(table["polynomial_part"], is_matrix), x)
        return sum((residue / (x - pole) for residue, pole in terms), start)
    nodes, weights = numbers(table["nodes"]), numbers(table["weights"])
    terms = [weight / (x - node) for weight, node in zip(weights, nodes, strict=True)]
    values = numbers(table["values"], is_matrix)
    return sum((t * v for t, v in zip(terms, values, strict=True)), 0 * values[0]) / sum(terms)


@pytest.mark.parametrize("form", ["coefficients", "poles", "barycentric"])
@pytest.mark.parametrize("name", ["zero", "improper", "complex", "cluster at 0", "improper matrix"])
def test_tables_keep_the_precision(form, name):
    r = model(name)
    result = hr.export(r, form)
    assert result.rounding_error is None
    with mpmath.workdps(80):
        for x in ("0.377", "-3.1e-15"):
            value = from_table(form, json.loads(result.content), bool(r.shape), mpmath.mpf(x))
            assert mpmath.norm(value - r(x)) <= 1e-36 * mpmath.norm(r(x))


def test_aaa_exports_its_own_nodes():
    fit = hr.aaa(hr.Samples(range(1, 9), [F(k, k**3 + 2) for k in range(1, 9)]), digits=30)
    nodes = json.loads(hr.export(fit, "barycentric").content)["nodes"]
    assert list(map(int, nodes)) == list(fit.barycentric.nodes)


def test_frequencies_of_a_gigahertz_do_not_overflow(tmp_path):
    r = hr.Rational([10**440], list(from_roots([-k * 10**10 for k in range(1, 41)])), digits=20)
    result = hr.export(r, "python", tmp_path / "f.py", interval=(0, "inf"))
    error, size = deviation(r, runpy.run_path(tmp_path / "f.py")["model"], np.array([0, 3e9, 1e12]))
    assert error <= result.rounding_error <= 1e-14 * size
    ratio = hr.Rational(list(from_roots([10**10] * 40)), r.denominator, digits=20)
    assert "overflows" in hr.export(ratio, "scipy-zpk").warnings[0]


def test_warnings():
    with pytest.warns(hr.HiprecWarning, match="more than the fit's own"):
        hr.export(hr.minimax("exp(x)", (-1, 1), (8, 8), digits=40), "c")
    with pytest.warns(hr.HiprecWarning, match="pole at x = 0.5"):
        hr.export(hr.Rational([1], ["-0.5", 1], digits=20), "python")


def test_a_relative_error_is_not_compared_with_an_absolute_one():
    fit = hr.minimax("exp(x)", (50, 51), (2, 2), relative=True, digits=30)
    result = hr.export(fit, "c")
    assert result.rounding_error > fit.max_error and not result.warnings
    assert "weighted error" in result.content


def test_text_cannot_inject_code(tmp_path):
    def square(x):
        return x * x

    square.__name__ = 'f"""\nraise SystemExit # coding: utf-7 */ ??/ \\\n#error $name'
    fit = hr.loewner(hr.sample(square, range(-4, 5)), digits=30)
    for form, mark in (("python", "# "), ("c", "// ")):
        lines = hr.export(fit, form, tmp_path / f"f.{form}").content.splitlines()
        (line,) = (line for line in lines if "SystemExit" in line or "error  name" in line)
        assert line.startswith(mark) and not set(line[2:]) & set('\\?:"#')
    assert runpy.run_path(tmp_path / "f.python")["model"](3.0) == pytest.approx(9, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "name", ["f(){}", "f\n", "", "2f", "é", "_entry", "lambda", "int", "sqrtf", "I", 3]
)
def test_bad_names(name):
    with pytest.raises(hr.InputError, match="name"):
        hr.export(model("runge"), "c", name=name)


@pytest.mark.parametrize(
    ("r", "form", "message"),
    [
        (model("runge"), "fortran", "Unknown format"),
        ("abs(x)", "c", "Expected a fit"),
        (model("complex"), "sections", "real coefficients"),
        (model("improper"), "scipy", "grows at infinity"),
        (model("matrix"), "scipy-zpk", "scalar"),
        (model("complex"), "control", "only real"),
        *((hr.Rational([size], [2, 1], digits=20), form, "range of doubles")
          for size in ("1e400", "1e-400") for form in ("c", "npz", "scipy-zpk")),
    ],
)  # fmt: skip
def test_refusals(r, form, message):
    with pytest.raises(hr.InputError, match=message):
        hr.export(r, form)


@pytest.mark.parametrize(
    "name",
    ["ldexp", "remainder", "frexpl", "nextafterf", "lgamma_r", "cexpf128", "isnan", "time", "div",
     "signal", "strlen", "rand", "qsort", "fprintf", "read", "errno", "size_t", "M_PI", "EOF"],
)  # fmt: skip
def test_names_of_the_c_library(name):
    with pytest.raises(hr.InputError, match="standard librar"):
        hr.export(model("runge"), "c", name=name)


def test_a_library_name_is_refused_only_in_its_own_language():
    with pytest.raises(hr.InputError, match="standard librar"):
        hr.export(model("runge"), "python", name="math")
    assert "def rand(x)" in hr.export(model("runge"), "python", name="rand").content
    for name in ("math", "gain", "stress", "total", "H", "r", "isotherm", "exp_fit", "lowpass"):
        assert f"double {name}(double x)" in hr.export(model("runge"), "c", name=name).content


@pytest.mark.parametrize("form", ["scipy", "scipy-zpk"])
def test_scipy_is_right_or_draws_a_warning(form):
    with pytest.warns(hr.HiprecWarning, match="complex coefficients"):
        hr.export(hr.Rational([1j], [2 + 1j, 1], digits=20), form)
    assert not hr.export(hr.Rational([1, 1], [5, 2, 1], digits=20), form).warnings
    # SciPy's conversion of a state-space system to polynomials loses a small numerator.
    faint = hr.export(hr.Rational(["1e-20"], [2, 3, 1], digits=30), form)
    assert ("freqresp" in " ".join(faint.warnings)) == (form == "scipy")


def test_an_object_has_no_file(tmp_path):
    with pytest.raises(hr.InputError, match="Python object"):
        hr.export(model("runge"), "scipy", tmp_path / "f")


def test_a_multiple_pole_is_not_passed_off_as_residues():
    table = json.loads(hr.export(model("triple pole"), "poles").content)
    assert (table["powers"], table["coefficients"]) == ([1, 2, 3], ["0", "1", "-1"])
    assert "residues" not in table


def from_line(line, x):
    cell = {key: mpmath.mpf(text) for key, text in line.items() if text and key != "kind"}
    if "b0" in cell:
        above = cell["b0"] + cell.get("b1", 0) * x
        below = horner([cell.get(key, 0) for key in ("a0", "a1", "a2")], x)
    else:
        above = mpmath.mpc(cell["coefficient_real"], cell["coefficient_imag"])
        below = x - mpmath.mpc(cell.get("pole_real", 0), cell.get("pole_imag", 0))
    return above * (x if line["kind"] == "polynomial" else 1 / below) ** cell["power"]


@pytest.mark.parametrize("form", ["csv", "sections"])
@pytest.mark.parametrize("name", ["improper", "triple pole", "close poles", "matrix"])
def test_the_lines_of_a_csv_add_up_to_the_model(form, name):
    r = model(name)
    with mpmath.workdps(120):
        x, total = mpmath.mpf("0.377"), mpmath.zeros(*(r.shape or (1, 1)))
        for line in csv.DictReader(hr.export(r, form).content.splitlines()):
            total[int(line.get("row", 1)) - 1, int(line.get("column", 1)) - 1] += from_line(line, x)
        assert mpmath.norm(total - r(x)) <= 1e-40 * mpmath.norm(r(x))


def test_digits_of_partial_fractions():
    r = hr.Rational([1], [-2, 0, 1], digits=20)
    assert json.loads(hr.export(r, "poles", digits=8).content)["poles"][1] == "1.4142136"
    with pytest.raises(hr.InputError, match="digits is for"):
        hr.export(r, "c", digits=8)
