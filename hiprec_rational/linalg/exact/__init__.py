"""Linear algebra on users' matrices, whose entries are exact and whose results must all be right.

No precision can show that a number is exactly zero, so ranks and multiplicities come from modular
arithmetic. Everything else is computed at rising precisions until two runs agree.
"""
