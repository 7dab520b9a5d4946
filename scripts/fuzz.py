"""Run random expressions on random intervals, to find aborts, tracebacks and hangs.

    python scripts/fuzz.py 0 20000 --log fuzz.jsonl   # Seeds 0 to 19999. A second run resumes.
    python scripts/fuzz.py 0 20000 --log fuzz.jsonl --retry   # Also the seeds that failed.
    python scripts/fuzz.py --replay 123               # One case, with its traceback.

A seed fixes its case. The case passes if it gives a result or one of the package's own errors
within the limit on CPU time. Cases run in a child process, which is replaced only when it dies.
Whether results are right is for the other tests to say. This needs a POSIX system.
"""

import argparse
import faulthandler
import json
import multiprocessing
import random
import resource
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import hiprec_rational as hr
from hiprec_rational.expressions.functions import BESSEL_FUNCTIONS, FUNCTIONS

PASSES = ("result", "refusal")
# Far above what a case needs, so that a runaway allocation fails before the machine swaps.
MEMORY_BYTES = 4 * 2**30
DIGITS = 12

# A fit costs as much as hundreds of samples, so the cheap calls get most of the cases.
SHARES = {
    "sample": 80,
    "max_error": 5,
    "certify": 4,
    "loewner": 3,
    "aaa": 3,
    "minimax": 3,
    "balanced": 2,
}
DOMAIN_SHARE, RELATIVE_SHARE = 0.2, 0.15
COMMON = ["exp", "exp", "exp", "log", "sqrt", "abs", "sin", "cos", "tanh", "atan", "erf", "gamma"]
NUMBERS = ["1", "2", "3", "1/2", "1/3", "0.1", "7", "pi", "e"]
ODD_NUMBERS = ["0", "100", "1e6", "1e-6", "1e30", "1e-30", "1e400", "1e-400", "1e99999", "i"]
POWERS = ["2", "2", "3", "-1", "-2", "(1/2)", "(1/3)", "(-3/2)", "0.123", "pi", "40", "1000000"]
FINITE = [(-1, 1), (0, 1), (0, 1), (1, 2), (-3, -1), ("1/3", "pi"), (0, 10), (20, 21)]
INFINITE = [(0, "inf"), (1, "inf"), ("-inf", 0), ("-inf", -2), ("-inf", "inf")]
EXTREME = [(0, "1e-30"), ("1e-300", 1), (1, "1e30"), ("-1e400", "1e400"), ("1e20", "inf")]
DOMAINS = [
    *("[-1, -0.001] + [0.001, 1]", "[0, 1/3] + [1, pi]", "[-inf, -1] + [2, inf]", "segment(-i, i)"),
    *("circle(0, 1)", "disc(0, 1/2)", "disc(-1, 0.5) + disc(1, 0.5)", "polygon(0, 1, 1+i, i)"),
]
FAR_POINTS = ["0", "1e-5000", "1e-40", "1e5", "-1e5", "1e18", "-1e18", "1e300", "-1e9000", "3+1e9i"]
RATIONALS = [([0], [1]), ([1, 1], [2, 0, 1]), ([1], [1, 0, 1]), ([0, 1], [1]), ([1], [-1, 2])]


def expression(rng, depth):
    """The text of a random function of x, nested to this depth."""
    if depth == 0:
        return rng.choice(["x", "x", "-x"])
    inner, kind = expression(rng, depth - 1), rng.random()
    if kind < 0.5:
        return f"{rng.choice(COMMON if rng.random() < 0.5 else sorted(FUNCTIONS))}({inner})"
    if kind < 0.54:
        return f"{rng.choice(BESSEL_FUNCTIONS)}({rng.choice([0, 1, '1/3', -2, 1000])},{inner})"
    if kind < 0.64:
        return f"({inner})^{rng.choice(POWERS)}"
    if rng.random() < 0.5:
        other = expression(rng, rng.randrange(depth))
    else:
        other = rng.choice(NUMBERS if rng.random() < 0.7 else ODD_NUMBERS)
    left, right = rng.sample([inner, other], 2)
    if kind < 0.68:
        return f"{rng.choice(['min', 'max'])}({left},{right})"
    return f"(({left}){rng.choice('++--**//^')}({right}))"


def case(seed):
    """The name of a call, a function and an interval, and the generator for further choices."""
    rng = random.Random(seed)
    [call] = rng.choices(list(SHARES), list(SHARES.values()))
    [intervals] = rng.choices([FINITE, INFINITE, EXTREME], [6, 3, 1])
    return call, expression(rng, rng.choice([1, 2, 2, 3, 3, 4])), rng.choice(intervals), rng


def setting(interval, rng):
    """The coefficients of r, finite ends for samples, the domain and whether it is relative."""
    coefficients = rng.choice(RATIONALS)
    ends = [str(end).replace("inf", rng.choice(["1e3", "1e25"])) for end in interval]
    domain = rng.choice(DOMAINS) if rng.random() < DOMAIN_SHARE else interval
    return coefficients, ends, domain, rng.random() < RELATIVE_SHARE


