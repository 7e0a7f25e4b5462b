import errno
import os
import subprocess
import sys

import pytest

from robust2s.errors import UserError
from robust2s.files.atomic import write_atomically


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
    with pytest.raises(UserError, match=cause):
        write_atomically(file, b"new")
    assert file.read_bytes() == b"old"
    assert list(file.parent.iterdir()) == [file]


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
