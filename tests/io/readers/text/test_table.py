"""Text tables: every dialect gives the clean file's samples, or a message that names the cause."""

import contextlib
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.limits import MAX_SAMPLES

ROWS = "0.5,1.25,-0.1\n10,1234.5,-2.5e-3\n1500,0.75,3\n"
CLEAN = "x,Re f,Im f\n" + ROWS
X = ["0.5", "10", "1500"]
Y = ["1.25-0.1i", "1234.5-0.0025i", "0.75+3i"]
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return hr.read_samples(path, **options)

    return read


def holds(samples, x, y):
    expected = hr.Samples(x, y)
    return list(samples._x) == list(expected._x) and list(samples._y) == list(expected._y)


def caveats(samples):
    return " ".join(samples._warnings)


DIALECTS = {
    "clean": CLEAN,
    "no header": ROWS,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "blanks": CLEAN.replace(",", " "),
    "aligned by tabs": "0.5\t\t1.25\t-0.1\n10\t1234.5\t-2.5e-3\n1500\t0.75\t\t3\n",
    "tabs and blanks": "0.5\t1.25 -0.1\n10\t1234.5 -2.5e-3\n1500\t0.75 3\n",
    "space after comma": CLEAN.replace(",", ", "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and blanks": ROWS.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": '"0,5","1,25","-0,1"\n10,"1234,5","-2,5e-3"\n1500,"0,75",3\n',
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\u00a0234"),
    "fortran": " 0.5D+00  1.25d0 -.1D0\n 1.D1  1.2345D+03 -2.5D-03\n 1500.  0.75  3\n",
    "typographic": CLEAN.replace("-", "\u2212").replace("1500", "１５００"),
    "fractions": "1/2,5/4,-1/10\n10,2469/2,-1/400\n1500,3/4,3\n",
    "title": "Measured at 25 C\n\n" + CLEAN,
    "title without header": "Cell 7, second run\n" + ROWS,
    "metadata": "Date:,2024-01-05\nPoints,3\nRange,0.5,1500\n" + CLEAN,
    "comments": "# one\n% two\n" + CLEAN.replace("\n10", " # first\n! 1,2,3\n// four\n10"),
    "header in a comment": "# Im f,Re f,x\n-0.1,1.25,0.5\n-2.5e-3,1234.5,10\n3,0.75,1500\n",
    "units row": "x,Re f,Im f\nm,V,V\n" + ROWS,
    "group row": "Input,Output,\n" + CLEAN,
    "repeated header": CLEAN.replace("1500", "x,Re f,Im f\n1500"),
    "empty rows": CLEAN.replace("\n10", "\n\n,,\n  \n10") + ",,\n\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "leading separator": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "excel separator line": "sep=;\n" + SEMICOLONS,
    "old mac": CLEAN.replace("\n", "\r"),
    "dos": CLEAN.replace("\n", "\r\n") + "\x1a",
    "fenced": f"```csv\n{CLEAN}```",
    "markdown": "|x|re|im|\n|---|---|---|\n|" + "|\n|".join(ROWS.split()).replace(",", "|") + "|",
    "pandas index": ",x,re,im\n" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS.split())),
    "notes": "x,Re f,Im f,note\n" + ROWS.replace("-3\n", "-3,run 2\n"),
    "negated part": "x,Re(Z)/Ohm,-Im(Z)/Ohm\n0.5,1.25,0.1\n10,1234.5,2.5e-3\n1500,0.75,-3\n",
    "four columns": "0.5,0,1.25,-0.1\n10,0,1234.5,-2.5e-3\n1500,0,0.75,3\n",
    "python literals": "0.5,(1.25-0.1j)\n10,(1234.5+-2.5e-3j)\n1500,0.75+3j\n",
    "matlab literals": "0.5  1.25 - 0.1i\n10  1234.5 - 2.5e-3i\n1500  0.75 + 3i\n",
    "julia literals": "0.5\t1.25 - 0.1im\n10\t1234.5 - 2.5e-3im\n1500\t0.75 + 3im\n",
    "mathematica literals": "0.5,1.25 - 0.1*I\n10,1234.5 - 2.5*^-3*I\n1500,0.75 + 3*I\n",
    "fortran pairs": "0.5 ( 1.25, -0.1)\n10 (1234.5,-2.5D-3)\n1500 (0.75,3)\n",
    "c++ pairs": "0.5,(1.25,-0.1)\n10,(1234.5,-2.5e-3)\n1500,(0.75,3)\n",
    **{
        encoding: ("Messung bei 20 °C\n" + CLEAN).encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    "cp1251": ("Измерение\n" + CLEAN).encode("cp1251"),
    "shift-jis": ("測定結果\n" + CLEAN).encode("shift_jis"),
    "mark before data": ROWS.encode("utf-8-sig"),
}  # fmt: skip


