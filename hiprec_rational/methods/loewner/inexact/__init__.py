"""Loewner models of noisy or rounded samples: their order, and refitted residues."""
