"""Near-best approximations whose coefficients are machine numbers.

Rounding each coefficient of the best approximation loses much of its accuracy, because the changes
add up. Here they are chosen together so that they cancel, as a closest vector in a lattice
(Brisebarre and Chevillard's method, which Sollya uses for polynomials).
"""
