"""Least squares beside scikit-rf's vector fitting, on measured files.

    python scripts/benchmarks/vector_fitting.py [FOLDER]

scikit-rf installs two of the files. FOLDER may hold Agilent_E5071B.s4p, from scikit-rf's examples
of vector fitting, and exampleData.csv, from impedance.py. Rows whose file is absent are left out.
The peer gets the best of its starts, and the time of that start alone. Times are CPU seconds.
"""

import argparse
import itertools
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import skrf
from skrf.vectorFitting import VectorFitting

import hiprec_rational as hr

CASES = [
    ("ring?slot.s2p", 4),
    ("ring?slot.s2p", 6),
    ("ring?slot?measured.s1p", 4),
    ("Agilent_E5071B.s4p", 54),
    ("*exampleData.csv", 6),
    ("*exampleData.csv", 12),
]


def network_of(path):
    if path.suffix == ".csv":
        f, real, imag = np.loadtxt(path, delimiter=",", unpack=True)
        s = (real + 1j * imag)[:, None, None]
    else:
        f, s = skrf.io.touchstone.Touchstone(path).get_sparameter_arrays()
    return skrf.Network(f=f, s=s, f_unit="hz")


def peer(network, order):
    """The least RMS error of any start, and its time."""
    results = []
    for spacing, real in itertools.product(("lin", "log"), (0, 2, 4)):
        start, fitting = time.process_time(), VectorFitting(network)
        fitting.vector_fit(real, (order - real) // 2, init_pole_spacing=spacing)
        seconds = time.process_time() - start
        errors = [
            fitting.get_model_response(i, j, network.f) - network.s[:, i, j]
            for i, j in np.ndindex(network.s.shape[1:])
        ]
        results.append((np.sqrt(np.mean(np.abs(errors) ** 2)), seconds))
    return min(results)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path)
    folders = [Path(skrf.__file__).parent / "data", *filter(None, [parser.parse_args().folder])]
    warnings.simplefilter("ignore")
    print("| File | Order | Vector fitting | Seconds | Least squares | Seconds | Unstable poles |")
    print("|---" * 7 + "|")
    failures = 0
    for pattern, order in CASES:
        for path in [path for folder in folders for path in folder.glob(pattern)][:1]:
            theirs, their_seconds = peer(network_of(path), order)
            start = time.process_time()
            samples = hr.read_samples(path, frequency_unit="hz" if path.suffix == ".csv" else None)
            fit = hr.least_squares(samples, order=order)
            ours, seconds = float(fit.rms_error), time.process_time() - start
            failures += ours > theirs or fit.unstable_poles > 0
            print(
                f"| `{path.name}` | {order} | {theirs:.3e} | {their_seconds:.2f} "
                f"| {ours:.3e} | {seconds:.2f} | {fit.unstable_poles} |",
                flush=True,
            )
    sys.exit(f"{failures} rows are unstable or behind vector fitting." if failures else 0)


if __name__ == "__main__":
    main()
