"""Tables as particular programs write them. Each must give the samples of its clean twin."""

import mpmath
import pytest

import hiprec_rational as hr

# 1/(1 + iω) at ω = 1/2, 1 and 2.
TWIN = hr.Samples(["0.5", 1, 2], ["0.8-0.4i", "0.5-0.5i", "0.2-0.4i"])
ROWS = [("0.5", "0.8", "-0.4"), ("1", "0.5", "-0.5"), ("2", "0.2", "-0.4")]


def rows(form, header=""):
    """The three rows, with {0} for ω, {1} and {2} for the parts, and {k} for a count from 1."""
    lines = (form.format(*row, k=k, j=k - 1, minus=row[2][1:]) for k, row in enumerate(ROWS, 1))
    return header + "\n".join(lines) + "\n"


def values(*cells, form="{},{}"):
    return "".join(form.format(row[0], cell) + "\n" for row, cell in zip(ROWS, cells, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "table.txt").write_bytes(data)
        return hr.read_samples(tmp_path / "table.txt", **options)

    return read


EXACT = ("4/5 - (2*I)/5", "1/2 - I/2", "1/5 - (2*I)/5")
PROGRAMS = {
    "mathematica precision": rows("{0}`30.\t{1}`30. - {minus}`29.7*I"),
    "mathematica machine": rows("{0}`,{1}``40,{2}`*^0"),
    "mathematica csv": values(*EXACT, form='{},"{}"'),
    "mathematica blanks": values(*EXACT, form="{} {}"),
    "mathematica output form": rows("{0} {1} - {minus} I"),
    "mathematica rows": values(*EXACT, form="{{{}, {}}},"),
    "mathematica put": "(* Created by Wolfram *)\n{{1/2, 0.80\\\n00`30. - 0.4*I}, {1, \n"
    " 1/2 - I/2}, {2, Complex[0.2, -0.4]}}\n",
    "maple": "M := Matrix(3, 2, [[1/2, 4/5-(2/5)*I], [1, .5-.5*I], [2, 1/5-2/5*I]]);\n",
    "maple powers": rows("{0}*10^0\t{1}*10^(0)\t{2}"),
    "pari": "[1/2, 4/5 - 2/5*I; 1, 5.0 E-1 - 5.0 E-1*I; 2, 1/5 - 2/5*I]\n",
    "pari blanks": rows("{0} {1} E0 {2} E0"),
    "sage": "[(1/2, -2/5*I + 4/5), (1, -1/2*I + 1/2), (2, -2/5*I + 1/5)]\n",
    "sage matrix": "[ 1/2 -2/5*I + 4/5]\n[   1 -1/2*I + 1/2]\n[   2 -2/5*I + 1/5]\n",
    "sympy": values("4/5 - 2*I/5", "1/2 - I/2", "0.2 - I*0.4"),
    "maxima": values("4/5-(2*%i)/5", "1/2-%i/2", "2.0b-1 - 4.0b-1*%i"),
    "julia rationals": "1//2\t4//5 - 2//5*im\n1//1\t1//2 - 1//2*im\n2//1\t1//5 - 2//5*im\n",
    "julia singles": rows("{0}f0\t{1}f0 - {minus}f0im"),
    "fortran quadruple": rows("  {0}Q+00  {1}q0 {2}Q+0000"),
    "fortran long exponents": rows(" {0}  {1}+000 {2}-000"),
    "fortran full fields": rows(" {0} {1}D+00{2}D+00"),
    "numpy print": "[[ 0.5  0.8 -0.4]\n [ 1.   0.5 -0.5]\n [ 2.   0.2 -0.4]]\n",
    "numpy repr": rows("np.float64({0}),np.complex128({1}{2}j)"),
    "python tuples": rows("({0}, ({1}{2}j))"),
    "json": '[\n  ["x", "re", "im"],\n' + rows("  [{0},\n   {1}, {2}],") + "]",
    "matlab literal": "A = [0.5 0.8 -0.4; 1 0.5 -0.5; 2 0.2 -0.4];\n",
    "matlab writetable": rows("{0},{1},{2}", "Var1,Var2,Var3\n"),
    "octave": rows(" {0} {1} {2}", "# name: A\n# type: matrix\n# rows: 3\n# columns: 3\n"),
    "octave complex": rows(" ({0},0) ({1},{2})", "# name: A\n# type: complex matrix\n"),
    "pandas": rows("{j},{0},{1},{2}", ",0,1,2\n"),
    "pandas complex": rows("{j},({0}+0j),({1}{2}j)", ",0,1\n"),
    "pandas twice": rows("{j},{0},{1},{2}", "Unnamed: 0,x,real,imag\n"),
    "note": rows('{0},{1},{2},"run ""{k}"",\n# 1,2,3\n\nagain"', "x,re,im,note\n"),
    "r table": rows('"{k}" {0} {1}{2}i', '"x" "y"\n'),
    "r table of parts": rows('"{k}" {0} {1} {2}', '"V1" "V2" "V3"\n'),
    "r table of any names": rows('"{k}"\t{0}\t{1}{2}i', '"dose"\t"effect"\n'),
    "r table without names": rows('"{k}" {0} {1} {2}'),
    "r csv": rows('"{k}",{0},{1}{2}i', '"","x","y"\n'),
    "gnuplot": rows("{0} {1} {2}  i", "# Curve 0 of 1, 3 points\n# x re im type\n"),
    "joined words": rows("{0},{1},{2}", "x,ReSigma,ImSigma\n"),
}
RESPONSES = {
    "ltspice": "Freq.\tV(out)\n5e-01\t8e-01,-4e-01\n1e+00\t5e-01,-5e-01\n2e+00\t2.0e-01,-4.0e-01\n",
    "ngspice print": rows(
        "{j}\t{0}e+00\t{1}e+00,\t{2}e+00\t",
        f"   rc\n   AC Analysis  Mon Jan  1 10:00:00  2024\n{'-' * 40}\n"
        f"Index   frequency       v(out)\n{'-' * 40}\n",
    ),
    "ngspice wrdata": rows(" {0}  {1} {2} ", " frequency  v(out)  v(out) \n"),
    "gamry": rows(
        "\t{j}\t{k}\t{0}\t{1}\t{2}\t1\t0.9\t-26\t7",
        "EXPLAIN\nTAG\tEISPOT\nVDC\tPOTEN\t0.0\tF\tDC &Voltage (V)\nOCVCURVE\tTABLE\t5\n"
        "\tPt\tT\tVf\tOver\n\t#\ts\tV\tbits\n"
        + "\t0\t0.25\t-0.34\t......\n"
        * 5
        + "ZCURVE\tTABLE\n"
        "\tPt\tTime\tFreq\tZreal\tZimag\tZsig\tZmod\tZphz\tIERange\n"
        "\t#\ts\tHz\tohm\tohm\tV\tohm\t°\t#\n",
    ).encode("cp1252"),
    "biologic": rows(
        "{0}\t{1}\t{minus}\t0.9\t-26\t{k}\t1\t{0}",
        "EC-Lab ASCII FILE\nNb header lines : 5\nfi     200.000\n\nfreq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t"
        "|Z|/Ohm\tPhase(Z)/deg\ttime/s\tRe(Y)/Ohm-1\tIm(Y)/Ohm-1\t\n",
    ).replace(".", ","),
    "zplot": rows(
        "{0}\t0.01\t0\t{k}\t{1}\t{2}\t0\t0\t4",
        "ZPLOT2 ASCII\n  Data Points:  3\n  Freq(Hz)\tAmpl\tBias\tTime(Sec)\tZ'(a)\tZ''(b)\tGD\tErr"
        "\tRange\nEnd Comments\n",
    ),
    "zview": rows(
        "{0}, 0.01, 0, {k}, {1}, {2}, 0, 0, 4",
        '"ZView Calculated Data File: Version 1.1"\n""\n0,2,0,1,0.5,2\n3\n'
        "\"  Freq (Hz)    Ampl     Bias   Time(Sec)   Z'(a)    Z''(b)    GD   Err   Range\"\n",
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_the_clean_samples(read, name):
    samples = read(PROGRAMS[name])
    assert samples.evaluate(digits=60) == TWIN.evaluate(digits=60)
    assert samples._warnings == ()


@pytest.mark.parametrize("name", RESPONSES)
def test_an_instrument_gives_the_clean_samples(read, name):
    twin = read(rows("{0},{1},{2}"), frequency_unit="hz").evaluate(digits=60)
    assert read(RESPONSES[name], frequency_unit="hz").evaluate(digits=60) == twin


@pytest.mark.parametrize(
    ("content", "x", "y"),
    [
        ("I,1\n2,I\n-I,(-2*I)/5\n", ["i", 2, "-i"], [1, "i", "-0.4i"]),
        ("{1, I}\n{2, I}\n", [1, 2], ["i", "i"]),
        ("U,I\n1,2\n", [1], [2]),
        ("1 0.2000-100\n2 (0.1+101,-0.3-100)\n3 0.2-100i\n", [1, 2, 3],
         ["2e-101", "1e100-3e-101i", "0.2-100i"]),
        (",0,1\n0,0.5,2\n1,1.5,3\n", ["0.5", "1.5"], [2, 3]),
        ("0,1\n0.0,1.5\n0.5,2.5\n", [0, "0.5"], ["1.5", "2.5"]),
        ("0,1\n1,2.5\n", [0, 1], [1, "2.5"]),
        ("# x y type\n-1 0 u\n1 2 i\n2 3 o\n", [1, 2], [2, 3]),
    ],
)  # fmt: skip
def test_particular_cells(read, content, x, y):
    assert read(content).evaluate(digits=150) == hr.Samples(x, y).evaluate(digits=150)


def test_a_precision_mark_gives_the_digits_that_are_held(read):
    assert read("".join(f"{k},0.{'142857' * 8}`30.\n" for k in range(3)))._accuracy == 30


@pytest.mark.parametrize(
    ("content", "polar"),
    [
        ("Freq.\tV(out)\n1\t(-20dB,-30°)\n2\t(0dB,90°)\n".encode("cp1252"), None),
        ("1\t(1.0e-01,-3.0e+01°)\n2\t(1.0e+00,9.0e+01°)\n", None),
        ("freq,Magnitude,PhaseDeg\n1,0.1,-30\n2,1,90\n", None),
        ("freq,-Phase (°),Gain (dB)\n1,30,-20\n2,-90,0\n", None),
        ("freq,gain,phase\nHz,dB,deg\n1,-20,-30\n2,0,90\n", None),
        ("freq,mag,ph\n1,0.1,-30\n2,1,90\n", "deg"),
        ("freq,H,phase\n1,0.1,-30\n2,1,90\n", "deg"),
        ("1 -20 -30\n2 0 90\n", "db-deg"),
    ],
)
def test_magnitude_and_phase(read, content, polar):
    first, second = read(content, polar=polar).evaluate(digits=40)[1]
    with mpmath.workdps(40):
        assert abs(first - (mpmath.sqrt(3) - 1j) / 20) < 1e-30
    assert second == 1j


def test_radians(read):
    (value,) = read("x,abs,arg [rad]\n1,2,0.5\n").evaluate(digits=30)[1]
    assert complex(value) == pytest.approx(2 * complex(mpmath.expj(0.5)), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rows("{0},{1},{2}", "freq,mag,ph\n"), "Line 1.*'mag', 'ph'.*polar option"),
        (rows("{0},{1},{2}", "freq,H,phase\n"), "Line 1.*'H', 'phase'.*polar option"),
        (rows("{0},{1},{2}", "freq,H,imag\n"), "Line 1.*give 1,2,3 as the columns option"),
        (rows("{0} {1} {2}", "# freq mag ph\n"), "polar option"),
        (rows("{0} {1} {2}", "# w a b\n"), "give 1,2,3 as the columns option"),
        (rows("{0},{1},{2}", "x,sin,cos\n"), "give 1,2,3 as the columns option"),
        (rows("{0},{1},{2}", "Frequenz,Betrag,Winkel\n"), "do not say what the columns hold"),
        (rows("{0},{2},{1}", "f,mag,deg\n"), "Line 2, column 2: A magnitude is negative"),
        (rows("{k} {0} {1}", "dose effect\n"), "names 2 columns, but line 2 has 3.*columns option"),
        (rows("{0} {1} {2}", "   1.0e+03 *\n\n"), "Line 1.*common factor"),
        ("{1, Sqrt[2]}\n{2, Sqrt[3]}\n", "Line 1, column"),
        ("1,2\n2,Sqrt[3]\n3,4\n", r"Line 2, column 2: 'Sqrt\[3\]'.*Formulas are not evaluated"),
        ("1\t2.5*Pi\n2\t3.5*Pi\n", "Line 1, column 2.*Formulas"),
        ("1k,2\n2k,3\n", "Line 1, column 1: '1k'.*suffix"),
        ("1,1/0\n2,3\n", "divides by zero"),
        ("1,2i*3\n2,3\n4,5\n", "Line 1, column 2"),
        ("1,1/2*10^3\n2,3\n4,5\n", "Line 1, column 2"),
        ("1;(1,5)\n2,5;3\n", "brackets"),
    ],
)
def test_a_refusal_names_the_place_and_the_remedy(read, content, message):
    with pytest.raises(hr.InputError, match=message):
        read(content)


def test_the_columns_option_settles_names(read):
    for content, columns in [
        (rows("{0},{1},{2}", "x,sin,cos\n"), "1,2,3"),
        (rows("{k} {0} {1} {2}", "dose a b\n"), "dose,a,b"),
    ]:
        assert read(content, columns=columns).evaluate(digits=30) == TWIN.evaluate(digits=30)


@pytest.mark.parametrize("content", [rows("{0} {1} {2}", "# wn ReG ImG\n"), rows("{0}i {1}{2}i")])
def test_the_imaginary_axis_has_no_symmetry(read, content):
    samples = read(content, imaginary_axis=True)
    assert samples.evaluate(digits=30) == ([0.5j, 1j, 2j], TWIN.evaluate(digits=30)[1])
    assert (samples._frequency_response, samples._warnings) == (False, ())


@pytest.mark.parametrize(
    "title",
    ["# RC low pass", "# my measured data", "% Impedance of cell", "My measured data",
     "# Run 2 results", "# Frequency sweep 1", "# Impedance vs frequency"],
)  # fmt: skip
def test_a_title_with_a_word_for_each_column_is_no_header(read, title):
    samples = read(rows("{0} {1} {2}", title + "\n"))
    assert samples.evaluate(digits=30) == TWIN.evaluate(digits=30)
    assert "Line 1 was taken as a title" in samples._warnings[0]


def test_the_words_of_a_title_can_still_be_picked(read):
    samples = read(rows("{2} {1} {0}", "# c b a\n"), columns="a,b,c")
    assert samples.evaluate(digits=30) == TWIN.evaluate(digits=30)


@pytest.mark.parametrize(
    "text",
    [
        rows("{0},{1},{2}", "f,R (Ohm),X (Ohm)\n"),
        rows("{0},{1},{minus}", "w,Z_real,neg_Z_imag\n"),
        rows("{0},{1},{minus}", "w,Re Z,−Im Z\n"),
        rows("{0};{1};{2}", "Frequenz;Realteil;Imaginärteil\n"),
        rows("{0},{1},{2}", ",0,1\n"),
    ],
)
def test_further_names_for_the_parts(read, text):
    assert read(text).evaluate(digits=30) == TWIN.evaluate(digits=30)


@pytest.mark.parametrize("name", ["log|Z|", "LogMag", "|H|^2", "ln(abs(Z))"])
def test_a_function_of_the_magnitude_is_not_the_magnitude(read, name):
    with pytest.raises(hr.InputError, match="polar option"):
        read(f"freq,{name},phase (deg)\n1,2,30\n2,1,45\n")


def test_a_first_row_that_may_number_the_columns_is_never_passed_in_silence(read):
    assert "If it is a header" in read("0,1\n1,0.5\n3,0.25\n")._warnings[0]
    assert read("0,1\n0,0.5\n3,0.25\n").evaluate(digits=20) == ([0, 3], [0.5, 0.25])
