"""Touchstone files, against values worked out by hand and against scikit-rf's own reading."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import hiprec_rational as hr

touchstone = pytest.importorskip("skrf.io.touchstone")
skrf = pytest.importorskip("skrf")

INSTALLED = Path(skrf.__file__).parent / "data"
ROWS = "1.5 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8\n2.5 1 2 3 4 5 6 7 8\n"
TWO_PORT = "! A comment\n# MHz S RI R 50\n" + ROWS
VALUES = [
    [["0.1+0.2i", "0.5+0.6i"], ["0.3+0.4i", "0.7+0.8i"]],
    [[1 + 2j, 5 + 6j], [3 + 4j, 7 + 8j]],
]
VERSION_2 = "[Version] 2.0\n# MHz S RI\n[Number of Ports] 2\n{}\n[Network Data]\n{}[End]\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="network.s2p", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return hr.read_samples(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        TWO_PORT,
        TWO_PORT.encode("utf-16"),
        TWO_PORT.replace("\n", "\r"),
        TWO_PORT.replace(".", ","),
        TWO_PORT.replace("0.1", "1D-1").replace("0.8\n", "0.8 ! first\n\n"),
        TWO_PORT.replace("MHz S RI R 50", "r 75 ri mhz"),
        TWO_PORT.replace("0.4 ", "0.4\n  "),
        TWO_PORT + "! Noise\n1.5 0.7 0.6 69 0.4\n2.5 2.7 0.5 -33 0.4\n",
        VERSION_2.format("[Two-Port Data Order] 21_12\n[Reference]\n50 75", ROWS),
    ],
)
def test_two_port_is_read_exactly(read, content):
    samples, expected = read(content), hr.Samples(["1.5e6i", "2.5e6i"], VALUES)
    assert samples._y.tolist() == expected._y.tolist()
    assert list(samples._x) == list(expected._x)
    assert complex(samples.evaluate(digits=20)[0][0]) == pytest.approx(
        3e6j * np.pi, rel=1e-15, abs=0
    )
    assert samples._frequency_response


def test_version_2_orders(read):
    by_rows = read(VERSION_2.format("[Two-Port Data Order] 12_21", ROWS), "network.ts")
    assert by_rows.evaluate(digits=15)[1][1].tolist() == [[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]]
    for half in ("Upper", "Lower"):
        content = VERSION_2.format(f"[Matrix Format] {half}", "1 1 0 2 0 3 0\n")
        assert read(content, "network.txt").evaluate(digits=15)[1][0].tolist() == [[1, 2], [2, 3]]


def test_polar_formats(read):
    for content in ("# Hz S MA\n1 0.1 90\n", "# Hz S DB\n1 -20 90\n", "#\n1 0.1 90\n"):
        (value,) = read(content, "one.S1P").evaluate(digits=20)[1]
        assert abs(value - 0.1j) < 1e-16


def test_descending_frequencies_are_not_noise(read):
    assert len(read("# Hz S RI\n" + "".join(reversed(ROWS.splitlines(keepends=True))))) == 2


def test_caveats(read):
    impedance = read("# Hz Z RI R 50\n1 2 3\n", "one.s1p")
    assert impedance.evaluate(digits=15)[1] == [2 + 3j]
    assert "normalised" in impedance._warnings[0]
    long = read(f"# Hz S RI\n1 0.{'123' * 10} 0.{'321' * 10}\n", "one.s1p")
    assert "30 digits" in long._warnings[0]
    assert long._accuracy == 16


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS, "no option line"),
        ("# MHz S RI\n", "no rows"),
        (TWO_PORT.replace("RI", "XY"), "Line 2: 'xy'"),
        (TWO_PORT.replace("0.3", "O.3"), "Line 3"),
        (TWO_PORT.replace("0.3", "1e999999999999"), "Line 3.*limit"),
        (TWO_PORT.replace("0.3", "1e-400"), "Line 3.*limit"),
        (TWO_PORT[:-3], "line 4 has 8 numbers"),
        (TWO_PORT[:-9], "line 4 has 5 numbers"),
        ("# MHz S RI\n1 2 3\n2 3 4\n3 4 5\n", "line 2 has 3 numbers, but one for 2 port"),
        (VERSION_2.format("[Number of Frequencies] 3", ROWS), "announces 3 frequencies"),
        (pickle.dumps({"s": 1}), "not text"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(hr.InputError, match=message):
        read(content)


def test_options_must_agree_with_the_file(read):
    assert len(read(TWO_PORT, frequency_unit="mhz")) == 2
    with pytest.raises(hr.InputError, match="in mhz, not in ghz"):
        read(TWO_PORT, frequency_unit="ghz")
    with pytest.raises(hr.InputError, match="no columns"):
        read(TWO_PORT, columns="1,2")


@pytest.mark.parametrize("name", ["ring slot.s2p", "ring slot measured.s1p", "tee.s3p"])
def test_real_files(name):
    expected, samples = touchstone.Touchstone(INSTALLED / name), hr.read_samples(INSTALLED / name)
    x, y = samples.evaluate(digits=20)
    values = np.array([v.tolist() if hasattr(v, "rows") else [[v]] for v in y], dtype=complex)
    np.testing.assert_allclose(np.array(x, dtype=complex), 2j * np.pi * expected.f, rtol=1e-15)
    np.testing.assert_allclose(values, expected.s, rtol=1e-15)


@pytest.mark.parametrize("name", ["ring slot.s2p", "ring slot measured.s1p", "tee.s3p"])
def test_the_option_line_marks_the_format_under_any_name(read, name):
    network = skrf.Network(INSTALLED / name)[:5]
    twin = read(network.write_touchstone(return_string=True, form="db"), "twin" + name[-4:])
    for write_z0 in (False, True):
        text = network.write_touchstone(return_string=True, form="db", write_z0=write_z0)
        assert read(text, "network.txt").evaluate(digits=20) == twin.evaluate(digits=20)


def test_a_header_of_units_is_no_option_line(read):
    assert read("# Hz dB\n1 -20\n", "gain.txt").evaluate(digits=15) == ([1], [-20])
