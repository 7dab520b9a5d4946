"""Refusals for want of memory, under small limits. No test fills the machine."""

import subprocess
import sys

import pytest

from hiprec_rational import memory, progress

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
# The limit is set once the libraries have loaded, since what they map differs between machines.
CAPPED = """
import resource, sys
import numpy as np
import hiprec_rational as hr
from hiprec_rational.cli.main import main
hr.loewner, hr.aaa, hr.linalg.svd
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000, resource.RLIM_INFINITY))
"""


def capped(code):
    return subprocess.run(
        [sys.executable, "-c", CAPPED + code], capture_output=True, text=True, timeout=300
    )


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes the files of a pretended /proc and /sys/fs/cgroup."""
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_resource_bounds", list)
    monkeypatch.setattr(memory, "_last_seen", (0.0, 0.0))

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    write({"proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable: 4000000 kB\nSwapFree: 0 kB\n"})
    return write


def test_free_memory_bounds_the_work(system):
    memory.require(4e9, "This")
    with pytest.raises(memory.MemoryLimitError, match=r"18.0 GB .* free memory leaves 4.0 GB. Use"):
        memory.require(18e9, "This")


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/pod/job\n",
            "cgroup/pod/job/memory.max": "max\n",
            "cgroup/pod/memory.max": "900000000\n",
            "cgroup/pod/memory.current": "500000000\n",
            "cgroup/pod/memory.stat": "anon 1\nactive_file 50000000\ninactive_file 150000000\n",
        },
        {
            "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/abc\n",
            "cgroup/memory/memory.limit_in_bytes": "900000000\n",
            "cgroup/memory/memory.usage_in_bytes": "500000000\n",
            "cgroup/memory/memory.stat": "total_inactive_file 200000000\n",
        },
    ],
)
def test_a_containers_limit_counts_but_its_file_cache_does_not(system, files):
    system(files)
    assert memory.available() == (600e6, "the container's limit of 900 MB")


def test_work_stops_at_a_report_once_memory_has_run_out(system):
    system({"proc/meminfo": "MemAvailable: 10000 kB\n"})
    with pytest.raises(memory.MemoryLimitError, match="running out"):
        progress.report("step 3")


@linux_only
def test_the_command_refuses_too_many_digits_with_the_figure():
    line = "loewner --points linspace --count 100000 --digits 10000 --order 20"
    done = capped(f"main({line!r}.split())")
    assert done.returncode == 2
    assert "GB of memory" in done.stderr and "ulimit -v" in done.stderr and "fewer" in done.stderr


NOISY = """
x = np.linspace(0, 1, {count})
hr.loewner(hr.Samples(x, x + np.random.default_rng(0).normal(size=len(x))), order=6)
"""


@linux_only
@pytest.mark.parametrize(
    ("code", "sentence"),
    [
        (NOISY.format(count=10_000), "Noise in the samples fills the rank"),
        ("hr.spectrum(hr.sample('abs(x)', hr.points.linspace(6000)), digits=900)", "of rank"),
        ("hr.linalg.solve(np.eye(400), np.eye(400), digits=2000)", "Use fewer digits"),
    ],
    ids=["noise", "rank", "solve"],
)
def test_work_that_cannot_fit_is_refused_before_it_begins(code, sentence):
    last_line = capped(code).stderr.splitlines()[-1]
    assert "MemoryLimitError" in last_line and sentence in last_line
