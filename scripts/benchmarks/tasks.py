"""One measurement, in a process of its own: `tasks.py NAME ARGUMENT...` prints a JSON object.

A task returns its answer as decimal strings. Each imports only what it needs, since imports count.
"""

import contextlib
import io
import json
import random
import shlex
import subprocess
import sys
import time
from collections import Counter

DIGITS, BITS = 60, 203
stages: Counter[str] = Counter()


@contextlib.contextmanager
def timed(name: str):
    start = time.perf_counter()
    yield
    stages[name] += time.perf_counter() - start


@contextlib.contextmanager
def engine_stages():
    """Charge each moment to the innermost stage that the engine has open."""
    from hiprec_rational.progress import listening

    current, since = "other", time.perf_counter()

    def switch(open_stages: tuple[str, ...], _: str) -> None:
        nonlocal current, since
        now = time.perf_counter()
        stages[current] += now - since
        named = [name for name in open_stages if not any(map(str.isdigit, name))]
        current, since = named[-1] if named else "other", now

    with listening(switch):
        yield
    switch((), "")


def random_integers(size: int) -> list[list[int]]:
    """Times 2^-200, these are full-length entries between −1 and 1."""
    draw = random.Random(size).getrandbits
    return [[draw(201) - 2**200 for _ in range(size)] for _ in range(size)]


def mpmath_matrix(size: int):
    import mpmath

    mpmath.mp.prec = BITS
    return mpmath.matrix([[mpmath.mpf((k, -200)) for k in row] for row in random_integers(size)])


def gmpy_array(size: int):
    import flamp
    import gmpy2
    import numpy as np

    flamp.set_precision(BITS)
    return np.array(
        [[gmpy2.div_2exp(gmpy2.mpfr(k), 200) for k in row] for row in random_integers(size)]
    )


def moduli(values) -> list[str]:
    return [str(value) for value in sorted(map(abs, values), reverse=True)]


def unit() -> list[str]:
    import flint

    flint.ctx.prec, flint.ctx.threads = 200, 1
    a = flint.arb_mat(flint.fmpz_mat(random_integers(1024))) * flint.arb(2) ** -200
    with timed("call"):
        a * a
    return []


def row(name: str) -> list[str]:
    from rows import all_rows

    work = all_rows()[name].work
    if isinstance(work, str):
        return command(work)
    with engine_stages():
        return [str(work())]


def command(line: str) -> list[str]:
    """The maximum error, then any singular values."""
    from hiprec_rational.cli.main import main

    with engine_stages(), contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main(shlex.split(line) + ([] if line == "--help" else ["--json"]))
        except SystemExit as stop:
            if stop.code:
                raise
    result = {} if line == "--help" else json.loads(out.getvalue())
    return [result.get("max_error", "0"), *result.get("singular_values", [])]


def svd(library: str, size: str) -> list[str]:
    if library == "flamp":
        from flamp import svd as decompose

        a = gmpy_array(int(size))
    else:
        import mpmath

        import hiprec_rational as hr

        a, decompose = (
            mpmath_matrix(int(size)),
            mpmath.svd_r if library == "mpmath" else hr.linalg.svd,
        )
    with timed("call"):
        return moduli(decompose(a)[1])


def eigvals(library: str, size: str) -> list[str]:
    if library == "python-flint":
        import flint

        flint.ctx.prec = BITS
        a = flint.acb_mat(flint.fmpz_mat(random_integers(int(size)))) * flint.arb(2) ** -200
        with timed("call"):
            values = a.eig(algorithm="approx")
        return [
            x.str(DIGITS, radius=False)
            for x in sorted((abs(z).mid() for z in values), reverse=True)
        ]
    if library == "flamp":
        import flamp

        a = gmpy_array(int(size))
        with timed("call"):
            return moduli(flamp.eig(a, right=False))
    import mpmath

    import hiprec_rational as hr

    a = mpmath_matrix(int(size))
    with timed("call"):
        return moduli(mpmath.eig(a, right=False) if library == "mpmath" else hr.linalg.eigvals(a))


def eig(library: str, size: str) -> list[str]:
    """The moduli of the eigenvalues, then those of the first two entries' ratio in each vector."""
    if library == "python-flint":
        import flint

        flint.ctx.prec = BITS
        a = flint.acb_mat(flint.fmpz_mat(random_integers(int(size)))) * flint.arb(2) ** -200
        with timed("call"):
            values, vectors = a.eig(right=True, algorithm="approx")
    else:
        import hiprec_rational as hr

        a = mpmath_matrix(int(size))
        with timed("call"):
            values, vectors = hr.linalg.eig(a)
    ratios = [vectors[0, k] / vectors[1, k] for k in range(len(values))]
    if library != "python-flint":
        return moduli(values) + moduli(ratios)
    sizes = (sorted((abs(z).mid() for z in part), reverse=True) for part in (values, ratios))
    return [x.str(DIGITS, radius=False) for part in sizes for x in part]


def eigen_svd(program: str, problem: str, size: str) -> list[str]:
    if problem == "random":
        rows = mpmath_matrix(int(size)).tolist()
    else:
        import mpmath

        import hiprec_rational as hr

        samples = hr.sample("abs(x)", hr.points.newman(int(size)))
        rows = hr.loewner(samples, order=2, digits=DIGITS).pencil.L.tolist()
        mpmath.mp.prec = BITS
    entries = " ".join(format(entry, ".64e") for row in rows for entry in row)
    text = f"{BITS} {len(rows)} {len(rows[0])} {entries}"
    seconds, *values = subprocess.check_output([program], input=text, text=True).split()
    stages["call"] = float(seconds)
    return values


def brane(degree: str, digits: str) -> list[str]:
    import baryrat
    import flamp
    import gmpy2

    flamp.set_dps(int(digits))
    n, ends = int(degree), (gmpy2.mpfr(0), gmpy2.mpfr(1))
    with timed("call"):
        _, info = baryrat.brane(
            flamp.sqrt, lambda x: 0.5 / flamp.sqrt(x), ends, (n, n), tol=1e-16, info=True
        )
    return [str(abs(info.error))]


if __name__ == "__main__":
    tasks = {f.__name__: f for f in (unit, row, command, svd, eigvals, eig, eigen_svd, brane)}
    print(json.dumps({"answer": tasks[sys.argv[1]](*sys.argv[2:]), "stages": stages}))
