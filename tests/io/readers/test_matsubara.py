"""A Green's function read on the imaginary axis is continued from above, by every method."""

import cmath

import pytest

import hiprec_rational as hr


def semicircular(z):
    return 2 * (z - cmath.sqrt(z - 1) * cmath.sqrt(z + 1))


@pytest.mark.parametrize("method", [hr.loewner, hr.aaa, hr.least_squares])
def test_the_continuation_is_right_and_says_nothing_of_stability(tmp_path, method):
    values = {w: semicircular(1j * w) for w in ((2 * n + 1) * cmath.pi / 50 for n in range(40))}
    rows = "".join(f"{w!r} {g.real!r} {g.imag!r}\n" for w, g in values.items())
    (tmp_path / "green.dat").write_text(rows)
    fit = method(hr.read_samples(tmp_path / "green.dat", imaginary_axis=True))
    assert abs(fit("0.4+0.01i") - semicircular(0.4 + 0.01j)) < 1e-3
    assert "stab" not in str(fit.to_dict())


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [(-1, {"imaginary_axis": True}, "both sides"), (2, {"frequency_unit": "rad/s"}, "Matsubara")],
)
def test_samples_that_spoil_a_continuation_draw_a_warning(tmp_path, first, options, message):
    (tmp_path / "g.dat").write_text(f"# wn ReG ImG\n{first} 0 0.5\n1 0 -0.5\n3 0 -0.25\n")
    fit = hr.least_squares(hr.read_samples(tmp_path / "g.dat", **options), order=1)
    assert any(message in text for text in fit.warnings)
