"""Balanced Loewner. The bounds are 1.25 times the best errors."""

from rows import Row

ROWS = [
    Row("balanced-210", "balanced --order 210", units=2, error_below=1.25 * 1.2477e-19),
    Row(
        "balanced-1000",
        "balanced --order 1000",
        units=40,
        megabytes=4000,
        error_below=1.25 * 5.515e-43,
        full=True,
    ),
]
