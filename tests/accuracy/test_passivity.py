"""Passivity, against closed forms and scikit-rf's test by Hamiltonian eigenvalues."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import hiprec_rational as hr


def ends(numerator, denominator):
    found = hr.passivity(hr.Rational(numerator, denominator, digits=30))
    assert found.passive == (found.stable and not found.violations)
    return [float(end) for band in found.violations for end in band]


@pytest.mark.parametrize(
    ("numerator", "denominator", "expected"),
    [
        ([2], [1, 1], [0, 3**0.5]),
        ([0, 2], [1, 1], [3**-0.5, math.inf]),
        ([0, "1/2"], [1], [2, math.inf]),
        ([4], [1, 2, 1], [0, 3**0.5]),  # A double pole.
        ([2], [1 - 5j, 1], [5 - 3**0.5, 5 + 3**0.5]),
        ([1, -1], [1, 1], []),  # Lossless.
        (["1/2"], [1], []),
        ([[[0, 2], ["1/2", 0]]], [1, 1], [0, 3**0.5]),
        ([[["0.8", "0.8"], [0, 0]]], [1], [0, math.inf]),  # No entry exceeds 1.
    ],
)
def test_closed_forms(numerator, denominator, expected):
    assert ends(numerator, denominator) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_narrow_and_slight_violation():
    low, high = ends([0, "1.0001e-6"], [49, "1e-6", 1])
    assert low < 7 < high
    assert high - low == pytest.approx(1e-6 * math.sqrt(1.0001**2 - 1), rel=1e-3, abs=0)


def test_an_unstable_model_is_not_passive():
    found = hr.passivity(hr.Rational(["1/2"], [-1, 1], digits=20))
    assert (found.passive, found.violations, str(found)) == (False, [], "no: it is unstable")


def test_scikit_rf_finds_the_same_bands():
    skrf = pytest.importorskip("skrf")
    from skrf.vectorFitting import VectorFitting

    path = Path(skrf.__file__).parent / "data" / "ring slot.s2p"
    fit = hr.least_squares(hr.read_samples(path), order=3, digits=20)
    r, peer = fit.rational, VectorFitting(skrf.Network(path))
    upper = [k for k, pole in enumerate(r.poles()) if pole.imag >= 0]
    peer.poles = np.array([complex(r.poles()[k]) for k in upper])
    peer.residues = np.array([list(map(complex, r.residues()[k])) for k in upper]).T
    peer.constant_coeff = np.array([float(entry) for entry in r.polynomial_part()[0]])
    peer.proportional_coeff = np.zeros(4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = peer.passivity_test()
    assert len(expected)
    np.testing.assert_allclose(np.array(hr.passivity(fit).violations_hz, float), expected, 1e-4)


@pytest.mark.parametrize("method", [hr.loewner, hr.aaa, hr.least_squares])
@pytest.mark.parametrize("gain", [0.5, 2])
def test_a_fit_to_s_parameters_reports_it(tmp_path, method, gain):
    values = {f: gain / (1 + 1j * f) for f in range(2, 10)}
    rows = "".join(f"{f} {z.real!r} {z.imag!r}\n" for f, z in values.items())
    (tmp_path / "port.s1p").write_text("# Hz S RI R 50\n" + rows)
    fit = method(hr.read_samples(tmp_path / "port.s1p"), tol=1e-10, digits=30)
    hr.save(fit, tmp_path / "model.json")
    for report in (fit.to_dict(), hr.load(tmp_path / "model.json").to_dict()):
        assert report["passive"] == (gain < 1) == ("not passive" not in str(report["warnings"]))
        bands = np.array(report["passivity_violations_hz"], float).ravel()
        assert bands == pytest.approx([0, 3**0.5] * (gain > 1), rel=1e-7, abs=0)


def test_the_text_has_the_digits_that_show_a_slight_or_narrow_violation():
    assert "peaks at 1.000001," in str(hr.passivity(hr.Rational(["1.000001"], [1, 1], digits=20)))
    narrow = hr.Rational([0, 2002], [10**20, 2000, 1], digits=30)
    assert "from 1591549423.8 to 1591549438 Hz" in str(hr.passivity(narrow))
