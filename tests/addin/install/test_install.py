"""Install, uninstall and doctor, in a home folder made for the test."""

import ast
import importlib.metadata
import locale
import logging
import os
import re
import subprocess
import sys
import types

import pytest

from robust2s.cli import main
from robust2s.install import calc, excel, findings, log, oxt, policies
from robust2s.install.xlam import build_xlam

STARTUP = {
    "win32": "AppData/Roaming/Microsoft/Excel/XLSTART",
    "darwin": "Library/Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel",
}


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path / "Zoë Ng"
    home.mkdir()
    places = {"HOME": home, "USERPROFILE": home, "APPDATA": home / "AppData/Roaming"}
    for variable, place in (places | {"XDG_CONFIG_HOME": home / ".config"}).items():
        monkeypatch.setenv(variable, str(place))
    return home


@pytest.fixture(params=STARTUP)
def system(request, home, monkeypatch):
    python = home / "my env's" / "Scripts" / "python.exe"
    python.parent.mkdir(parents=True)
    python.touch()
    (python.parents[1] / f"xlwings64-{importlib.metadata.version('xlwings')}.dll").touch()
    system = types.SimpleNamespace(platform=request.param, executable=str(python), base_prefix="C:/Python")
    monkeypatch.setattr(excel, "sys", system)
    # Neither this machine's Excel nor its registry is touched.
    system.registry = {}
    monkeypatch.setattr(policies, "setting", lambda *place: system.registry.get("\\".join(place)))
    monkeypatch.setattr(excel, "_is_running_on_mac", lambda: False)
    monkeypatch.setitem(findings._LOADERS, "pywin32", str)
    versions, version = {"pywin32": "312"}, importlib.metadata.version
    monkeypatch.setattr(importlib.metadata, "version", lambda name: versions.get(name) or version(name))
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1252")
    return system


def problems(capsys, *options):
    capsys.readouterr()
    status = main(["doctor", *options])
    found = [line for line in capsys.readouterr().out.splitlines() if line.startswith("PROBLEM")]
    assert status == bool(found)
    return found


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_install_twice_and_uninstall_twice_beside_xlwings(system, home, capsys):
    for own in (home / STARTUP[system.platform] / "xlwings.xlam", home / ".xlwings/xlwings.conf"):
        own.parent.mkdir(parents=True)
        own.write_text("the user's own")
    before = files_in(home)
    assert main(["addin", "install"]) == main(["addin", "install"]) == 0
    assert (home / STARTUP[system.platform] / "robust2s.xlam").read_bytes() == build_xlam()
    encoding = "cp1252" if system.platform == "win32" else "utf-8"
    assert (home / ".robust2s/interpreter.txt").read_text(encoding) == system.executable
    assert problems(capsys) == []
    assert main(["addin", "uninstall"]) == main(["addin", "uninstall"]) == 0
    assert files_in(home) == before


def test_doctor_names_what_is_wrong(system, home, capsys):
    assert any("robust2s.xlam is missing" in line for line in problems(capsys))
    main(["addin", "install"])
    addin = home / STARTUP[system.platform] / "robust2s.xlam"
    addin.write_bytes(addin.read_bytes()[:-1])
    (home / ".robust2s/interpreter.txt").write_text("/gone/python")
    first, second = problems(capsys)
    assert str(addin) in first and "another version" in first
    assert "interpreter.txt names '/gone/python', which does not exist" in second
    main(["addin", "install"])
    assert problems(capsys) == []


@pytest.mark.parametrize("system", ["win32"], indirect=True)
def test_a_missing_dll_is_named(system, home, capsys):
    main(["addin", "install"])
    next(home.rglob("*.dll")).unlink()
    assert ".dll is not in" in problems(capsys)[0]


@pytest.mark.parametrize("system", ["win32"], indirect=True)
def test_a_path_that_excel_cannot_spell_is_refused(system, home, capsys):
    system.executable = str(home / "Łódź" / "python.exe")
    assert main(["addin", "install"]) == 2
    assert "code page" in capsys.readouterr().err and not (home / "AppData").exists()


@pytest.mark.parametrize("system", ["win32"], indirect=True)
def test_store_python_is_refused(system, home, capsys):
    system.base_prefix = (
        r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12_x64__qbz5n2kfra8p0"
    )
    assert main(["addin", "install"]) == 2 and not (home / "AppData").exists()
    assert "Microsoft Store" in problems(capsys)[0]


@pytest.mark.parametrize("system", ["win32"], indirect=True)
def test_a_missing_pywin32_is_named(system, capsys, monkeypatch):
    main(["addin", "install"])
    monkeypatch.setitem(findings._LOADERS, "pywin32", lambda _: importlib.import_module("no_pythoncom"))
    assert "pywin32 does not load" in problems(capsys)[0]


DEFENDER = r"HKEY_LOCAL_MACHINE\Software\Policies\Microsoft\Windows Defender"
CHILDREN = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR\Rules\d4f940ab-401b-4efc-aadc-ad5f3c50688a"


