"""NumPy archives: their keys and types, and the guards against pickles and oversize arrays."""

import contextlib
import io
import zipfile

import numpy as np
import pytest

import hiprec_rational as hr


@pytest.fixture
def read(tmp_path):
    def read(options=None, **arrays):
        np.savez_compressed(tmp_path / "data.npz", **arrays)
        return hr.read_samples(tmp_path / "data.npz", **options or {})

    return read


def test_doubles_are_exact_and_hold_16_digits(read):
    samples = read(x=[0.1, 2j], y=[0.3, 4])
    assert samples.evaluate(digits=40) == ([0.1, 2j], [0.3, 4])
    assert samples._accuracy == 16
    assert read(x=[1], y=np.float32([0.1]))._accuracy == 7


@pytest.mark.parametrize("kind", ["U", "S"])
def test_text_keeps_every_digit(read, kind):
    y = ["0." + "142857" * 10, "0." + "285714" * 10]
    samples = read(x=np.array(["1/3", "2i"], kind), y=np.array(y, kind))
    assert samples.evaluate(digits=80) == hr.Samples(["1/3", "2i"], y).evaluate(digits=80)
    assert (samples._accuracy, samples._warnings) == (60, ())


def test_matrices_frequencies_and_derivatives(read):
    y = np.arange(12).reshape(2, 3, 2)
    samples = read({"frequency_unit": "rad/s"}, frequency=[1, 2], y=y, derivatives=-y)
    x, values = samples.evaluate(digits=15)
    assert (x, values[1].tolist()) == ([1j, 2j], y[1].tolist())
    assert samples._slopes.tolist() == (-y).tolist()


def test_columns_pick_keys(read):
    samples = read({"columns": "s,H"}, s=[[1], [2]], H=[3, 4], other=np.array([None]))
    assert samples.evaluate(digits=15) == ([1, 2], [3, 4])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": [1], "b": [2]}, "holds 'a', 'b'"),
        ({"x": [1], "y": np.array([{}], dtype=object)}, "pickled objects are never loaded"),
        ({"x": [1, 2], "y": [1, 2, 3]}, "shape"),
        ({"x": 1, "y": 2}, "vector"),
        ({"x": [], "y": []}, "shape"),
        ({"x": [1, np.nan], "y": [1, 2]}, "index 1"),
        ({"x": ["1e999999999999"], "y": [1]}, "In 'x'.*limit"),
        ({"frequency": [1], "y": [1]}, "frequency unit"),
        ({"x": [1], "y": [1], "derivatives": [1, 2]}, "derivatives"),
    ],
)
def test_refusals(read, arrays, message):
    with pytest.raises(hr.InputError, match=message):
        read(**arrays)


def test_a_huge_array_is_refused_by_its_header(tmp_path):
    header = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3}
    np.lib.format.write_array_header_1_0(header, description)
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue())
        archive.writestr("y.npy", header.getvalue())
    with pytest.raises(hr.InputError, match="limit"):
        hr.read_samples(tmp_path / "huge.npz")


@pytest.mark.parametrize("write", [np.savez, np.savez_compressed])
def test_damage_is_never_misread(tmp_path, write):
    path = tmp_path / "data.npz"
    write(path, x=[1, 2], y=[3, 4])
    whole = path.read_bytes()
    for place in range(0, len(whole), 2):
        for content in (whole[:place], whole[:place] + b"\x0e" + whole[place + 1 :]):
            path.write_bytes(content)
            with contextlib.suppress(hr.InputError):
                assert hr.read_samples(path).evaluate(digits=15) == ([1, 2], [3, 4])
