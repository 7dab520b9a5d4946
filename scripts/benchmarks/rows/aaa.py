"""AAA and Lawson's iteration."""

from rows import Row


def lawson_on_a_circle():
    """AAA and 20 Lawson steps for tan(z) at degree 15, on 500 points of the unit circle"""
    import numpy as np

    import hiprec_rational as hr

    points = np.exp(2j * np.pi * np.arange(500) / 500)
    return hr.aaa(hr.sample("tan(x)", points), degree=15, lawson=20).max_error


ROWS = [
    Row("aaa-210", "aaa --points newman --count 2048 --degree 210 --digits 60"),
    Row("aaa-lawson", lawson_on_a_circle, units=0.4),
]
