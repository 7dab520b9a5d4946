"""Best approximations."""

from rows import Row

ROWS = [
    Row("minimax-80", "minimax --type 80 80", error="4.39204840918e-12"),
    Row("minimax-210", "minimax --type 210 210", error="1.24773711867e-19"),
    Row("minimax-210-proved", "minimax --type 210 210 --certify", error="1.24773711867e-19"),
    Row("minimax-1000", "minimax --type 1000 1000", error="5.5149917628e-43", full=True),
    Row(
        "minimax-sign-301",
        "minimax --function sign(x) --domain [-1,-1e-12]+[1e-12,1] --type 301 301",
        units=5,
        error="2.34875934209e-22",
    ),
    Row(
        "minimax-two-kinks",
        "minimax --function abs(x-0.5)+abs(x+0.25) --type 20 20",
        units=2,
        error="1.73197836623e-4",
    ),
    Row(
        "minimax-two-ends",
        "minimax --function sqrt(x*(1-x))*exp(x) --domain [0,1] --type 14 14",
        units=2,
        error="5.0152043998e-5",
    ),
    Row(
        "minimax-steep", "minimax --function erfc(x) --domain [0,10] --type 6 8 --relative", units=2
    ),
    Row(
        "minimax-waves",
        "minimax --function sin(x)^2+sin(x^2) --domain [0,15] --type 110 0",
        units=2,
        error="0.999999958108",
    ),
    Row(
        "minimax-shared-zero",
        "minimax --function log(x) --domain [1,2] --type 16 0 --relative",
        units=2,
        error="7.86971830414e-14",
    ),
    Row(
        "minimax-tolerance",
        "minimax --function x^(-1/2) --domain [1e-6,10] --tol 1e-20 --relative",
        units=2,
        error="8.99644813016e-21",
    ),
]
