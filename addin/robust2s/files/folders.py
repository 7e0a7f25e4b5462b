"""The user's own folders."""

import ctypes
import sys
from pathlib import Path

_CSIDL_PERSONAL = 5


def documents() -> Path:
    """Where Windows says that it is, since OneDrive may have moved it. The home folder if there is none."""
    folder = Path.home() / "Documents"
    if sys.platform == "win32":
        found = ctypes.create_unicode_buffer(260)
        if ctypes.windll.shell32.SHGetFolderPathW(None, _CSIDL_PERSONAL, None, 0, found) == 0:
            folder = Path(found.value)
    return folder if folder.is_dir() else Path.home()
