"""Resumable grids of runs, on local processes or a Dask cluster."""

from hiprec_rational.studies.sweep.schedule import load_sweep, sweep
from hiprec_rational.studies.sweep.table import Run, SweepTable

__all__ = ["Run", "SweepTable", "load_sweep", "sweep"]
