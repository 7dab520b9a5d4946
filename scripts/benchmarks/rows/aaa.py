"""AAA, Lawson's iteration, and minimax in the plane, which starts from AAA."""

from rows import Row

TWO_DISCS = "minimax --function sign(re(x)) --domain disc(-1,0.5)+disc(1,0.5)"
EXP_ON_A_DISC = "minimax --function exp(x) --domain disc(0,1)"


def lawson_on_a_circle():
    """AAA and 20 Lawson steps for tan(z) at degree 15, on 500 points of the unit circle"""
    import numpy as np

    import hiprec_rational as hr

    points = np.exp(2j * np.pi * np.arange(500) / 500)
    return hr.aaa(hr.sample("tan(x)", points), degree=15, lawson=20).max_error


ROWS = [
    Row("aaa-210", "aaa --points newman --count 2048 --degree 210 --digits 60"),
    Row("aaa-lawson", lawson_on_a_circle, units=0.4),
    Row("aaa-corner", "aaa --function sqrt(x) --domain polygon(0,1,1+i,i) --tol 1e-10 --digits 35"),
    Row("minimax-discs-12", f"{TWO_DISCS} --type 12 12", units=5, error="2.7394251e-7"),
    Row("minimax-discs-40", f"{TWO_DISCS} --type 40 40", units=5, error="2.6492814e-23"),
    Row("minimax-disc-5", f"{EXP_ON_A_DISC} --type 5 5", units=5, error="9.9441441e-11"),
    Row("minimax-disc-12", f"{EXP_ON_A_DISC} --type 12 12", units=5, error="2.3841470e-32"),
]
