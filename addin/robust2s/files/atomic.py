"""Writing a file so that it holds either all of its old content or all of the new."""

import contextlib
import errno
import os
import secrets
import shutil
from pathlib import Path

from robust2s.errors import UserError

_REMEDIES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another place",
    errno.EACCES: "it is open in another program or read-only. Close it, or choose another name",
}


def write_atomically(path: str | Path, data: bytes) -> None:
    """Replaces the file at `path`, or raises `UserError` and leaves it as it was."""
    check_writable(path)
    target = Path(os.path.realpath(path))  # A link stays a link.
    draft = target.parent / f".robust2s-{secrets.token_hex(6)}.tmp"
    try:
        with draft.open("xb") as file:
            # Before any content, so that a private file is never readable. Some drives keep no modes.
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, f"{error.strerror or error}. Choose another place")
        raise _refusal(path, remedy) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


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
