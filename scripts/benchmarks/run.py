"""Measure this engine and its peers, check their answers, and print Markdown tables."""

import argparse
import json
import os
import platform
import select
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from decimal import Decimal, getcontext
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from rows import Row, all_rows

HERE = Path(__file__).parent
EIGEN = Path("/usr/include/eigen3")
NOISY_SECONDS = 5  # A shorter run is repeated, and the median stands for it.
LONGEST_STAGES = 5
SAMPLING_SECONDS = 0.3  # The system's own peak is of one process, so that of forks is sampled.
# At 60 digits, two right answers to these problems share at least this many.
MATRIX_AGREEMENT = 50
# baryrat places each peak by 30 golden sections, so its height has about 12 digits.
BARYRAT_AGREEMENT = 12


@dataclass(frozen=True)
class Peer:
    """Another library on one of our problems. `slow` ones run only by name, or with --slow."""

    task: str
    library: str
    size: int  # Of the problem that is compared.
    reached: int = 0  # A smaller size that the peer runs at, if its time is extrapolated as n³.
    target: int | None = None  # For the ratio of the times.
    slow: bool = False


PEERS = {
    "peer-svd-mpmath": Peer("svd", "mpmath", 256, reached=48),
    "peer-svd-flamp": Peer("svd", "flamp", 256, reached=96),
    "peer-svd-eigen": Peer("svd", "Eigen", 256, target=20),
    "peer-eigvals-mpmath": Peer("eigvals", "mpmath", 128, reached=32),
    "peer-eigvals-flamp": Peer("eigvals", "flamp", 128, reached=64),
    "peer-eigvals-flint": Peer("eigvals", "python-flint", 128),
    "peer-eig-flint": Peer("eig", "python-flint", 128, target=5),
    "peer-loewner-eigen": Peer("loewner", "Eigen", 512),
    "peer-minimax-baryrat": Peer("minimax", "baryrat", 40),
    "peer-headline-eigen": Peer("loewner", "Eigen", 2048, slow=True),
    "peer-minimax-80-baryrat": Peer("minimax", "baryrat", 80, slow=True),
}
LOEWNER_ORDERS = {512: 100, 2048: 210}


@dataclass
class Run:
    seconds: float  # Of the whole process.
    cpu_seconds: float
    megabytes: float
    stages: dict[str, float]
    answer: list[str]


class TaskError(Exception):
    """A measured process ended with an error, which it has printed."""


def megabytes_with_forks(pid: int) -> float:
    """The memory of a process and its forks, with shared pages counted once. 0 without forks."""
    with suppress(OSError, IndexError):  # One of them has just ended, or this is not Linux.
        if forks := Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            texts = [Path(f"/proc/{each}/smaps_rollup").read_text() for each in (pid, *forks)]
            return sum(int(text.split("Pss:")[1].split()[0]) for text in texts) / 1e3
    return 0.0