@pytest.mark.parametrize("name", DIALECTS)
def test_dialect_gives_the_same_samples(read, name):
    samples = read(DIALECTS[name])
    assert holds(samples, X, Y)
    assert caveats(samples) == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,f\n", "no rows of numbers"),
        ("1.5\n2.5\n", "two or more columns.*line 1"),
        (b"1,2\n\x00\x01\x02", "binary"),
        (b"\x1f\x8b\x08", "compressed"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        ("about " + ROWS, "Line 1, column 1: 'about 0.5'"),
        ("about " + ROWS.replace(",", " "), "Line 1 has 4"),
        ("O.5,1\n2,3\n4,5\n", "Line 1, column 1"),
        ("1,2\n3,4\n5,oops\n", "Line 3, column 2: 'oops'"),
        ("1,2\nsecond run\n3,4\n", "Line 2 has 1"),
        (CLEAN.replace("0.5", "#N/A"), "line 2 is missing"),
        (CLEAN.replace("0.5", "#####"), "line 2 is missing"),
        (ROWS.replace("0.5", ""), "line 1 is missing"),
        (CLEAN + "2000,1", "Line 5 has 2"),
        (CLEAN + "2000", "Line 5 has 1"),
        (CLEAN + "Total,1236.5,2.9", "Line 5, column 1"),
        (CLEAN.replace("1234.5", "1,234.5"), "Line 3 has 4"),
        (CLEAN.replace("1.25", "(1.25)"), "Line 2, column 2: The brackets"),
        (CLEAN.replace("1.25", "1.25 mV"), "Line 2, column 2"),
        (CLEAN.replace("1.25", "12 %"), "Line 2, column 2"),
        (CLEAN.replace("1.25", "10²"), "Line 2, column 2"),
        (CLEAN.replace("1.25", "1/0"), "Line 2, column 2"),
        (CLEAN.replace("1.25", "1+2i"), "line 2, column 2 is complex"),
        (CLEAN.replace("1.25", "1e999999999999"), "Line 2, column 2: The exponent.*limit"),
        (CLEAN.replace("1500", "10"), "repeated with different values, at line 3 and line 4"),
        ("x,f\n0,5,1,25\n1,5,2,75\n", "Line 1 names 2 columns, but line 2 has 4"),
        ("1;1,234\n2;5\n", "'1,234' at line 1, column 2 may mark decimals or thousands"),
        ("0,5;0.25\n2;1.234\n", "'1.234' at line 2, column 2 has two readings"),
        ("x,Re f,Im f\n1,2,\n3,4,\n", "Column 3 has no values"),
        ("freq,mag (dB),phase\n1,2,3\n4,5,6\n", "phase"),
        ("1,2,3,4,5\n6,7,8,9,10\n", "columns option"),
        ("f,ReS11,ImS11,ReS21,ImS21\n1,2,3,4,5\n", "columns option"),
        ("1,nan\n2,inf\n", "No sample has a finite value"),
    ],
)
def test_refusal_names_the_cause(read, content, message):
    with pytest.raises(hr.InputError, match=r"table\.csv: .*" + message):
        read(content)


