"""AAA on frequency responses and matrix values."""

from pathlib import Path

import mpmath
import pytest

import hiprec_rational as hr


def response(function, frequencies):
    with mpmath.workdps(80):
        s = [mpmath.mpc(0, omega) for omega in frequencies]
        return hr.Samples(s, [function(point) for point in s], frequency_response=True)


def assert_real_realization(fit, s):
    system = fit.realization
    parts = (system.E, system.A, system.B, system.C)
    assert all(isinstance(entry, mpmath.mpf) for part in parts for entry in part)
    with mpmath.workdps(60):
        value = system.C * mpmath.inverse(s * system.E - system.A) * system.B
        assert mpmath.norm(value - fit(s), 1) < 1e-12


@pytest.mark.parametrize("backend", ["fast", "mpmath", "float64"])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    ("function", "order"),
    [
        (lambda s: 2 + 1 / (s + 1), 1),
        (lambda s: 1 / (s * s + s + 1), 2),
        (lambda s: mpmath.matrix([[1 / (s + 1), 2], [1 / (s * s + s + 4), s / (s + 1)]]), 3),
    ],
)
def test_a_real_system_is_recovered(backend, first, function, order):
    fit = hr.aaa(response(function, range(first, 9)), digits=20, backend=backend)
    assert fit.order == order and fit.max_error < 1e-12
    assert all(isinstance(c, mpmath.mpf) for c in fit.rational.denominator)
    assert_real_realization(fit, mpmath.mpc(1, 2))


@pytest.mark.parametrize("degree", [0, 3, 4])
def test_odd_and_even_degrees_agree_across_back_ends(degree):
    samples = response(lambda s: 1 / mpmath.sqrt(s + 1), range(1, 13))
    fast, slow = (hr.aaa(samples, degree=degree, digits=30, backend=b) for b in ("fast", "mpmath"))
    assert fast.order == degree and abs(fast.max_error / slow.max_error - 1) < 1e-14


def test_lawson_keeps_a_model_real():
    samples = response(lambda s: 1 / mpmath.sqrt(s + 1), range(1, 21))
    plain, improved = (hr.aaa(samples, degree=4, lawson=steps, digits=20) for steps in (0, 5))
    assert improved.max_error < 0.8 * plain.max_error
    assert_real_realization(improved, mpmath.mpc(1, 2))


def test_values_that_are_not_conjugate_are_reported():
    samples = hr.Samples(["i", "-i", "2i"], [1, 2, 3], frequency_response=True)
    assert any("not real" in sentence for sentence in hr.aaa(samples, digits=20).warnings)


def test_a_two_port_file_is_as_good_as_pymors_loewner_model():
    data = Path(pytest.importorskip("skrf").__file__).parent / "data"
    fit = hr.aaa(hr.read_samples(data / "ring slot.s2p"), degree=6, digits=20)
    assert fit.order == 6 and fit.rms_error < 7.74e-5
