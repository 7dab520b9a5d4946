"""Expressions, points, samples, partitions and file readers."""
