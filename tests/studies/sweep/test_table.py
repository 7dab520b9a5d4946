import csv
import io
import json
import math
import pickle
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.studies.sweep.spreadsheet import as_csv


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    grid = {
        "count": 16,
        "digits": 60,
        "grid": [{"function": ["-abs(x)", "exp(x)"], "order": [8, 99]}, {"tol": 1e-3}],
    }
    return hr.sweep(grid, out=tmp_path_factory.mktemp("sweep"), workers=0)


def cell(value):
    _, (text,) = csv.reader(io.StringIO(as_csv(["value"], [{"value": value}]), newline=""))
    return text


def test_rows_columns_and_selection(table):
    assert table["order"] == [8, 99, 8, 99, None]
    assert table[-1]["interval"] == ("-1", "1")
    assert list(table[0]) == list(table.columns)
    assert [table.columns[k] for k in (3, 20, 26, 29)] == [
        "points",
        "order",
        "max_error",
        "message",
    ]
    assert len(table[1:3]) == 2
    assert table.where(order=[8, None])["order"] == [8, 8, None]
    assert table.where(tol=0.001)["function"] == table.where(order=None)["function"] == ["abs(x)"]
    assert len(table.where(order=range(9), interval=(-1, 1))) == 2
    assert len(table.where(function=["exp(x)", "abs(x)"], status="ok")) == 2
    with pytest.raises(hr.InputError, match="Did you mean 'max_error'"):
        table["maxerror"]
    with pytest.raises(hr.InputError, match="Unknown column 'ordre'"):
        table.where(ordre=2)


def test_a_table_keeps_its_bits_in_a_pickle_and_a_data_frame(table):
    assert table[0]["max_error"].man.bit_length() > 180
    assert pickle.loads(pickle.dumps(table))["max_error"] == table["max_error"]
    frame = pytest.importorskip("pandas").DataFrame(list(table))
    assert frame["max_error"][0] == table[0]["max_error"]


def test_the_csv_holds_the_exact_values(table, tmp_path):
    table.to_csv(tmp_path / "table.csv")
    with open(tmp_path / "table.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["function"] for row in rows[:3]] == ["'-abs(x)", "'-abs(x)", "exp(x)"]
    assert rows[1]["message"] == table[1]["message"]
    for name in ("max_error", "max_error_at", "max_error_inside"):
        assert Fraction(rows[0][name]) == Fraction(*table[0][name].as_integer_ratio())


@given(st.integers(-(2**700), 2**700), st.integers(-3000, 3000))
def test_any_binary_number_is_written_exactly(mantissa, exponent):
    value = mpmath.mpf((mantissa, exponent), prec=701)
    assert Fraction(cell(value)) == mantissa * Fraction(2) ** exponent


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@a", "\t=1", "\r=1", "'a", "-1+x", "-inf"])
def test_no_cell_is_a_formula(text):
    assert cell(text) == "'" + text


def test_displays_show_what_varies(table):
    caption, header, *rows = repr(table).splitlines()
    assert caption.startswith("5 runs: loewner, [-1, 1], newman, count = 16")
    assert header.split()[:3] == ["function", "tol", "order"]
    assert "failed: " in rows[1]
    assert table._repr_html_().count("<tr>") == 6
    assert repr(table[:0]) == "0 runs"
    assert repr(type(table)([table[0], table[2]] * 50)).count("\n") == 42


def test_json_has_counts_and_decimal_strings(table):
    printed = json.loads(json.dumps(table.to_dict()))
    assert (printed["computed"], printed["failed"], printed["runs"][0]["order"]) == (5, 2, 8)
    with mpmath.workdps(70):
        assert abs(mpmath.mpf(printed["runs"][0]["max_error"]) / table[0]["max_error"] - 1) < 1e-59


@pytest.fixture(scope="module")
def spectra(tmp_path_factory):
    functions = ["abs(x)", "exp(x/1e30)"]
    grid = {"method": "spectrum", "function": functions, "count": 16, "digits": 500}
    return hr.sweep(grid, out=tmp_path_factory.mktemp("spectra"), workers=0)


def test_a_data_frame_has_numeric_columns(table):
    pytest.importorskip("pandas")
    frame = table.to_pandas()
    kinds = [frame[name].dtype.kind for name in ("order", "digits", "tol", "max_error")]
    assert kinds == ["i", "i", "f", "f"]
    assert frame["max_error"][0] == float(table[0]["max_error"])
    assert frame["tol"][4] == 1e-3
    assert frame["max_error"].isna().tolist() == [s == "failed" for s in table["status"]]
    assert table.to_pandas(exact=True)["max_error"][0] == table[0]["max_error"]
    assert table[:0].to_pandas().shape == (0, frame.shape[1])


def test_the_long_form_has_a_row_for_each_singular_value(spectra, tmp_path):
    values = [value for run in spectra for value in run.singular_values]
    assert spectra.long()["singular_value"] == values
    assert spectra.long().where(k=1)["function"] == ["abs(x)", "exp(x/1e30)"]
    assert repr(spectra.long()).startswith(f"{len(values)} singular values")
    spectra.to_csv(tmp_path / "long.csv", long=True)
    with open(tmp_path / "long.csv", encoding="utf-8", newline="") as file:
        written = [Fraction(row["singular_value"]) for row in csv.DictReader(file)]
    assert written == [Fraction(*value.as_integer_ratio()) for value in values]


def test_a_value_beyond_doubles_is_not_silently_zero(spectra):
    pytest.importorskip("pandas")
    with pytest.warns(hr.HiprecWarning, match="beyond the range of doubles"):
        last = spectra.to_pandas(long=True).iloc[-1]
    expected = float(mpmath.log10(spectra[-1].singular_values[-1]))
    assert math.isnan(last["singular_value"])
    assert last["log10_singular_value"] == expected < -308


def test_a_complex_number_is_written_exactly():
    assert cell(mpmath.mpc(0.5, -0.25)) == "0.5-0.25j"


def test_a_fit_to_data_shows_its_rms_error(table, tmp_path):
    (tmp_path / "data.csv").write_text("1,1\n2,3\n3,1\n4,3\n")
    grid = {"method": "least-squares", "data": str(tmp_path / "data.csv"), "order": 0}
    fits = hr.sweep(grid, out=tmp_path / "runs", workers=0)
    assert abs(fits[0]["rms_error"] - 1) < 1e-14 and "rms_error" in str(fits)
    assert table[0]["rms_error"] is None
