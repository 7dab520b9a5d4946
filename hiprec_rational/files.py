"""Reading and writing whole files, with clear errors and never half a file."""

import hashlib
import json
import os
import secrets
import shutil
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH

_PIECE_BYTES = 2**20


def as_path(value: object) -> Path:
    """A user's argument as a path, or a refusal if it cannot name a file."""
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"Expected the name of a file or folder, not {value!r:.60}.")
    return Path(value)


def read_bytes(path: PathLike) -> bytes:
    """The whole content of a file that is within the size limit."""
    try:
        with open(as_path(path), "rb") as file:
            # A pipe has no size to ask for, so the read is bounded as well.
            oversize = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            # One read of the limit would reserve that much memory, however short the file.
            content = bytearray()
            while not oversize and (piece := file.read(_PIECE_BYTES)):
                content += piece
                oversize = len(content) > MAX_FILE_BYTES
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if oversize:
        raise InputError(f"{path} is past the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return bytes(content)


def checksum(document: Any) -> str:
    """SHA-256 of a JSON value, whatever its layout or the order of its keys."""
    canonical = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def is_read_only(path: Path) -> bool:
    """Whether an existing file or folder is closed to this user, or is marked as read-only.

    The system lets root write to anything, so the mark is checked as well as the permission.
    """
    return not os.access(path, os.W_OK) or not path.stat().st_mode & _WRITE_BITS


def check_writable(path: PathLike) -> None:
    """Refuse a destination that cannot be written. Call it before the work that would fill it."""
    try:
        obstacle = _obstacle(as_path(path))
    except OSError as error:
        obstacle = error.strerror
    if obstacle:
        raise InputError(f"Cannot write {path}: {obstacle}.")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file by `content` in one step: a reader sees the old file or the new.

    A read-only file is refused. Any other keeps its permissions, and its owner where the system
    allows that. A symbolic link is followed.
    """
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    target = as_path(path)
    try:
        if _is_stream(target):
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def _is_stream(target: Path) -> bool:
    """Whether this is a pipe or a device, which must be written to and not replaced."""
    return target.exists() and not target.is_file()


def _obstacle(target: Path) -> str | None:
    if target.is_dir():
        return "it is a folder"
    if target.exists() and is_read_only(target):
        return "permission denied, since the file is read-only"
    if _is_stream(target):
        return None
    folder = Path(os.path.realpath(target)).parent if target.is_symlink() else target.parent
    if not folder.is_dir():
        return f"the folder {folder} does not exist"
    # Only the permission counts here, since some systems mark root's own home as read-only.
    if not os.access(folder, os.W_OK | os.X_OK):
        return f"permission denied, since the folder {folder} is read-only"
    return None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.partial")
    exists = target.exists()
    # The draft of an existing file starts private, in case that file is.
    mode = 0o600 if exists else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if exists:
                _copy_permissions(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(source: Path, draft: Path) -> None:
    """Copy group, owner, mode and access lists, as far as the user and the file system may."""
    status = source.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, status.st_gid)
            os.chown(draft, status.st_uid, -1)
    with suppress(OSError):
        shutil.copystat(source, draft)
    with suppress(OSError):
        os.utime(draft)  # copystat also copied the old file's times.