@pytest.mark.parametrize(
    ("content", "x", "y", "message"),
    [
        ("1,2\n2,\n3,#DIV/0!\n4,NaN\n5,6\n", [1, 5], [2, 6], "2 (at 2), line 3 (at 3), line 4"),
        ("1,n/a\n2,3\n4,5\n", [2, 4], [3, 5], "line 1 (at 1)"),
        ("0.5 1\n1,2\n3,4\n", [1, 3], [2, 4], "Line 1 holds numbers"),
        ("1,2\n3,4\nEnd of data\n", [1, 3], [2, 4], "line 3"),
        ("x,error,f\n1,9,2\n3,9,4\n", [1, 3], [2, 4], "leaving out 'error'"),
        ("0,5;1.500\n1;2\n", ["0.5", 1], [1500, 2], "line 1, column 2 was taken to separate"),
        ("1;1.500\n2;2\n", [1, 2], ["1.5", 2], "taken as a decimal point"),
        ("0,5;0.25\n2;3\n", ["0.5", 2], ["0.25", 3], "mixes decimal marks"),
        ("0,5,1,25\n", ["5i"], ["1+25i"], "decimal commas"),
        ("Freq (Hz),gain\n1,2\n", [1], [2], "give the frequency unit"),
    ],
)  # fmt: skip
def test_doubt_draws_a_warning(read, content, x, y, message):
    samples = read(content)
    assert holds(samples, x, y)
    assert message in caveats(samples)


@pytest.mark.parametrize(
    ("header", "x", "y"),
    [("x,y", 1, 2), ("y,x", 2, 1), ("f(x),x", 2, 1), ("time,x", 1, 2), ("t,x", 1, 2),
     ("f,Z", 1, 2), ("gain,omega", 2, 1), ("a,b", 1, 2)],
)  # fmt: skip
def test_names_decide_the_order(read, header, x, y):
    assert holds(read(f"{header}\n1,2\n"), [x], [y])


def test_complex_points_by_name(read):
    assert holds(read("Re z,Im z,f\n1,2,3\n"), ["1+2i"], [3])
    assert holds(read("Re z,Im z,f\n1,2,3\n", columns="1,2,3"), ["1+2i"], [3])
    assert holds(read("Im f,Re f,Im x,Re x\n1,2,3,4\n"), ["4+3i"], ["2+i"])
    assert holds(read("f,Z',Z''\n1,2,3\n"), [1], ["2+3i"])


