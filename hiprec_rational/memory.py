"""Refusing work that needs more memory than the process can have.

GMP aborts the interpreter when an allocation fails, and the kernel kills a process that outgrows
its container. Neither can be caught, so large steps state their need beforehand with `require`,
and every report of progress checks that some memory is still left.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hiprec_rational.errors import InputError

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
# Kept back for the interpreter, and for the buffers that BLAS maps at its first large product.
_RESERVE = 64e6
# Asking the system takes about a millisecond, which only a larger step than this is worth.
_SMALL_NEED = 16e6
_WATCH_SECONDS = 0.05
_FASTEST_GROWTH = 10e9  # Bytes a second: faster than a process can fill new memory.
# An array's pointer, gmpy2's object and the allocator's header, around the digits of one number.
_NUMBER_OVERHEAD = 96
# The files with a control group's limit and its use, and the prefix of its statistics.
_CGROUP_V2 = "", "memory.max", "memory.current", ""
_CGROUP_V1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
FEWER = "Use fewer digits, or a smaller problem: fewer samples or a lower order."

_last_seen = 0.0, 0.0  # When the system was last asked, and the room that there was.


class MemoryLimitError(InputError):
    """The work needs more memory than the process can have."""


def number_bytes(bits: int, is_complex: bool = False) -> int:
    """The memory that one entry of an array of gmpy2 numbers takes."""
    return (_NUMBER_OVERHEAD + bits // 8) * (2 if is_complex else 1)


def require(size: float, work: str, advice: str = FEWER) -> None:
    """Raise `MemoryLimitError` unless the process can have `size` more bytes.

    `work` is the subject of the message's first sentence, and `advice` names a cheaper route.
    """
    if not fits(size):
        room, bound = available()
        raise MemoryLimitError(
            f"{work} would need about {_shown(size)} of memory, but {bound} leaves "
            f"{_shown(max(room - _RESERVE, 0))}. {advice}"
        )


def fits(size: float) -> bool:
    """Whether the process can have `size` more bytes."""
    return size <= _SMALL_NEED or _surely_free(size) or size <= available()[0] - _RESERVE


def watch() -> None:
    """Stop work that has used up nearly all the memory. It is cheap enough to call at each step."""
    if time.monotonic() - _last_seen[0] < _WATCH_SECONDS or _surely_free(0):
        return
    room, bound = available()
    if room < _RESERVE / 2:
        raise MemoryLimitError(
            f"The work is running out of memory: {bound} leaves {_shown(max(room, 0))}. {FEWER}"
        )


def available() -> tuple[float, str]:
    """How many more bytes the process can have, and the name of what sets that bound."""
    global _last_seen
    bounds = [(float("inf"), "nothing")]
    for source in (_machine_bounds, _resource_bounds, _container_bounds):
        with suppress(OSError, ValueError, KeyError):  # This system does not tell.
            bounds.extend(source())
    _last_seen = time.monotonic(), min(bounds)[0]
    return min(bounds)


def _surely_free(size: float) -> bool:
    """Whether so much was free so recently that there is no need to ask again."""
    seen_at, room = _last_seen
    return size + _RESERVE < room - _FASTEST_GROWTH * (time.monotonic() - seen_at)


def _machine_bounds() -> Iterator[tuple[float, str]]:
    if (_PROC / "meminfo").exists():
        sizes = _figures(_PROC / "meminfo")
        yield 1024 * (sizes["MemAvailable"] + sizes.get("SwapFree", 0)), "the machine's free memory"
    elif sys.platform != "win32":
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "the machine's memory"


def _resource_bounds() -> Iterator[tuple[float, str]]:
    if sys.platform == "win32":
        return
    import resource

    for kind, use, flag in (
        (resource.RLIMIT_AS, "VmSize", "-v"),
        (resource.RLIMIT_DATA, "VmData", "-d"),
    ):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            status = _PROC / "self/status"
            used = 1024 * _figures(status)[use] if status.exists() else 0
            yield limit - used, f"the process's limit of {_shown(limit)} (ulimit {flag})"


def _container_bounds() -> Iterator[tuple[float, str]]:
    """The limit of the process's control group, and of each group above it."""
    for line in (_PROC / "self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_file, use_file, prefix = _CGROUP_V1 if controllers else _CGROUP_V2
        own = Path(group.lstrip("/"))
        for folder in (_CGROUPS / mount / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):  # The group is hidden, or its limit is "max".
                limit, used = (int((folder / name).read_text()) for name in (limit_file, use_file))
                # Cached files count as used, but the kernel gives them up on demand.
                sizes = _figures(folder / "memory.stat")
                cached = sum(sizes.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
                yield limit - used + cached, f"the container's limit of {_shown(limit)}"


def _figures(file: Path) -> dict[str, int]:
    """The lines of the form "name number" or "name: number unit"."""
    lines = (line.replace(":", " ").split() for line in file.read_text().splitlines())
    return {words[0]: int(words[1]) for words in lines if len(words) > 1 and words[1].isdigit()}


def _shown(size: float) -> str:
    return f"{size / 1e6:.0f} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"
