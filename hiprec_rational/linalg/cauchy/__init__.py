"""Cauchy-like matrices, such as the Loewner matrix, and their SVD without forming them."""
