"""Measure this engine and its peers, check that their answers agree, and print Markdown tables."""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from decimal import Decimal, getcontext
from pathlib import Path

HERE = Path(__file__).parent
EIGEN = Path("/usr/include/eigen3")
NEWMAN = "--points newman --count 2048"
HEADLINE = f"loewner {NEWMAN} --partition alternating --order 210"
LOGSPACE = "loewner --points logspace --order 60 --digits 60"
ITERATE = "iterate --points chebyshev --count 2048 --no-origin --partition same --order 48"
COMMANDS = [
    f"{HEADLINE} --digits 60",
    HEADLINE,
    f"{HEADLINE} --digits 60 --certify",
    f"{HEADLINE} --digits 60 --function abs(x)*exp(x)",
    f"{HEADLINE} --digits 250",
    f"{LOGSPACE} --count 2048",
    f"{LOGSPACE} --count 20480",
    f"{ITERATE} --target 1e-7 --digits 40",
    f"aaa {NEWMAN} --degree 210 --digits 60",
    "minimax --type 80 80",
    "minimax --type 210 210",
    "minimax --type 210 210 --certify",
    "minimax --type 1000 1000",
]
# A peer runs at the largest size that it finishes in about half a minute.
PEER_SIZES = {
    "svd": (256, {"mpmath": 64, "flamp": 128, "Eigen": 256}),
    "eigvals": (128, {"mpmath": 32, "flamp": 64, "python-flint": 128}),
}


@dataclass
class Run:
    seconds: float  # Of the whole process.
    megabytes: float
    stages: dict[str, float]
    answer: list[str]

    @property
    def call(self) -> float:
        return self.stages["call"]


def measured(words: tuple[str, ...]) -> Run:
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, HERE / "tasks.py", *words], stdout=subprocess.PIPE)
    with child.stdout:
        output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"The task failed: {' '.join(words)}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(time.perf_counter() - start, megabytes, **json.loads(output))


class Benchmark:
    def __init__(self, eigen: str | None) -> None:
        self.eigen, self.runs, self.disagreements = eigen, {}, 0

    def run(self, *task: object) -> Run:
        words = tuple(map(str, task))
        name = " ".join(words).replace(self.eigen or "\0", "")
        if name not in self.runs:
            runs = [measured(words)]
            # A short run is noisy, so the middle one of five stands for it.
            runs += [measured(words) for _ in range(4 if runs[0].seconds < 10 else 0)]
            self.runs[name] = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
        return self.runs[name]

    def command(self, line: str) -> Run:
        return self.run("command", *line.split(), "--json")

    def agreement(self, ours: list[str], theirs: list[str], needed: int) -> str:
        """The digits to which two descending lists agree, relative to the first value."""
        pairs = zip(map(Decimal, ours), map(Decimal, theirs), strict=False)
        worst = max(abs(a - b) for a, b in pairs) / Decimal(ours[0])
        digits = int(-worst.log10()) if worst else 60
        self.disagreements += digits < needed
        return f"{digits} digits" + (", too few" if digits < needed else "")

    def commands(self) -> None:
        unit = self.run("unit").call
        print(f"One unit is {unit:.2f} s.")
        row("Command", "Seconds", "Units", "Peak MB", "Longest stages, in seconds", header=True)
        for line in [*COMMANDS, "--help"]:
            run = self.run("command", line) if line == "--help" else self.command(line)
            longest = sorted(run.stages.items(), key=lambda item: -item[1])[:5]
            stages = ", ".join(f"{name} {time:.1f}" for name, time in longest if time >= 0.1)
            row(
                f"`{line}`",
                f"{run.seconds:.2f}",
                f"{run.seconds / unit:.2f}",
                f"{run.megabytes:.0f}",
                stages,
            )

    def peers(self, full: bool) -> None:
        row("Problem", "Peer", "Peer, s", "Ours, s", "Ratio", "Agreement", header=True)
        for task, (size, peers) in PEER_SIZES.items():
            ours = self.run(task, "hiprec-rational", size)
            for peer, reached in peers.items():
                if peer == "Eigen" and self.eigen is None:
                    continue
                words = ("eigen_svd", self.eigen, "random") if peer == "Eigen" else (task, peer)
                theirs, same = self.run(*words, reached), self.run(task, "hiprec-rational", reached)
                agreed = self.agreement(same.answer, theirs.answer, 50)
                note = "" if reached == size else f", extrapolated as n³ from {reached}"
                ratio_row(
                    f"`{task}`, {size} × {size}",
                    peer + note,
                    theirs.call * (size / reached) ** 3,
                    ours,
                    agreed,
                )
        if self.eigen is not None:
            count, order = (2048, 210) if full else (512, 100)
            ours = self.command(
                HEADLINE.replace("2048", str(count)).replace("210", str(order)) + " --digits 60"
            )
            theirs = self.run("eigen_svd", self.eigen, "loewner", count)
            agreed = self.agreement(ours.answer[1:], theirs.answer, 50)
            ratio_row(
                f"Loewner fit, {count} points, order {order}",
                "Eigen, the SVD alone",
                theirs.call,
                ours,
                agreed,
            )
        degree, digits = (40, 200) if full else (20, 100)
        ours = self.command(f"minimax --type {2 * degree} {2 * degree}")
        theirs = self.run("brane", degree, digits)
        # baryrat places each peak by 30 golden sections, so its height has about 12 digits.
        agreed = self.agreement(ours.answer, theirs.answer, 12)
        ratio_row(
            f"minimax of abs(x), degree {2 * degree}",
            f"baryrat, √x at degree {degree}",
            theirs.call,
            ours,
            agreed,
        )


def ratio_row(problem: str, peer: str, seconds: float, ours: Run, agreed: str) -> None:
    """The peer's call alone, against this engine's whole process."""
    row(
        problem,
        peer,
        f"{seconds:.1f}",
        f"{ours.seconds:.2f}",
        f"{seconds / ours.seconds:.1f}",
        agreed,
    )


def row(*cells: str, header: bool = False) -> None:
    line = "| " + " | ".join(cells) + " |"
    print(f"\n{line}\n{'|---' * len(cells)}|" if header else line, flush=True)


def build_eigen(folder: str) -> str | None:
    if not (shutil.which("g++") and EIGEN.exists() and Path("/usr/include/mpreal.h").exists()):
        print("Eigen is left out: it needs g++, libeigen3-dev and libmpfrc++-dev.")
        return None
    program = str(Path(folder, "eigen_svd"))
    flags = ["-O2", "-DNDEBUG", "-w", f"-I{EIGEN}", "-lmpfr", "-lgmp"]
    subprocess.run(["g++", HERE / "eigen_svd.cpp", "-o", program, *flags], check=True)
    return program


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="run Eigen and baryrat at full size")
    parser.add_argument("--only", choices=["commands", "peers"], help="print one table alone")
    parser.add_argument("--json", metavar="FILE", help="also write every measurement")
    options = parser.parse_args()
    getcontext().prec = 80
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(None if options.only == "commands" else build_eigen(folder))
        if options.only != "peers":
            benchmark.commands()
        if options.only != "commands":
            benchmark.peers(options.full)
    if options.json:
        runs = {name: asdict(run) for name, run in benchmark.runs.items()}
        Path(options.json).write_text(json.dumps(runs, indent=1))
    if benchmark.disagreements:
        sys.exit(f"{benchmark.disagreements} answers disagree.")


if __name__ == "__main__":
    main()
