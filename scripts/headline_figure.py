"""Draws the README's figure: singular values for |x|, plain and balanced, with Stahl's curve.

Usage: python scripts/headline_figure.py docs/headline.png
"""

import sys

from matplotlib.figure import Figure

import hiprec_rational as hr

ORDER = 210


def main(file):
    samples = hr.sample("abs(x)", hr.points.newman(2048))
    plain = hr.loewner(samples, order=ORDER, digits=60)
    balanced = hr.balanced("abs(x)", (-1, 1), order=ORDER)

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    stahl = {"Stahl's limit": lambda k: hr.stahl_limit(k - 1) if k > 1 else 8}
    plain.plot("singular_values", ax=left, label="plain", normalize=False, reference=stahl)
    balanced.plot("singular_values", ax=right, label="balanced")
    for ax in (left, right):  # A wide line stays visible beneath Stahl's.
        lines = {line.get_label(): line for line in ax.lines}
        (lines.get("plain") or lines["balanced"]).set(linewidth=4, alpha=0.7)
        lines["Stahl's limit"].set(color="black", linestyle="--", linewidth=1)
        ax.legend(fontsize="small")
    left.set_title("Plain Loewner matrix of |x|, on 2048 Newman points", fontsize="medium")
    right.set_title("Balanced Loewner matrix of |x|", fontsize="medium")
    figure.savefig(file, dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
