"""Draws the README's figure: the singular values and the error of the order-210 fit of |x|.

Usage: python scripts/headline_figure.py docs/headline.png
"""

import sys

from matplotlib.figure import Figure

import hiprec_rational as hr


def main(file):
    samples = hr.sample("abs(x)", hr.points.newman(2048))
    both = hr.compare("loewner", samples, order=210, digits=60)
    best = hr.minimax("abs(x)", (-1, 1), (210, 210), digits=30)

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    hr.plot({"60 digits": both.multi, "float64": both.double}, "singular_values", ax=left)
    hr.plot({"Loewner": both.multi, "best": best}, "error", ax=right)
    left.set_title("Loewner matrix of |x| on 2048 Newman points", fontsize="medium")
    right.set_title("Errors at order 210", fontsize="medium")
    figure.savefig(file, dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
