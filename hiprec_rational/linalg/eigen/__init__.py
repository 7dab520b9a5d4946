"""Eigenvalues and eigenvectors of a matrix or a pencil, at the working precision."""
