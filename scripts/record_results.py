"""Record the results of fits of every kind, or check that they are unchanged, bit for bit.

    python scripts/record_results.py before.json            # on the commit before a refactoring
    python scripts/record_results.py before.json --check    # after it

A record is the SHA-256 of everything that a user can see of a result: its JSON, its warnings and
its saved model. The bits depend on the machine's BLAS, so records are not kept in the repository.
"""

import argparse
import hashlib
import json
import math
import sys
import tempfile
import warnings
from pathlib import Path

import mpmath

import hiprec_rational as hr


def on(function, kind="newman", count=64, **options):
    return hr.sample(function, getattr(hr.points, kind)(count, **options))


def response(entries):
    points = [mpmath.mpc(0, k) / 4 for k in range(1, 25)]
    return hr.sample(entries, points, frequency_response=True)


def noisy():
    x = [k / 40 for k in range(-40, 41)]
    return hr.Samples(x, [math.exp(t) + 1e-6 * math.sin(1e4 * t * t + t) for t in x])


def two_port(s):
    return [[1 / (s + 1), s / (s * s + s + 2)], [1 / (s + 3), 2 + 1 / (s + 1)]]


def delayed(s):
    return mpmath.exp(-s) / (s + 1)


CASES = {
    "loewner automatic": lambda: hr.loewner(on("abs(x)"), order=20),
    "loewner tol": lambda: hr.loewner(on("abs(x)", count=128), tol="1e-9", digits=40),
    "loewner no order": lambda: hr.loewner(on("tanh(5*x)", "chebyshev")),
    "loewner same": lambda: hr.loewner(on("abs(x)"), order=16, partition="same", digits=30),
    "loewner split": lambda: hr.loewner(on("abs(x)"), order=14, partition="split", digits=30),
    "loewner hermite": lambda: hr.loewner(on("exp(x)", "linspace", 16), partition="hermite"),
    "loewner unsymmetric": lambda: hr.loewner(on("abs(x)*exp(x)"), order=15, digits=30),
    "loewner one-sided": lambda: hr.loewner(on("sqrt(x)", interval=(0, 1)), order=10, digits=30),
    "loewner exact": lambda: hr.loewner(on("x^2+1/(x+2)", "linspace", 20), digits=30),
    "loewner float64": lambda: hr.loewner(on("abs(x)"), order=20, backend="float64"),
    "loewner mpmath": lambda: hr.loewner(on("abs(x)", count=16), order=6, backend="mpmath"),
    "loewner forced": lambda: hr.loewner(on("exp(x)", "linspace"), order=9, digits=12, force=True),
    "loewner with_order": lambda: hr.loewner(on("abs(x)"), order=20, digits=30).with_order(12),
    "loewner callable": lambda: hr.loewner(on(mpmath.atan, "chebyshev", 32), order=7, digits=30),
    "loewner noisy": lambda: hr.loewner(noisy(), order=4),
    "loewner stable": lambda: hr.loewner(response(delayed), order=7, stable=True, digits=30),
    "loewner refit": lambda: hr.loewner(response(delayed), order=5, refit=True, digits=30),
    "loewner block": lambda: hr.loewner(response(two_port), digits=30),
    "loewner tangential": lambda: hr.loewner(response(two_port), directions="tangential"),
    "spectrum": lambda: hr.spectrum(on("abs(x)", "zolotarev")),
    "spectrum stacked": lambda: hr.spectrum(response(delayed), digits=30),
    "iterate": lambda: hr.iterate(on("abs(x)", "chebyshev"), order=12, max_steps=4, digits=30),
    "iterate weighted": lambda: hr.iterate(
        on("abs(x)", "chebyshev"), order=10, max_steps=4, rule="weighted", digits=30
    ),
    "aaa samples": lambda: hr.aaa(on("abs(x)"), degree=14),
    "aaa lawson": lambda: hr.aaa(on("exp(x)", "chebyshev"), degree=3, lawson=8, digits=30),
    "aaa interval": lambda: hr.aaa("sqrt(x)", (0, 1), tol="1e-6", digits=30),
    "aaa half-line": lambda: hr.aaa("exp(-x)", (0, "inf"), degree=6, digits=30),
    "aaa line": lambda: hr.aaa("exp(-x^2)", ("-inf", "inf"), degree=8, digits=30),
    "aaa floats": lambda: hr.aaa(math.exp, (-1, 1), digits=30),
    "aaa system": lambda: hr.aaa(response(delayed), degree=7, digits=30),
    "aaa matrices": lambda: hr.aaa(response(two_port), digits=30),
    "aaa float64": lambda: hr.aaa(on("abs(x)"), degree=10, backend="float64"),
    "minimax even": lambda: hr.minimax("abs(x)", (-1, 1), (10, 10)),
    "minimax polynomial": lambda: hr.minimax("sin(exp(x))", (-1, 1), (10, 0), digits=30),
    "minimax kink": lambda: hr.minimax("abs(x-0.3)", (-1, 1), (5, 5), digits=25),
    "minimax half-line": lambda: hr.minimax("exp(-x)", (0, "inf"), (6, 6), digits=30),
    "minimax relative": lambda: hr.minimax("sqrt(x)", ("1/4", 1), (3, 2), relative=True),
    "minimax weight": lambda: hr.minimax("cos(x)", (0, "pi/2"), (3, 3), weight="1+x", digits=30),
    "minimax callable": lambda: hr.minimax(mpmath.exp, (-1, 1), (2, 2), digits=25),
    "minimax rational": lambda: hr.minimax("1/(x+2)", (0, 1), (2, 2), digits=25),
    "newman": lambda: hr.newman(12),
    "max_error": lambda: hr.max_error(hr.newman(9, digits=30), "abs(x)*exp(x)"),
    "certify": lambda: hr.certify(hr.minimax("exp(x)", (-1, 1), (2, 2), digits=30)),
    "compare loewner": lambda: hr.compare("loewner", on("abs(x)"), order=20, digits=30),
    "compare aaa": lambda: hr.compare("aaa", on("abs(x)"), degree=10, digits=30),
    "export": lambda: hr.export(hr.minimax("exp(x)", (0, 1), (2, 2), digits=20), "c").content,
    "svd": lambda: [m.tolist() for m in hr.linalg.svd(mpmath.hilbert(8), digits=30)],
    "eigvals": lambda: hr.linalg.eigvals(mpmath.hilbert(6), digits=30),
}


def fingerprint(result):
    with mpmath.workdps(100):
        text = json.dumps(result.to_dict()) if hasattr(result, "to_dict") else repr(result)
    if isinstance(result, hr.Fit):
        with tempfile.TemporaryDirectory() as folder:
            hr.save(result, Path(folder, "model.json"))
            text += Path(folder, "model.json").read_text()
    return hashlib.sha256(text.encode()).hexdigest()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--check", action="store_true", help="Compare, and do not write.")
    parser.add_argument("--only", default="", help="The cases whose names start with this.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hr.HiprecWarning)
    found = {
        name: fingerprint(run()) for name, run in CASES.items() if name.startswith(options.only)
    }
    if not options.check:
        options.file.write_text(json.dumps(found, indent=1))
        return
    recorded = json.loads(options.file.read_text())
    changed = [name for name in found if found[name] != recorded.get(name)]
    print(f"{len(found) - len(changed)} of {len(found)} results are identical.")
    sys.exit(f"Changed: {', '.join(changed)}" if changed else 0)


if __name__ == "__main__":
    main()
