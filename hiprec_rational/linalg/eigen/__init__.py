"""Eigenvalues of a matrix or a pencil."""