@pytest.mark.parametrize("system", ["win32"], indirect=True)
@pytest.mark.parametrize(
    ("place", "value", "named"),
    [
        (CHILDREN, "1", ["child processes"]),
        (CHILDREN, "2", []),  # It only audits.
        (rf"{DEFENDER}\Policy Manager\ASRRules", "a=1|92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B=1", ["Win32 API"]),
        (r"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0\Excel\Security\RequireAddinSig", "1", ["signed"]),
    ],
)
def test_a_blocking_policy_is_named(system, capsys, place, value, named):
    main(["addin", "install"])
    system.registry[place] = value
    assert all(words in line for words, line in zip(named, problems(capsys), strict=True))


@pytest.mark.parametrize("system", ["darwin"], indirect=True)
def test_macos_consent_is_asked_for(system, capsys, monkeypatch):
    def refuse(folder, iterdir=excel.Path.iterdir):
        if folder.name == "UBF8T346G9.Office":
            raise PermissionError
        return iterdir(folder)

    monkeypatch.setattr(excel.Path, "iterdir", refuse)
    assert main(["addin", "install"]) == 2 and "Full Disk Access" in capsys.readouterr().err
    assert "Full Disk Access" in problems(capsys)[0]


def test_the_uninstaller_leaves_an_add_in_that_uses_another_python(system, home):
    main(["addin", "install"])
    own, system.executable = system.executable, str(home / "other.exe")
    assert main(["addin", "uninstall", "--only-own"]) == 0 and excel.is_installed()
    system.executable = own
    assert main(["addin", "uninstall", "--only-own"]) == 0 and not excel.is_installed()


def test_the_log_stays_small_and_doctor_shows_its_end(system, capsys):
    main(["addin", "install"])
    for number in range(30):
        log._Appender().emit(logging.makeLogRecord({"msg": f"{'x' * 10_000}\nЖ {number}"}))
    assert log.path().stat().st_size < 220_000
    main(["doctor"])
    assert capsys.readouterr().out.endswith("\\u0416 29\n")


def test_loading_xlwings_leaves_nothing_to_run_at_exit():
    code = "\n".join(
        [
            "import atexit, sys, types",
            "from robust2s.install.findings import load_xlwings",
            "module = sys.modules['xlwings._xlmac'] = types.ModuleType('backend')",
            "module.cleanup = atexit.register(lambda: print('ran'))",
            "if sys.platform == 'win32': import subprocess; subprocess.run = print",
            "load_xlwings()",
        ]
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b""


def test_a_file_in_the_way_is_named(system, home, capsys):
    (home / ".robust2s").touch()
    assert main(["addin", "install"]) == 2
    assert ".robust2s" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
@pytest.mark.parametrize("system", ["darwin"], indirect=True)
def test_the_macos_script_starts_an_interpreter_with_an_awkward_path(system, home):
    main(["addin", "install"])
    script = (home / "Library/Application Scripts/com.microsoft.Excel/robust2s.applescript").read_text(
        "ascii"
    )
    pieces = re.search(r'do shell script "(.*)" & quoted form of request & "(.*)"', script).groups()
    command = "'solve'".join(pieces).replace('\\"', '"') + "; wait"
    assert b"There is no Python at" in subprocess.run(["sh", "-c", command], capture_output=True).stderr
    with open(system.executable, "w") as python:  # noqa: PTH123
        python.write('#!/bin/sh\necho "$@" > "$HOME/started"; echo last words >&2')
        os.fchmod(python.fileno(), 0o700)
    subprocess.run(["sh", "-c", command], check=True)
    assert (home / "started").read_text() == "-P -m robust2s.hosts.excel solve\n"
    assert log.last_lines(1) == ["last words"]


def test_linux_is_pointed_to_calc(home, monkeypatch, capsys):
    monkeypatch.setattr(excel, "sys", types.SimpleNamespace(platform="linux"))
    assert main(["addin", "install"]) == 2
    assert "--libreoffice" in capsys.readouterr().err and not list(home.iterdir())
    assert problems(capsys) == []


@pytest.mark.calc
def test_the_extension_comes_and_goes_beside_the_user_s_macros(home, monkeypatch, capsys):
    install, uninstall = (["addin", step, "--libreoffice"] for step in ("install", "uninstall"))
    assert len(problems(capsys, "--libreoffice")) == 2
    assert main(install) == 0 and problems(capsys, "--libreoffice") == []
    index = next(home.rglob("Standard/script.xlb"))
    profile = index.parents[3]

    index.with_name("robust2s.xba").write_text("cut short")
    assert "robust2s.xba is damaged" in problems(capsys, "--libreoffice")[0]
    monkeypatch.setattr(oxt, "sys", types.SimpleNamespace(executable="/another/python"))
    assert "interpreter.json names" in problems(capsys, "--libreoffice")[1]
    (profile / ".lock").touch()
    monkeypatch.setattr(calc, "_may_be_running", lambda: False)
    assert main(install) == 0 and problems(capsys, "--libreoffice") == []
    assert re.findall(r'element library:name="(\w+)"', index.read_text()) == ["Module1", "robust2s"]

    assert main(uninstall) == main(uninstall) == 0
    assert re.findall(r'element library:name="(\w+)"', index.read_text()) == ["Module1"]
    assert len(problems(capsys, "--libreoffice")) == 2


def test_the_extension_s_code_suits_libreoffice_s_own_python():
    for name, content in oxt.extension_files().items():
        if name.endswith(".py"):
            tree = ast.parse(content, feature_version=(3, 8))
            imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
            assert not {module.split(".")[0] for module in imported if module} & {"robust2s", "robust_core"}
