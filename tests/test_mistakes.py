"""Slips in the Python interface, which must be refused and never misread."""

import numpy as np
import pytest

import hiprec_rational as hr

SAMPLES = hr.sample("exp(x)", hr.points.chebyshev(16))
R = hr.Rational([1], [2, 1], digits=20)


@pytest.mark.parametrize(
    "call",
    [
        lambda no: hr.loewner(SAMPLES, stable=no),
        lambda no: hr.loewner(SAMPLES, refit=no),
        lambda no: hr.aaa(SAMPLES, cleanup=no),
        lambda no: hr.iterate(SAMPLES, order=2, force=no),
        lambda no: hr.minimax("exp(x)", (0, 1), (1, 1), relative=no),
        lambda no: hr.certify(R, "exp(x)", relative=no),
        lambda no: hr.points.newman(8, origin=no),
        lambda no: hr.Samples([1j], [1], frequency_response=no),
    ],
)
def test_text_is_no_flag(call):
    with pytest.raises(hr.InputError, match="must be True or False"):
        call("no")


@pytest.mark.parametrize(
    "call",
    [
        hr.load,
        hr.read_samples,
        hr.load_sweep,
        lambda path: hr.save(R, path),
        lambda path: hr.export(R, "c", path),
        lambda path: hr.plot(R, file=path),
        lambda path: hr.sweep({"count": 8, "order": 2}, out=path),
    ],
)
def test_a_number_is_no_path(call):
    with pytest.raises(hr.InputError, match="name of a file"):
        call(3)


def test_descending_coefficients_are_not_read_backwards():
    with pytest.raises(hr.InputError, match="ascending"):
        hr.Rational(np.poly1d([1, 2]), [1], digits=20)
