"""Multiprecision matrix products, carried out exactly by BLAS."""