def measured(words: list[str]) -> Run:
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, HERE / "tasks.py", *words], stdout=subprocess.PIPE)
    forked = 0.0
    while not select.select([child.stdout], [], [], SAMPLING_SECONDS)[0]:
        forked = max(forked, megabytes_with_forks(child.pid))
    with child.stdout:
        output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise TaskError
    megabytes = max(forked, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
    return Run(seconds, usage.ru_utime + usage.ru_stime, megabytes, **json.loads(output))


class Benchmark:
    def __init__(self, folder: str, repeats: int) -> None:
        self._folder, self._repeats = folder, repeats
        self.runs: dict[str, Run] = {}
        self.faults: list[str] = []

    def run(self, *task: object, once: bool = False) -> Run:
        words = list(map(str, task))
        name = " ".join(words).replace(self._folder, "")
        if name not in self.runs:
            runs = [measured(words)]
            if not once and runs[0].seconds < NOISY_SECONDS:
                runs += [measured(words) for _ in range(self._repeats - 1)]
            self.runs[name] = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
        return self.runs[name]

    @cached_property
    def unit(self) -> float:
        return self.run("unit", once=True).stages["call"]

    @cached_property
    def eigen(self) -> str | None:
        """The compiled Eigen program, if this machine can build it."""
        if not (shutil.which("g++") and EIGEN.exists() and Path("/usr/include/mpreal.h").exists()):
            return None
        program = str(Path(self._folder, "eigen_svd"))
        flags = ["-O2", "-DNDEBUG", "-w", f"-I{EIGEN}", "-lmpfr", "-lgmp"]
        subprocess.run(["g++", HERE / "eigen_svd.cpp", "-o", program, *flags], check=True)
        return program

    def own_cells(self, row: Row) -> list[str]:
        run = self.run("row", row.name)
        units, targets = run.seconds / self.unit, []
        if row.units:
            targets.append(f"{row.units:g} u {verdict(units <= row.units)}")
        if row.megabytes:
            targets.append(f"{row.megabytes} MB {verdict(run.megabytes <= row.megabytes)}")
        if not has_right_error(row, run.answer):
            self.faults.append(f"{row.name} gave the error {run.answer[0]}.")
        longest = sorted(run.stages.items(), key=lambda item: -item[1])[:LONGEST_STAGES]
        stages = ", ".join(f"{name} {time:.1f}" for name, time in longest if time >= 0.1)
        figures = f"{run.seconds:.2f}", f"{units:.2f}", f"{run.megabytes:.0f}"
        return [row.description, *figures, ", ".join(targets), stages]

    def peer_cells(self, peer: Peer) -> list[str]:
        """The peer's call alone, against this engine's whole process."""
        if peer.library == "Eigen" and self.eigen is None:
            return ["Left out: it needs g++, libeigen3-dev and libmpfrc++-dev."]
        size, reached, needed = peer.size, peer.reached or peer.size, MATRIX_AGREEMENT
        if peer.task == "loewner":
            problem = f"Loewner fit, {size} points, order {LOEWNER_ORDERS[size]}"
            line = f"loewner --count {size} --order {LOEWNER_ORDERS[size]} --digits 60"
            ours, note = self.run("command", line), ", the SVD alone"
            answer, words = ours.answer[1:], ("eigen_svd", self.eigen, "loewner", size)
        elif peer.task == "minimax":
            problem, note = f"minimax of abs(x), degree {size}", f", √x at degree {size // 2}"
            ours, needed = self.run("command", f"minimax --type {size} {size}"), BARYRAT_AGREEMENT
            answer, words = ours.answer, ("brane", size // 2, 5 * size // 2)
        else:
            problem = f"`{peer.task}`, {size} × {size}"
            note = f", extrapolated as n³ from {reached}" if peer.reached else ""
            ours = self.run(peer.task, "hiprec-rational", size)
            answer = self.run(peer.task, "hiprec-rational", reached, once=True).answer
            words = (peer.task, peer.library, reached)
            if peer.library == "Eigen":
                words = ("eigen_svd", self.eigen, "random", reached)
        theirs = self.run(*words, once=True)
        seconds = theirs.stages["call"] * (size / reached) ** 3
        ratio, digits = seconds / ours.seconds, agreement(answer, theirs.answer)
        if digits < needed:
            self.faults.append(f"{peer.library} agrees in only {digits} digits on {problem}.")
        target = f"{peer.target} {verdict(ratio >= peer.target)}" if peer.target else ""
        call = f" ({ours.stages['call']:.2f} in the call)" if "call" in ours.stages else ""
        figures = f"{seconds:.1f}", f"{ours.seconds:.2f}{call}", f"{ratio:.1f}"
        return [problem, peer.library + note, *figures, target, f"{digits} digits"]

    def table(self, header: list[str], entries: dict, cells) -> None:
        if entries:
            print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
        for name, entry in entries.items():
            try:
                print(f"| {' | '.join([name, *cells(entry)])} |", flush=True)
            except TaskError:
                self.faults.append(f"{name} failed.")


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def has_right_error(row: Row, answer: list[str]) -> bool:
    if row.error is not None:
        true = Decimal(row.error)
        return abs(Decimal(answer[0]) - true) <= Decimal(1).scaleb(true.as_tuple().exponent)
    return row.error_below is None or float(answer[0]) <= row.error_below


def agreement(ours: list[str], theirs: list[str]) -> int:
    """The digits to which two descending lists agree, relative to the first value."""
    pairs = zip(map(Decimal, ours), map(Decimal, theirs), strict=False)
    worst = max(abs(a - b) for a, b in pairs) / Decimal(ours[0])
    return int(-worst.log10()) if worst else len(Decimal(ours[0]).as_tuple().digits)


def parsed_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="rows to run; * is a wildcard")
    parser.add_argument("--full", action="store_true", help="add our own large rows")
    parser.add_argument("--slow", action="store_true", help="add the peers that take minutes")
    parser.add_argument("--skip", action="append", default=[], metavar="NAME", help="leave out")
    parser.add_argument("--only", choices=["commands", "peers"], help="print one table alone")
    parser.add_argument("--repeats", type=int, default=3, help="runs of a short row (default 3)")
    parser.add_argument("--list", action="store_true", help="name the chosen rows, and stop")
    parser.add_argument("--json", metavar="FILE", help="also write every measurement")
    options = parser.parse_args()
    for pattern in options.names + options.skip:
        if not any(fnmatch(name, pattern) for name in [*all_rows(), *PEERS]):
            parser.error(f"No row is called {pattern}. --full --slow --list names them all.")
    return options


def main() -> None:
    options = parsed_options()

    def is_chosen(name: str, by_default: bool, table: str) -> bool:
        if options.only not in (None, table) or any(fnmatch(name, p) for p in options.skip):
            return False
        return any(fnmatch(name, p) for p in options.names) if options.names else by_default

    rows = {
        name: row
        for name, row in all_rows().items()
        if is_chosen(name, options.full or not row.full, "commands")
    }
    peers = {
        name: peer
        for name, peer in PEERS.items()
        if is_chosen(name, options.slow or not peer.slow, "peers")
    }
    if options.list:
        print(*rows, *peers, sep="\n")
        return
    getcontext().prec = 80
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(folder, options.repeats)
        if rows:
            print(f"One unit is {benchmark.unit:.2f} s.")
        header = ["Row", "Work", "Seconds", "Units", "Peak MB", "Target", "Longest stages, s"]
        benchmark.table(header, rows, benchmark.own_cells)
        header = ["Row", "Problem", "Peer", "Peer, s", "Ours, s", "Ratio", "Target", "Agreement"]
        benchmark.table(header, peers, benchmark.peer_cells)
    if options.json:
        runs = {name: asdict(run) for name, run in benchmark.runs.items()}
        Path(options.json).write_text(json.dumps(runs, indent=1))
    if benchmark.faults:
        sys.exit("\n".join(benchmark.faults))


if __name__ == "__main__":
    main()
