"""Writers respect read-only files and keep permissions, for root as for any other user."""

import os
import stat

import pytest

import hiprec_rational as hr
from hiprec_rational.files import check_writable, write_atomically
from hiprec_rational.studies.sweep.store import Store

MODEL = hr.Rational([1], [2, 1], digits=20)
WRITERS = {
    "save": lambda path: hr.save(MODEL, path),
    "export": lambda path: hr.export(MODEL, "poles", path),
    "bytes": lambda path: write_atomically(path, b"new"),
}


def existing(folder, mode):
    path = folder / "file"
    path.write_text("old")
    path.chmod(mode)
    return path


@pytest.mark.parametrize("writer", WRITERS)
def test_a_read_only_file_is_kept(tmp_path, writer):
    path = existing(tmp_path, 0o444)
    (tmp_path / "link").symlink_to(path)
    for name in (path, tmp_path / "link"):
        with pytest.raises(hr.InputError, match="read-only"):
            WRITERS[writer](name)
    assert path.read_text() == "old"


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
@pytest.mark.parametrize("writer", WRITERS)
def test_mode_and_owner_survive(tmp_path, writer, mode):
    path = existing(tmp_path, mode)
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    os.utime(path, (0, 0))
    before = path.stat()
    WRITERS[writer](path)
    after = path.stat()
    assert path.read_text() != "old" and after.st_mtime > 0
    assert (after.st_mode, after.st_uid, after.st_gid) == (
        before.st_mode,
        before.st_uid,
        before.st_gid,
    )


def test_a_new_file_follows_the_umask(tmp_path):
    previous = os.umask(0o027)
    try:
        write_atomically(tmp_path / "new", "text")
    finally:
        os.umask(previous)
    assert stat.S_IMODE((tmp_path / "new").stat().st_mode) == 0o640


def test_a_writable_file_in_a_closed_folder_is_refused_early(tmp_path, monkeypatch):
    path = existing(tmp_path, 0o644)
    # No folder is closed to root, so the system's answer is simulated.
    monkeypatch.setattr(os, "access", lambda name, mode: name != tmp_path)
    with pytest.raises(hr.InputError, match=r"the folder .* is read-only"):
        check_writable(path)


def test_a_read_only_store_is_refused_only_if_runs_are_left(tmp_path):
    store = Store(tmp_path, create=True)
    (tmp_path / "runs").chmod(0o555)
    store.check_writable([])
    with pytest.raises(hr.InputError, match="read-only"):
        store.check_writable(["0" * 24])
    with pytest.raises(hr.InputError, match="read-only"):
        Store(tmp_path / "runs", create=True)
