"""Write one result of every kind as a pickle. Each release's file is kept beside this script."""

import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import hiprec_rational as hr


def results(folder):
    samples = hr.sample("abs(x)", hr.points.newman(8))
    table = Path(folder, "table.csv")
    table.write_text("".join(f"{k},1/{k + 1},-1/{k + 2}\n" for k in range(1, 7)))
    hertz = hr.read_samples(table, frequency_unit="hz")
    few = {"digits": 20}
    loewner, aaa = hr.loewner(samples, order=2, **few), hr.aaa(samples, degree=2, **few)
    minimax = hr.minimax("exp(x)", (0, "pi"), (1, 1), weight="1+x", relative=True, **few)
    hr.save(aaa, Path(folder, "model.json"))
    grid = {"method": ["loewner", "aaa", "minimax"], "count": 8, "order": 2, **few}
    return {
        "loewner": loewner,
        "hertz": hr.loewner(hertz, order=2, **few),
        "lambda": hr.loewner(hr.sample(lambda x: abs(x), [-1, 0, 0.5, 1]), order=1, **few),
        "of_model": hr.loewner(hr.sample(aaa, hr.points.linspace(8)), order=1, **few),
        "spectrum": hr.spectrum(samples, **few),
        "iterate": hr.iterate(samples, order=2, max_steps=1, **few),
        "aaa": aaa,
        "continuum": hr.aaa("exp(x)", (0, 1), degree=2, lawson=2, **few),
        "minimax": minimax,
        "callable": hr.minimax(abs, (-1, 1), (2, 0), **few),
        "newman": hr.newman(4, **few),
        "loaded": hr.load(Path(folder, "model.json")),
        "rational": loewner.rational,
        "barycentric": aaa.barycentric,
        "realization": loewner.realization,
        "pencil": loewner.pencil,
        "points": hr.points.chebyshev(4, interval=(0, "pi")),
        "samples": hr.Samples(["1/3", "i"], ["2+i", "0.1"]),
        "max_error": hr.max_error(loewner.rational, "abs(x)", (-1, 1)),
        "certificate": hr.certify(loewner),
        "comparison": hr.compare("newman", 4, **few),
        "export": hr.export(loewner, "c"),
        "table": hr.sweep(grid, out=Path(folder, "runs"), workers=0),
        "error": hr.ConvergenceError("It did not converge.", loewner),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        made = results(scratch)
        reports = {key: item.to_dict() for key, item in made.items() if hasattr(item, "to_dict")}
        Path(sys.argv[1]).write_bytes(pickle.dumps((made, reports), protocol=4))
