"""The Loewner framework: the headline, and the sizes that a researcher tries next."""

from rows import Row

HEADLINE = "loewner --points newman --count 2048 --order 210"
ERROR = "4.2928906e-11"
ITERATE = "iterate --points chebyshev --count 2048 --no-origin --partition same --order 48"

ROWS = [
    Row("headline", f"{HEADLINE} --digits 60", units=0.8, megabytes=300, error=ERROR),
    Row("headline-automatic", HEADLINE, error=ERROR),
    Row("headline-proved", f"{HEADLINE} --digits 60 --certify", error=ERROR),
    Row("headline-250-digits", f"{HEADLINE} --digits 250", units=2.5, error=ERROR),
    Row("headline-unsymmetric", f"{HEADLINE} --digits 60 --function abs(x)*exp(x)", units=1.6),
    Row("headline-float64", f"{HEADLINE} --backend float64", units=0.35),
    Row(
        "loewner-400",
        "loewner --points newman --count 4096 --order 400 --digits 70",
        units=3,
        megabytes=800,
        full=True,
    ),
    Row(
        "loewner-800",
        "loewner --points newman --count 8192 --order 800 --digits 90",
        units=20,
        megabytes=3000,
        full=True,
    ),
    Row(
        "loewner-many-samples",
        "loewner --points logspace --count 199998 --order 20 --digits 30",
        units=6,
        megabytes=800,
        full=True,
    ),
    Row("iterate", f"{ITERATE} --target 1e-7 --digits 40"),
]
