"""Sweeps, double against multiprecision, the experiments of the paper, and plots."""