@pytest.mark.parametrize("columns", ["2,4", [2, 4], "U, i", ["u (V)", 4], ("2", "I")])
def test_columns_by_number_or_name(read, columns):
    content = "date,U (V),T,I\n2024-01-05,1,20,2\n2024-01-06,3,21,4\n"
    assert holds(read(content, columns=columns), [1, 3], [2, 4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "1"}, "2, 3 or 4"),
        ({"columns": 3}, "2, 3 or 4"),
        ({"columns": [0, 1]}, "from 1 to 3"),
        ({"columns": "1,1"}, "twice"),
        ({"columns": "x,g"}, "No column is named 'g'. There are 'x', 'Re f', 'Im f'"),
        ({"frequency_unit": "thz"}, "Unknown frequency unit"),
        ({"decimal": ";"}, "decimal mark"),
        ({"decimal": ","}, "Line 2, column 1"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(hr.InputError, match=message):
        read(CLEAN, **options)


def test_decimal_option_settles_doubt(read):
    assert holds(read("1;1,234\n", decimal=","), [1], ["1.234"])
    assert holds(read("1;1,234\n", decimal="."), [1], [1234])


def test_two_pi_is_applied_at_the_working_precision(read):
    samples = read("0,1\n0.1,2\n", frequency_unit="kHz")
    assert samples._frequency_response
    for digits in (20, 300):
        x, _ = samples.evaluate(digits=digits)
        with mpmath.workdps(digits + 20):
            assert x[0] == 0
            assert abs(x[1] / (200j * mpmath.pi) - 1) < mpmath.mpf(10) ** -digits
    assert holds(read("0.1,2\n", frequency_unit="rad/s"), ["0.1i"], [2])


def test_frequency_unit_must_suit_the_table(read):
    with pytest.raises(hr.InputError, match="must be real"):
        read("2i,1\n", frequency_unit="hz")
    with pytest.raises(hr.InputError, match="frequency, Re f, Im f"):
        read("1.5,2,3,4\n", frequency_unit="hz")
    assert "read in hz" in caveats(read("f [GHz],H\n1,2\n", frequency_unit="hz"))


def test_accuracy_is_what_the_values_hold(read):
    def accuracy(spell):
        with mpmath.workdps(70):
            return read("".join(f"{k},{spell(mpmath.sqrt(k + 0.5))}\n" for k in range(9)))._accuracy

    assert accuracy(lambda v: mpmath.nstr(v, 60)) == 60
    assert accuracy(lambda v: mpmath.nstr(v, 19)) == 19
    assert accuracy(lambda v: f"{float(v):.18e}") == 16
    assert accuracy(lambda v: f"{float(v):.5e}") == 6
    assert accuracy(lambda v: int(v * 10**6)) is None
    assert accuracy(lambda v: f"{int(v * 10**6)}/7") is None


def test_numpy_savetxt(read, tmp_path):
    table = np.array([[1, 0.5 - 2j], [2j, -0.25]])
    np.savetxt(tmp_path / "saved.txt", table, header="x f")
    assert holds(hr.read_samples(tmp_path / "saved.txt"), table[:, 0], table[:, 1])


def test_limits(read, tmp_path):
    with pytest.raises(hr.InputError, match="more rows than the limit"):
        read("1,2\n" * (MAX_SAMPLES + 1))
    with pytest.raises(hr.InputError, match="longer than the limit"):
        read("1," + "7" * 200_000)
    with pytest.raises(hr.InputError, match="million bits"):
        read("".join(f"{k},1e99999\n" for k in range(10_000)))
    with pytest.raises(hr.InputError, match="Cannot read"):
        hr.read_samples(tmp_path / "absent.csv")


@given(
    st.lists(st.integers(-(10**70), 10**70), min_size=1, max_size=6),
    st.integers(-400, 400),
    st.sampled_from([",", ";", "\t", " ", " , "]),
)
def test_every_digit_is_read(read, mantissas, power, separator):
    content = "".join(f"{k}.5{separator}{m}e{power}\n" for k, m in enumerate(mantissas))
    x = [k + F(1, 2) for k in range(len(mantissas))]
    assert holds(read(content), x, [m * F(10) ** power for m in mantissas])


@settings(max_examples=200)
@given(
    st.sampled_from(",;\t "),
    st.integers(0, 3),
    st.integers(0, 1),
    st.text('abeij.-+()"? ', max_size=5),
)
@example(",", 0, 1, "a b")
def test_a_damaged_row_is_never_lost_silently(read, separator, row, column, damage):
    cells = [[f"{k}.5", f"{k + 7}.25"] for k in range(4)]
    cells[row][column] = damage
    with contextlib.suppress(hr.InputError):
        samples = read("".join(separator.join(line) + "\n" for line in cells))
        assert len(samples) == 4 or f"line {row + 1}" in caveats(samples).lower()


@settings(max_examples=300)
@given(st.text('0123456789,,;\t  ..\n\n-+eij()"#/xf', max_size=30))
def test_any_text_is_read_or_refused(read, content):
    with contextlib.suppress(hr.InputError):
        assert 1 <= len(read(content)) <= content.count("\n") + 1
