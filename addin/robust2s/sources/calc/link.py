"""The process that runs robust2s, in the interpreter that installed the extension: JSON, a line a message."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any, Callable  # noqa: UP035

#: LibreOffice sets these for its own Python, and they would break ours.
_NOT_INHERITED = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PYTHONEXECUTABLE")
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
UNREACHABLE = "robust2s could not reach Python: run 'robust2s doctor --libreoffice' in a terminal."


class Link:
    """The process starts when it is first needed, and again if it has ended."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def _start(self) -> subprocess.Popen[bytes]:
        interpreter = json.loads(Path(__file__).with_name("interpreter.json").read_text(encoding="ascii"))
        # It ends when its input closes, as it does with LibreOffice.
        return subprocess.Popen(
            [interpreter, "-P", "-m", "robust2s.hosts.calc"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={name: value for name, value in os.environ.items() if name not in _NOT_INHERITED},
            creationflags=_NO_WINDOW,
        )

    def close(self) -> None:
        if self._process is not None:
            self._process.communicate()

    def call(self, message: dict[str, Any], serve: Callable[[str, list[Any]], Any] | None) -> Any:
        """Sends a task, and answers requests until its result comes. Answering may start another call."""
        if self._process is None or self._process.poll() is not None:
            self._process = self._start()
        assert self._process.stdin and self._process.stdout
        while True:
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()
            line = self._process.stdout.readline()
            if not line:
                raise BrokenPipeError
            received = json.loads(line)
            if "result" in received:
                return received["result"]
            try:
                assert serve is not None
                message = {"answer": serve(received["request"], received["arguments"])}
            except Exception as error:
                message = {"refusal": f"{received['request']}: {type(error).__name__} {error}"}