def run(seed):
    """Make the call of one case, and turn its result into text as the command line would."""
    call, f, interval, rng = case(seed)
    coefficients, ends, domain, relative = setting(interval, rng)
    r = hr.Rational(*coefficients, digits=DIGITS)
    if call == "sample":
        points = rng.sample(FAR_POINTS, 3) if rng.random() < 0.5 else grid(ends, 4)
        return repr(hr.sample(f, points).evaluate(digits=rng.choice([DIGITS, 50])))
    if call == "loewner":
        partition = rng.choice(["alternating", "hermite"])
        samples = hr.sample(f, grid(ends if domain is interval else domain, 6))
        result = hr.loewner(samples, order=2, partition=partition, digits=DIGITS)
    elif call == "max_error":
        result = hr.max_error(r, f, domain, relative=relative)
    elif call == "certify":
        result = hr.certify(r, f, domain, relative=relative, width="1e-3", max_pieces=40)
    elif call == "aaa":
        result = hr.aaa(f, domain, degree=rng.randint(1, 2), digits=DIGITS)
    elif call == "balanced":
        result = hr.balanced(f, domain, order=rng.randint(1, 2), digits=DIGITS)
    else:
        degrees = rng.choice([(0, 0), (1, 0), (1, 1), (1, 1)])
        result = hr.minimax(f, domain, degrees, relative=relative, digits=DIGITS)
    return json.dumps(result.to_dict()) if hasattr(result, "to_dict") else repr(result)


def grid(ends, count):
    return hr.points.linspace(count, interval=ends)


def outcome(seed):
    """How a case ended, if it did not end the process, and a line that says more."""
    try:
        run(seed)
    except hr.HiprecError as error:
        return "refusal", type(error).__name__
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return "traceback", f"{error!r:.200} at {Path(place.filename).name}:{place.lineno}"
    return "result", ""


def serve(seeds, seconds, pipe):
    """The child. The timer's signal kills it even inside a library that holds the GIL."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, resource.RLIM_INFINITY))
    faulthandler.enable(sys.__stderr__)
    faulthandler.register(signal.SIGPROF, sys.__stderr__, chain=True)
    for seed in seeds:
        signal.setitimer(signal.ITIMER_PROF, seconds)
        start = time.process_time()
        pipe.send((*outcome(seed), time.process_time() - start))


def records(seeds, seconds):
    """Yield a record of each seed's case."""
    context, pending = multiprocessing.get_context("fork"), list(reversed(seeds))
    while pending:
        ours, theirs = context.Pipe(duplex=False)
        child = context.Process(target=serve, args=(pending[::-1], seconds, theirs), daemon=True)
        child.start()
        theirs.close()
        while pending and not ours.closed:
            seed = pending.pop()
            try:
                ending, detail, spent = ours.recv()
            except EOFError:
                ours.close()
                child.join()
                hung = child.exitcode == -signal.SIGPROF
                ending, spent = ("hang", seconds) if hung else ("abort", 0)
                detail = f"exit code {child.exitcode}"
            yield {"seed": seed, "outcome": ending, "detail": detail, "seconds": round(spent, 4)}
        child.join()


def title(seed):
    call, f, interval, rng = case(seed)
    return f"seed {seed}, {call} of {f} on {setting(interval, rng)[2]}"


def describe(record):
    return f"{title(record['seed'])}: {record['outcome']}"


def summarize(found):
    """Print a line for each call, the slowest case and each failure. Return the failures."""
    for call in SHARES:
        own = [record for record in found if case(record["seed"])[0] == call]
        counts = Counter(record["outcome"] for record in own)
        spent = sum(record["seconds"] for record in own)
        print(f"{call:10}{len(own):6} cases {spent:8.1f} s  {dict(sorted(counts.items()))}")
    for record in sorted(found, key=lambda record: -record["seconds"])[:3]:
        print(f"Slow: {describe(record)} in {record['seconds']:.1f} s")
    failures = [record for record in found if record["outcome"] not in PASSES]
    for record in failures:
        print(f"FAILED: {describe(record)}, {record['detail']}")
    print(f"{len(found)} cases, {len(failures)} failed.")
    return failures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("start", type=int, nargs="?", default=0, help="The first seed.")
    parser.add_argument("stop", type=int, nargs="?", default=500, help="One past the last seed.")
    parser.add_argument("--seconds", type=float, default=60, help="The CPU time of a hang.")
    parser.add_argument("--log", type=Path, help="A file of outcomes, from which a run resumes.")
    parser.add_argument("--retry", action="store_true", help="Repeat the log's failures.")
    parser.add_argument("--replay", type=int, metavar="SEED", help="Run one case unprotected.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hr.HiprecWarning)
    if options.replay is not None:
        print(title(options.replay), flush=True)
        print(run(options.replay))
        return
    for name in SHARES:  # Load each call once, and not again in every child.
        getattr(hr, name)
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    found = {record["seed"]: record for record in map(json.loads, lines)}
    done = {seed for seed in found if not options.retry or found[seed]["outcome"] in PASSES}
    seeds = range(options.start, options.stop)
    for record in records([seed for seed in seeds if seed not in done], options.seconds):
        found[record["seed"]] = record
        if record["outcome"] not in PASSES:
            print(describe(record), file=sys.stderr, flush=True)
        if options.log:
            with options.log.open("a") as log:
                print(json.dumps(record), file=log)
    sys.exit(1 if summarize([found[seed] for seed in seeds]) else 0)


if __name__ == "__main__":
    main()
