import errno
import itertools
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from robust2s.errors import UserError
from robust2s.files import sharing
from robust2s.files.atomic import ChangedError, write_atomically
from robust2s.files.text import read_bytes, read_text


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "plan.xlsx"
    path.write_bytes(b"old")
    return path


@pytest.mark.parametrize(
    ("step", "code", "cause"), [("fsync", errno.ENOSPC, "disk is full"), ("replace", errno.EACCES, "is open")]
)
def test_a_failure_leaves_the_old_file_and_no_draft(file, monkeypatch, step, code, cause):
    def fail(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(os, step, fail)
    monkeypatch.setattr(sharing, "_PATIENCE", 0.1)
    with pytest.raises(UserError, match=cause):
        write_atomically(file, b"new")
    assert file.read_bytes() == b"old"
    assert list(file.parent.iterdir()) == [file]


def deny_once(monkeypatch, owner, name, meanwhile=lambda: None):
    real, tries = getattr(owner, name), itertools.count()

    def deny(*arguments):
        if next(tries):
            return real(*arguments)
        meanwhile()
        raise PermissionError(errno.EACCES, "refused")

    monkeypatch.setattr(owner, name, deny)


@pytest.mark.parametrize("made_from", [None, b"old"])
def test_a_reader_only_delays_the_write(file, monkeypatch, made_from):
    monkeypatch.setattr(sharing, "_PATIENCE", 60)
    with file.open("rb") as reader:
        threading.Timer(0.3, reader.close).start()
        write_atomically(file, b"new", made_from)
    assert file.read_bytes() == b"new"
    assert list(file.parent.iterdir()) == [file]


def test_a_save_during_the_wait_is_not_overwritten(file, monkeypatch):
    deny_once(monkeypatch, os, "replace", lambda: file.write_bytes(b"theirs"))
    with pytest.raises(ChangedError):
        write_atomically(file, b"new", b"old")
    assert file.read_bytes() == b"theirs"
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(("read", "content"), [(read_bytes, b"old"), (read_text, ("old", []))])
def test_a_writer_only_delays_the_reading(file, monkeypatch, read, content):
    deny_once(monkeypatch, Path, "read_bytes")
    assert read(file) == content


def test_a_file_that_is_being_replaced_is_still_itself(file, monkeypatch):
    stat = Path.stat

    def stat_and_replace(path, **options):
        seen = stat(path, **options)
        file.with_name("draft").write_bytes(b"theirs")
        file.with_name("draft").replace(file)
        return seen

    file.with_name("other.xlsx").write_bytes(b"old")
    monkeypatch.chdir(file.parent)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", stat_and_replace)
        same = [sharing.is_same_file(file, Path(name)) for name in (file, file.name, "other.xlsx", "absent")]
    assert same == [True, True, False, False]


def test_a_kill_in_mid_write_leaves_the_old_file(file):
    script = (
        "import os, sys; from robust2s.files.atomic import write_atomically;"
        "os.fsync = lambda _: os._exit(9); write_atomically(sys.argv[1], b'new')"
    )
    assert subprocess.run([sys.executable, "-c", script, file], check=False).returncode == 9
    assert file.read_bytes() == b"old"


@pytest.mark.parametrize(
    ("lock", "program"), [("~$plan.xlsx", "Excel"), (".~lock.plan.xlsx#", "LibreOffice")]
)
def test_a_file_open_in_a_spreadsheet_is_refused(file, lock, program):
    file.with_name(lock).touch()
    with pytest.raises(UserError, match=f"open in {program}"):
        write_atomically(file, b"new")
    assert file.read_bytes() == b"old"


@pytest.mark.parametrize(
    ("name", "cause"), [("absent/plan.xlsx", "folder does not exist"), ("", "is a folder")]
)
def test_a_wrong_place_is_explained(tmp_path, name, cause):
    with pytest.raises(UserError, match=cause):
        write_atomically(tmp_path / name, b"new")


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes differ on Windows")
def test_links_and_permissions_survive(file):
    file.chmod(0o600)
    link = file.with_name("link.xlsx")
    link.symlink_to(file)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == (b"new", 0o600)
