"""MATLAB's and Octave's files of variables."""

import numpy as np
import pytest
import scipy.io

import hiprec_rational as hr

W, H = np.array([0.5, 1, 2]), np.array([0.75 - 0.25j, 0.5 - 0.5j, 0.125j])


@pytest.fixture
def read(tmp_path):
    def read(variables, saving=None, **options):
        scipy.io.savemat(tmp_path / "data.mat", variables, **saving or {})
        return hr.read_samples(tmp_path / "data.mat", **options).evaluate(digits=30)

    return read


@pytest.mark.parametrize("saving", [{"oned_as": "column"}, {"do_compression": 1}, {"format": "4"}])
@pytest.mark.parametrize(
    "variables",
    [
        {"y": H, "x": W, "other": W},
        {"H": H, "w": W, "count": 3.0, "title": "run"},
        {"f": W, "S11": H},
        {"data": np.column_stack([W, H.real, H.imag])},
        {"data": np.column_stack([W, H])},
    ],
)
def test_variables(read, variables, saving):
    assert read(variables, saving) == (list(W), list(H))


def test_a_struct_and_picked_names(read):
    assert read({"run": {"freq": W, "Z": H}}) == (list(W), list(H))
    assert read({"a": W, "b": H, "c": W}, columns="a,b") == (list(W), list(H))
    with pytest.raises(hr.InputError, match=r"holds 'a', 'b'.*columns option"):
        read({"a": W, "b": H})


@pytest.mark.parametrize("shape", [(2, 4, 3), (3, 3, 3)])
def test_the_last_index_runs_over_the_frequencies(read, shape):
    response = np.arange(np.prod(shape), dtype=float).reshape(shape)
    x, y = read({"w": W, "H": response}, frequency_unit="rad/s")
    assert (x[1], y[1].tolist()) == (1j, response[:, :, 1].tolist())


def test_octave_text(tmp_path):
    (tmp_path / "data.mat").write_text(
        "# Created by Octave\n# name: x\n# type: matrix\n# rows: 1\n# columns: 3\n 0.5 1 2\n\n\n"
        "# name: y\n# type: complex matrix\n# rows: 1\n# columns: 3\n"
        " (0.75,-0.25) (0.5,-0.5) (0,0.125)\n"
    )
    assert hr.read_samples(tmp_path / "data.mat").evaluate(digits=30) == (list(W), list(H))


def test_refusals(read, tmp_path):
    read({"x": W, "y": H})
    path = tmp_path / "data.mat"
    for content, message in [(path.read_bytes()[:-9], "damaged"), (b"MATLAB 7.3 MAT-file", "-v7")]:
        path.write_bytes(content)
        with pytest.raises(hr.InputError, match=message):
            hr.read_samples(path)


def test_the_parts_may_be_arrays_of_their_own(read):
    assert read({"w": W, "re": H.real, "im": H.imag}, columns="w,re,im") == read({"x": W, "y": H})
