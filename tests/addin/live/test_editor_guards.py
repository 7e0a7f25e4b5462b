"""Whom the editor's server answers, and when it ends. Every request here goes to that server alone."""

import http.client
import json
import threading
from urllib.parse import urlsplit

import pytest

from robust2s.cli import main
from robust2s.editor.server import Server
from robust2s.editor.workbook import FileWorkbook
from tests.addin.live.browser import calendars, serving

B5 = {"sheet": "Shop", "top": 5, "left": 2, "bottom": 5, "right": 2}
MARK = json.dumps({"role": "x_cells", "areas": [B5]})


def send(address, path, body=None, **headers):
    """A path with no slash before it lies under the page's address."""
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    try:
        target = path if path.startswith("/") else parts.path + path
        connection.request("GET" if body is None else "POST", target, body, headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode(), reply.headers
    finally:
        connection.close()


@pytest.fixture
def served(tmp_path):
    server = Server(FileWorkbook(path := calendars(tmp_path)))
    thread = threading.Thread(target=server.run, args=(lambda _: None,))
    thread.start()
    yield server.address, path
    send(server.address, "api/close", "")
    thread.join()


def test_only_the_token_on_its_own_host_and_origin_is_answered(served):
    address, path = served
    before, own = path.read_bytes(), urlsplit(address)
    assert own.hostname == "127.0.0.1" and len(own.path) > 32
    for prefix in ("/", "//", "/wrong/", own.path[:-2] + "/", "/%C3%A9/"):
        assert send(address, prefix)[0] in (400, 403)
        assert send(address, prefix + "api/mark", MARK)[0] in (400, 403)
    strangers = [{"Host": f"other.invalid:{own.port}"}, {"Host": "127.0.0.1"}, {"Origin": "null"}]
    for headers in [*strangers, {"Origin": "http://other.invalid"}, {"Origin": "http://127.0.0.1"}]:
        assert send(address, "", **headers)[0] == send(address, "api/mark", MARK, **headers)[0] == 403
    assert send(address, "api/mark")[0] == 405
    assert path.read_bytes() == before
    assert send(address, "api/mark", MARK, Origin=f"http://{own.netloc}")[0] == 200
    assert path.read_bytes() != before


def test_only_the_page_s_files_are_served_under_a_strict_policy(served):
    status, _, headers = send(served[0], "")
    assert status == 200 and "default-src 'none'" in headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in headers
    assert send(served[0], "app.js")[2]["Content-Type"].startswith("text/javascript")
    assert {send(served[0], name)[0] for name in ("../server.py", "..%2Fserver.py", "..%5Cserver.py")} == {
        404
    }


def test_a_malformed_request_is_refused_and_changes_nothing(served):
    address, path = served
    before = path.read_bytes()
    requests = [
        ("mark", "[1"),
        ("mark", "[]"),
        ("mark", {"role": "c_cost", "areas": [B5]}),
        ("mark", {"role": "x_cells", "areas": [B5 | {"top": 0}]}),
        ("mark", {"role": "x_cells", "areas": [B5 | {"sheet": "Other"}]}),
        ("mark", {"role": "x_cells", "areas": [B5 | {"bottom": 10**6}]}),
        ("cells", {"areas": [B5 | {"bottom": 10**6}]}),
        ("enter", {"name": "mean", "row": 3, "value": "1"}),
        ("set", {"values": {"x_cells": "1"}}),
        ("set", {"values": {"risk_weight": "=A1"}}),
        ("accept", {"roles": ["mean"]}),
        ("save", {"kind": "solve"}),
        ("start", {"kind": "solve"}),
        ("unknown", {}),
    ]
    for name, body in requests:
        status, text, _ = send(address, f"api/{name}", body if isinstance(body, str) else json.dumps(body))
        assert status == 400 and json.loads(text)["error"], (name, body)
    assert path.read_bytes() == before


def test_a_file_that_is_open_in_excel_is_left_alone(served):
    address, path = served
    path.with_name(f"~${path.name}").touch()
    assert "open in Excel" in send(address, "api/mark", MARK)[1]


def test_it_ends_when_idle(tmp_path):
    with serving(calendars(tmp_path), "--idle", "1") as (process, address):
        assert address.startswith("http://127.0.0.1:") and process.wait(120) == 0


def test_the_command_opens_a_browser_on_the_address_that_it_prints_first(tmp_path, monkeypatch, capsys):
    opened = []
    monkeypatch.setattr("webbrowser.get", object)
    monkeypatch.setattr("webbrowser.open", opened.append)
    assert main(["open", str(calendars(tmp_path)), "--idle", "1"]) == 0
    assert opened == capsys.readouterr().out.splitlines()[:1] != []


@pytest.mark.parametrize(("name", "cause"), [("model.json", "convert"), ("empty.xlsx", "empty.xlsx")])
def test_what_is_no_workbook_is_refused(tmp_path, capsys, name, cause):
    (tmp_path / name).touch()
    assert main(["open", str(tmp_path / name), "--no-browser"]) == 2
    assert cause in capsys.readouterr().err
