"""Writing a file so that it holds either all of its old content or all of the new."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.sharing import once_free

#: In seconds. A turn takes a reading of the file and a rename, and may wait for other readers.
_LONGEST_TURN = 20
_REMEDIES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another place",
    errno.EACCES: "it is open in another program or read-only. Close it, or choose another name",
}


class ChangedError(Exception):
    """The file no longer holds what the new content was made from."""


def write_atomically(path: str | Path, data: bytes, made_from: bytes | None = None) -> None:
    """Replaces the file at `path`, or raises `UserError` or `ChangedError` and leaves it as it was."""
    check_writable(path)
    target = Path(os.path.realpath(path))  # A link stays a link.
    draft = target.parent / f".robust2s-{secrets.token_hex(6)}.tmp"
    try:
        with draft.open("xb") as file:
            # Before any content, so that a private file is never readable.
            if target.exists():
                _copy_access(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with _turn(target) if made_from is not None else contextlib.nullcontext():
            once_free(lambda: _replace(target, draft, made_from))
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, f"{error.strerror or error}. Choose another place")
        raise _refusal(path, remedy) from error
    finally:
        with contextlib.suppress(OSError):
            once_free(draft.unlink)


def _replace(target: Path, draft: Path, made_from: bytes | None) -> None:
    """Each try looks again, since whoever held the file may have been saving it."""
    if made_from is not None and target.read_bytes() != made_from:
        raise ChangedError
    draft.replace(target)


def _copy_access(target: Path, draft: Path) -> None:
    """The group, the owner where that is allowed, the mode and any access list. Some drives keep none."""
    old = target.stat()
    if sys.platform != "win32":
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(draft, owner, group)
    with contextlib.suppress(OSError):
        shutil.copystat(target, draft)
    if draft.stat().st_gid != old.st_gid and (old.st_mode >> 3 ^ old.st_mode) & 0o7:
        raise _refusal(target, "you are not in its group, which would lose its access. Choose another name")


@contextlib.contextmanager
def _turn(target: Path) -> Iterator[None]:
    """Keeps another writer from replacing the file between our look at it and our replacing it."""
    lock = target.with_name(f".robust2s-{zlib.crc32(os.fsencode(target.name.lower())):08x}.lock")
    deadline = time.monotonic() + _LONGEST_TURN
    while True:
        try:
            lock.touch(exist_ok=False)
            break
        # Windows denies access to a file that is being deleted.
        except (FileExistsError, PermissionError):
            if time.monotonic() > deadline:  # Its holder was killed.
                break
            time.sleep(0.05)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            once_free(lock.unlink)


def check_writable(path: str | Path) -> None:
    """Raises `UserError` if `path` cannot be written, or is in use. It writes nothing."""
    target = Path(os.path.realpath(path))
    if not os.access(target.parent, os.F_OK):
        raise _refusal(path, "its folder does not exist. Create it, or choose another place")
    if not os.access(target.parent, os.W_OK):
        raise _refusal(path, "its folder is read-only. Choose another place")
    if not os.access(target, os.F_OK):
        return
    if not target.is_file():
        raise _refusal(path, "it is a folder or a device. Give the name of a file")
    # Outside Windows a rename succeeds even over a file that is read-only or open in a spreadsheet.
    if not os.access(target, os.W_OK):
        raise _refusal(path, _REMEDIES[errno.EACCES])
    for program, lock in (("Excel", f"~${target.name}"), ("LibreOffice", f".~lock.{target.name}#")):
        if os.path.lexists(target.with_name(lock)):
            remedy = f"Close it, or choose another name; if it is closed, delete the leftover file {lock}"
            raise _refusal(path, f"it is open in {program}. {remedy}")


def _refusal(path: str | Path, remedy: str) -> UserError:
    return UserError(f"{path} could not be written, and nothing was changed: {remedy}.")
