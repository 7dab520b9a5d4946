"""The folder that holds a sweep's runs: one checked file for each, written in one step.

A file's name depends on the run's settings alone, and its content is complete or absent. So two
sweeps can share a folder without a lock. docs/reference/formats.md defines the format.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hiprec_rational.errors import InputError
from hiprec_rational.files import (
    PathLike,
    as_path,
    check_writable,
    checksum,
    is_read_only,
    read_bytes,
    write_atomically,
)
from hiprec_rational.studies.sweep.grid import Settings
from hiprec_rational.studies.sweep.runs import Record

FORMAT = "hiprec-rational sweep"
VERSION = 1

_HEADER = {"format": FORMAT, "version": VERSION}
_MARKER = "sweep-store.json"
_ID_LENGTH = 24  # Hexadecimal digits: 96 bits, so that two runs never share a name by chance.


def run_id(settings: Settings) -> str:
    """The name of a run in the store: the start of the checksum of its settings."""
    return checksum(settings)[:_ID_LENGTH]


class Store:
    """Opens the store in a folder. With `create`, makes it if it is not there."""

    def __init__(self, folder: PathLike, *, create: bool = False) -> None:
        self.folder = as_path(folder)
        self._runs = self.folder / "runs"
        marker = self.folder / _MARKER
        if not create and not marker.is_file():
            raise InputError(f"{folder} holds no sweep: it has no {_MARKER}.")
        if _read(marker) is None and create:
            make_folder(self.folder)
            self._check_folder(self.folder)
            write_atomically(marker, json.dumps(_HEADER) + "\n")
        if create:
            make_folder(self._runs)

    def check_writable(self, identities: Iterable[str]) -> None:
        """Refuse now if these runs could not be stored. With no runs, any store will do."""
        for identity in identities:
            self._check_folder(self._runs)
            check_writable(self._path(identity))

    def identities(self) -> list[str]:
        """The names of all runs that have a file."""
        return sorted(path.stem for path in self._runs.glob("?" * _ID_LENGTH + ".json"))

    def has(self, identity: str) -> bool:
        """Whether the run has a file, sound or not."""
        return self._path(identity).exists()

    def get(self, identity: str) -> Record | None:
        """The run's record, or None if it is absent or damaged."""
        content = _read(self._path(identity)) or {}
        record = content.get("record")
        if not isinstance(record, dict) or content.get("checksum") != checksum(record):
            return None
        return record if run_id(record.get("settings", {})) == identity else None

    def put(self, record: Record) -> None:
        """Store a finished run, in place of any earlier record of it."""
        path = self._path(run_id(record["settings"]))
        _read(path)  # A newer version may have written it since this sweep began.
        content = {**_HEADER, "checksum": checksum(record), "record": record}
        write_atomically(path, json.dumps(content, separators=(",", ":")) + "\n")

    def _check_folder(self, folder: Path) -> None:
        if is_read_only(folder):
            raise InputError(
                f"Cannot write to the sweep's store: the folder {folder} is read-only. "
                "Make it writable, or use another folder."
            )

    def _path(self, identity: str) -> Path:
        return self._runs / f"{identity}.json"


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless they exist."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error


def _read(path: Path) -> dict[str, Any] | None:
    """A file of the store, or None if it is absent or is not one. A newer version is refused."""
    if not path.is_file():
        return None
    data = read_bytes(path)
    try:
        content = json.loads(data)
    except (ValueError, RecursionError):
        return None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        return None
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has store version {version}, and this release reads up to {VERSION}. "
            "Upgrade hiprec-rational, or use another folder."
        )
    return content if version == VERSION else None
