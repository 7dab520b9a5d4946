"""Best approximations."""

from rows import Row

ROWS = [
    Row("minimax-80", "minimax --type 80 80", error="4.39204840918e-12"),
    Row("minimax-210", "minimax --type 210 210", error="1.24773711867e-19"),
    Row("minimax-210-proved", "minimax --type 210 210 --certify", error="1.24773711867e-19"),
    Row("minimax-1000", "minimax --type 1000 1000", error="5.5149917628e-43", full=True),
]
