"""A real headless Calc with a private profile, driven through `driver.py`."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import uuid
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

_PATIENCE = 180


def _python_with_uno():
    program = Path(shutil.which("soffice")).resolve().parent
    for candidate in (
        program / "python",
        program / "python.exe",
        program.parent / "Resources/python",
        "/usr/bin/python3",
    ):
        if (
            Path(candidate).is_file()
            and not subprocess.run([candidate, "-c", "import uno"], capture_output=True).returncode
        ):
            return candidate
    pytest.skip("no Python here can import uno: install LibreOffice's Python support (python3-uno)")


class Office:
    """Each function of the driver is a method."""

    def __init__(self, process):
        self._process = process

    def __getattr__(self, name):
        return partial(self._call, name)

    def open(self, path):
        self.load(Path(path).as_uri())

    def save(self, path):
        self.store(Path(path).as_uri())

    def value(self, place):
        return self.read(place)[0][0]

    def _call(self, name, *arguments):
        print(json.dumps([name, arguments]), file=self._process.stdin, flush=True)
        timer = threading.Timer(_PATIENCE, self._end)
        timer.start()
        try:
            reply = json.loads(self._process.stdout.readline())
        finally:
            timer.cancel()
        assert "error" not in reply, reply["error"]
        return reply["value"]

    def _end(self):
        os.killpg(self._process.pid, signal.SIGKILL) if os.name == "posix" else self._process.kill()


def _recording_browser(folder):
    """A value for BROWSER that only writes the address to address.txt."""
    code = "import pathlib, sys; pathlib.Path(sys.argv[1]).write_text(sys.argv[2])"
    return shlex.join([sys.executable, "-I", "-c", code, str(folder / "address.txt")]) + " %s"


@contextmanager
def running(profile, home, first_on_path="/usr/bin"):
    environment = os.environ | {"HOME": str(home), "USERPROFILE": str(home)}
    environment["PATH"] = os.pathsep.join([str(first_on_path), os.environ["PATH"]])
    environment["BROWSER"] = _recording_browser(home)
    driver = Path(__file__).with_name("driver.py")
    command = [_python_with_uno(), "-I", driver, shutil.which("soffice"), profile.as_uri(), uuid.uuid4().hex]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, text=True, env=environment, start_new_session=True) as process:
        yield Office(process)
