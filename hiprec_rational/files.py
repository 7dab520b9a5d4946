"""Reading and writing whole files, with clear errors and never half a file."""

import hashlib
import json
import os
import secrets
from pathlib import Path
from typing import Any

from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]


def as_path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"Expected the name of a file or folder, not {value!r:.60}.")
    return Path(value)


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(as_path(path), "rb") as file:
            # A pipe has no size to ask for, so the read is bounded as well.
            oversize = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            content = b"" if oversize else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if oversize or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return content


def checksum(document: Any) -> str:
    """SHA-256 of a JSON value, whatever its layout or the order of its keys."""
    canonical = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def check_writable(path: PathLike) -> None:
    """Refuse a destination before the work that would fill it."""
    target = as_path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied.")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file by `content` in one step: a reader sees the old file or the new."""
    data = content.encode() if isinstance(content, str) else content
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or a device must not be replaced.
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
