"""Words in a header that change what the numbers mean: each is obeyed, or the file is refused."""

import cmath
import math

import numpy as np
import pytest

import hiprec_rational as hr

FREQUENCIES = [1, 2, 4]
VALUES = [0.8 - 0.4j, 0.5 - 0.5j, 0.2 - 0.4j]


def decibels(z):
    return 20 * math.log10(abs(z))


def degrees(z):
    return math.degrees(cmath.phase(z))


def parts(z):
    return z.real, z.imag


@pytest.fixture
def read(tmp_path):
    def read(header, columns=parts, separator=",", unit="rad/s"):
        rows = (map(repr, (w, *columns(z))) for w, z in zip(FREQUENCIES, VALUES, strict=True))
        path = tmp_path / "table.txt"
        path.write_text("\n".join([header, *map(separator.join, rows)]), encoding="utf-8")
        return hr.read_samples(path, frequency_unit=unit)

    return read


def assert_is_twin(samples):
    x, y = samples.evaluate(digits=20)
    assert list(map(complex, x)) == [1j * w for w in FREQUENCIES]
    assert list(map(complex, y)) == pytest.approx(VALUES, rel=1e-14, abs=0)


def warnings_of(samples):
    with pytest.warns(hr.HiprecWarning):
        return " ".join(hr.loewner(samples, order=1, digits=20).warnings)


@pytest.mark.parametrize("unit", ["dBV", "dBm", "dBuV", "dBµV", "dBFS", "dBOhm", "dBΩ", "decibel"])
def test_decibels_against_any_reference(read, unit):
    assert_is_twin(read(f"w,Amplitude ({unit}),Phase (deg)", lambda z: (decibels(z), degrees(z))))


@pytest.mark.parametrize(
    "name", ["neg. Phase / °", "Negative phase (deg)", "Phase lag (deg)", "−Phase (°)"]
)
def test_a_negated_phase(read, name):
    assert_is_twin(read(f"w,Z (Ω),{name}", lambda z: (abs(z), -degrees(z))))


@pytest.mark.parametrize("name", ["Phase (-180..180 deg)", "Phase V(neg) (deg)", "theta(deg)"])
def test_a_phase_that_only_looks_negated(read, name):
    assert_is_twin(read(f"w,R (V),{name}", lambda z: (abs(z), degrees(z))))


@pytest.mark.parametrize("name", ["Im Z (neg)", "Im(-Z)", "Negative Im Z", "minus_Im_Z"])
def test_a_negated_imaginary_part(read, name):
    assert_is_twin(read(f"w,Re Z,{name}", lambda z: (z.real, -z.imag)))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_loss_under_either_convention(read, sign):
    header = "w,Insertion loss (dB),Phase (deg)"
    assert_is_twin(read(header, lambda z: (sign * decibels(z), degrees(z))))


@pytest.mark.parametrize("names", ["I,Q", "X (V),Y (V)", "G (S),B (S)", "Re Z (Ohm),Im Z (Ω)"])
def test_pairs_of_parts(read, names):
    assert_is_twin(read(f"freq,{names}"))


def test_the_bars_of_a_modulus_are_no_separator(read):
    header = "# w [rad/s] |Z| [Ohm] phi [deg]"
    assert_is_twin(read(header, lambda z: (abs(z), degrees(z)), " "))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("log(Freq/Hz),Re Z,Im Z", "logarithms"),
        ("log10(f/Hz),Re Z,Im Z", "logarithms"),
        ("log_freq,Re Z,Im Z", "logarithms"),
        ("w,Re Z (Ohm),Im Z (mOhm)", "different units"),
        ("w,Z'/kOhm,Z''/Ohm", "different units"),
        ("w,mag,Phase/pi (rad)", "not in degrees or radians"),
        ("w,Rs (Ohm),Phase (deg)", "not a real and an imaginary part"),
    ],
)
def test_scales_that_cannot_be_obeyed_are_refused(read, header, cause):
    with pytest.raises(hr.InputError, match=cause):
        read(header)


def test_omega_read_in_hertz_gets_a_warning(read):
    assert "was read in hz" in warnings_of(read("omega,Re H,Im H", unit="hz"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",0,1\n1,0.5,-0.5\n2,0.2,-0.4\n3,0.1,-0.3\n", "left out as row numbers"),
        ("3 2\n0.5 0.8\n1.0 0.5\n2.0 0.2\n", "the table's size"),
    ],
)
def test_whole_numbers_of_doubtful_meaning_get_a_warning(tmp_path, text, words):
    (tmp_path / "table.txt").write_text(text)
    assert words in warnings_of(hr.read_samples(tmp_path / "table.txt"))


def test_arrays_of_magnitude_and_phase(tmp_path):
    path, options = tmp_path / "bode.npz", {"columns": "w,mag,phase", "frequency_unit": "rad/s"}
    np.savez(path, w=FREQUENCIES, mag=[[np.abs(VALUES)]], phase=np.angle(VALUES, deg=True))
    assert_is_twin(hr.read_samples(path, polar="deg", **options))
    with pytest.raises(hr.InputError, match="polar option"):
        hr.read_samples(path, **options)
    with pytest.raises(hr.InputError, match="needs x, magnitude and phase"):
        hr.read_samples(path, polar="deg", columns="w,mag")
