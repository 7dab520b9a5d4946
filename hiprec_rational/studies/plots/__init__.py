"""Matplotlib figures of fits, spectra, comparisons and sweeps, at any range of exponents."""

from hiprec_rational.studies.plots.figures import check_plot_file
from hiprec_rational.studies.plots.kinds import plot

__all__ = ["check_plot_file", "plot"]
