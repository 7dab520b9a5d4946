from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.studies.sweep.grid import batches, read_grid


def from_toml(tmp_path, text):
    (tmp_path / "grid.toml").write_text(text, encoding="utf-8")
    return read_grid(tmp_path / "grid.toml")


def test_every_combination_appears_once(tmp_path):
    runs = from_toml(
        tmp_path,
        """
        points = ["newman", "chebyshev"]
        count = 16
        order = [{ from = 2, to = 6, step = 2 }, 4, 7]
        digits = [20, "auto"]
        """,
    )
    assert [(run["points"], run.get("digits"), run["order"]) for run in runs] == [
        (kind, digits, order)
        for kind in ("newman", "chebyshev")
        for digits in (20, None)
        for order in (2, 4, 6, 7)
    ]


def test_a_key_multiplies_only_the_runs_that_it_applies_to():
    grid = {
        "method": ["loewner", "aaa", "minimax"],
        "count": [8, 16],
        "partition": ["same", "split"],
        "order": 2,
    }
    methods = [run["method"] for run in read_grid(grid)]
    assert [methods.count(name) for name in grid["method"]] == [4, 2, 1]


def test_float64_runs_once_whatever_the_digits():
    runs = read_grid({"count": 8, "order": 2, "backend": ["fast", "float64"], "digits": [20, 30]})
    assert [run.get("digits") for run in runs] == [20, 30, None]


def test_aaa_without_points_chooses_its_own():
    (run,) = read_grid({"method": "aaa", "tol": 1e-5})
    assert "points" not in run


def test_grid_tables_share_the_keys_above_them(tmp_path):
    runs = from_toml(
        tmp_path,
        """\N{BYTE ORDER MARK}count = 8
        order = 2
        [[grid]]
        order = 3
        [[grid]]
        method = "minimax"
        interval = [[0, 1], [0.1, "pi"], [0, inf]]
        """,
    )
    assert [run["order"] for run in runs] == [3, 2, 2, 2]
    assert [run["interval"][1] for run in runs] == ["1", "1", "pi", "inf"]


def test_decimals_stay_exact_and_have_one_spelling(tmp_path):
    runs = from_toml(tmp_path, 'count = 8\ntol = [1e-400, 0.000_1, "1.0E-4", "1/10000", "1/3"]')
    assert [run["tol"] for run in runs] == ["1e-400", "1e-4", "1/3"]
    runs = read_grid({"count": np.array([8]), "tol": [1e-4, Fraction(1, 10000), mpmath.mpf(0.5)]})
    assert [run["tol"] for run in runs] == ["1e-4", "0.5"]


@given(st.fractions(min_value=0))
def test_the_text_of_a_constant_is_its_value(value):
    (run,) = read_grid({"count": 8, "tol": value})
    assert Fraction(run["tol"]) == value


def test_only_loewner_orders_share_a_batch():
    runs = read_grid(
        {"method": ["loewner", "aaa"], "count": 16, "order": [6, 2], "digits": [9, 30]}
    )
    found = [(len(batch.runs), batch.reserve) for batch in batches(runs)]
    assert found[:2] == [(2, 6), (2, 6)]
    assert [size for size, _ in found[2:]] == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("count = 8\noder = 2", "Unknown key 'oder'. Did you mean 'order'"),
        ("count = 8\ndegree = 2", "Did you mean 'order'"),
        ("count = 8\n[[grid]]\nDigits = 2", "Unknown key 'Digits'. Did you mean 'digits'"),
        ("[grids]\ncount = 8", "Unknown key 'grids'"),
        ("count = 8\nzzz = 1", "Choose from: method"),
        ("count = 8\norder = { from = 2, too = 4 }", "'too'. Did you mean 'to'"),
        ("count = 8\norder = { from = 2 }", "needs both"),
        ("count = 8\norder = { from = 4, to = 2 }", "order.to must be at least 4"),
        ("count = 8\norder = { from = 2, to = 4, step = 0 }", "order.step must be at least 1"),
        ("count = 8\norder = []", "order has no values"),
        ("count = 8\norder = [[2]]", "order must be a whole number"),
        ("count = 8\norder = 2.5", "order must be a whole number"),
        ("count = 8\norder = true", "order must be a whole number"),
        ("count = 8\ndigits = 1000000000", "past the limit"),
        ("count = 8\ntol = 1e999999999999", "past the limit"),
        ("count = 8\ntol = -1", "tol must be finite and not negative"),
        ("count = 8\ntol = 1979-05-27", "Expected a number"),
        ("count = 8\ntol = 1e-3\norder = 2", "order or tol, not both"),
        ("count = [8, 9]", "count must be even"),
        ("count = 8\ninner = 2", "inner must be positive"),
        ("count = 8\ninterval = [0, inf]", "finite interval"),
        ("count = 8\ninterval = [1, 0]", "is empty"),
        ("count = 8\ninterval = [0, 1, 2]", "pair of ends"),
        ("count = 8\npoints = 'newmann'", "Unknown points 'newmann'"),
        ("count = 8\norigin = 'no'", "true or false"),
        ("count = 8\nfunction = ['x', 'abz(x)']", "abz"),
        ("count = 8\nlawson = 3", "lawson does not apply to loewner"),
        ("order = 2", "'count' is missing"),
        ("", "'count' is missing"),
        ("method = 'newman'", "'order' is missing"),
        ("grid = 3", "grid must be a table"),
        ("count = ", "not valid TOML"),
        (
            "count = 8\norder = {from = 1, to = 2000}\ndigits = {from = 1, to = 9000}",
            "18000000 runs",
        ),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_made(tmp_path, text, message):
    (tmp_path / "grid.toml").write_text(text)
    with pytest.raises(hr.InputError, match=message):
        hr.sweep(tmp_path / "grid.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_other_bad_grids(tmp_path):
    (tmp_path / "binary.toml").write_bytes(b"\xff\xfe\x00")
    for grid, message in [
        ({"function": abs, "count": 8}, "expression as text"),
        ({3: 4}, "Unknown key 3"),
        (7, "TOML file or a dict"),
        (tmp_path / "absent.toml", "Cannot read"),
        (tmp_path / "binary.toml", "not UTF-16 text"),
    ]:
        with pytest.raises(hr.InputError, match=message):
            read_grid(grid)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    text = "# Größe, 20 °C\r\ncount = 8\r\norder = [2, 4]\r\n"
    (tmp_path / "saved.toml").write_bytes(text.encode(encoding))
    assert read_grid(tmp_path / "saved.toml") == from_toml(tmp_path, "count = 8\norder = [2, 4]")
