"""Serves the page to this computer alone, and only to whoever has its address."""

import hmac
import json
import queue
import secrets
import threading
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

import bottle
from cheroot import wsgi

from robust2s.editor.session import Session
from robust2s.editor.workbook import Workbook
from robust2s.errors import UserError
from robust2s.report.failure import Failure

IDLE_SECONDS = 900.0
_LOOPBACK = "127.0.0.1"
_TICK, _LARGEST_REQUEST = 1.0, 2**21
#: Spelt out, since Windows lets any program change the types that Python would look up.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server:
    """Whatever touches the workbook is handed to the thread that calls `run`."""

    def __init__(self, workbook: Workbook, sheet: str | None = None) -> None:
        self._session = Session(workbook, sheet, self._on_own_thread)
        self._token = secrets.token_urlsafe(24)
        self._tasks: queue.SimpleQueue[tuple[Callable[[], Any], Future]] = queue.SimpleQueue()
        self._idle, self._ended = 0.0, threading.Event()
        self._files = {p.name: p for p in Path(__file__).with_name("page").iterdir() if p.suffix in _TYPES}
        app = bottle.Bottle()
        app.add_hook("before_request", self._guard)
        app.get("/<_token>/")(self._file)
        app.get("/<_token>/<name>")(self._file)
        app.post("/<_token>/api/<name>")(self._call)
        self._http = wsgi.Server((_LOOPBACK, 0), app, shutdown_timeout=1)
        self._http.max_request_body_size = _LARGEST_REQUEST
        self._http.prepare()
        self._host = f"{_LOOPBACK}:{self._http.bind_addr[1]}"
        self.address = f"http://{self._host}/{self._token}/"

    def run(self, started: Callable[[str], object], idle_seconds: float = IDLE_SECONDS) -> None:
        """Returns when the page is closed by its button or left idle, or the live workbook is closed."""
        threading.Thread(target=self._http.serve, daemon=True).start()
        try:
            started(self.address)
            while not self._session.is_over and self._idle < idle_seconds:
                try:
                    self._carry_out(*self._tasks.get(timeout=_TICK))
                except queue.Empty:
                    # Counted in ticks, so that a computer's sleep is no idleness.
                    self._idle = 0 if self._session.jobs.is_running else self._idle + _TICK
                    self._session.glance()
        finally:
            self._ended.set()
            self._session.jobs.stop()
            self._http.stop()

    def _carry_out(self, work: Callable[[], Any], outcome: Future) -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    def _on_own_thread(self, work: Callable[[], Any]) -> Any:
        outcome: Future = Future()
        self._tasks.put((work, outcome))
        while not wait([outcome], _TICK / 4).done:
            if self._ended.is_set():
                raise UserError("The editor has closed.")
        return outcome.result()

    def _guard(self) -> None:
        given = bottle.request.environ
        token = given["PATH_INFO"].removeprefix("/").partition("/")[0]
        # Another site's page can reach this port too, directly or under a name of its own.
        is_ours = given.get("HTTP_HOST") == self._host and given.get("HTTP_ORIGIN") in (
            None,
            f"http://{self._host}",
        )
        if not (is_ours and hmac.compare_digest(token.encode(errors="replace"), self._token.encode())):
            raise _reply(
                403, "text/plain", "Use the whole address that robust2s gave, or open the editor again."
            )
        self._idle = 0

    def _file(self, _token: str, name: str = "index.html") -> bottle.HTTPResponse:
        if name not in self._files:
            return _reply(404, "text/plain", "There is no such file.")
        return _reply(200, _TYPES[self._files[name].suffix], self._files[name].read_text(encoding="utf-8"))

    def _call(self, _token: str, name: str) -> bottle.HTTPResponse:
        try:
            answer, status = self._session.answer(name, bottle.request.body.read()), 200
        except Exception as error:
            failure = Failure.of(error)
            answer, status = {"error": failure.message}, 400 if failure.is_input else 500
        return _reply(status, "application/json", json.dumps(answer, default=vars))


def _reply(status: int, kind: str, body: str) -> bottle.HTTPResponse:
    return bottle.HTTPResponse(body, status, _HEADERS | {"Content-Type": f"{kind}; charset=utf-8"})


def open_browser(address: str) -> bool:
    """False if there is none. It starts on a thread, since some return only when they are closed."""
    try:
        webbrowser.get()
    except webbrowser.Error:
        return False
    threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    return True
