"""The built installer and zip, on the present Windows profile: `.ci/windows` makes a new one for them."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
from pytest import approx

from robust2s.files.folders import documents
from robust2s.install.excel import addin_path
from robust2s.install.policies import setting
from tests.addin.live.emulation import built_modules, modules_of
from tests.addin.live.models import example

pytestmark = [
    pytest.mark.installer,
    pytest.mark.skipif("ROBUST2S_DIST" not in os.environ, reason="ROBUST2S_DIST names no built installer"),
]
ENTRY = ("HKEY_CURRENT_USER", r"Software\Microsoft\Windows\CurrentVersion\Uninstall\robust2s")
IMPORT_ALL = """
import importlib, pkgutil, robust2s, robust_core
for package in robust2s, robust_core:
    for found in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if ".sources." not in found.name and not found.name.endswith(".cluster"):
            importlib.import_module(found.name)
"""


def built(pattern):
    (found,) = Path(os.environ["ROBUST2S_DIST"]).glob(pattern)
    return found


def run(*command):
    done = subprocess.run(command, input=b"\r\n", capture_output=True, timeout=600)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done.stdout.decode(errors="replace")


def traces():
    """What is in the user's profile, but for temporary files."""
    found = (path.relative_to(Path.home()) for path in Path.home().rglob("*"))
    return {path for path in found if "Temp" not in path.parts and "robust2s" in str(path)}


def solves_steel(excel, folder):
    excel.open(example(folder, "steel"))
    table = excel.call("M1", "ROBUST2S_SOLVE")
    assert not isinstance(table, str), table
    return table[1][1] == approx(-903, rel=1e-4)


def test_install_upgrade_and_uninstall(start_excel, tmp_path):
    from tests.addin.live.standin import wait_until

    def is_free():
        try:
            python.open("ab").close()
        except PermissionError:
            return False
        return True

    assert " " in Path.home().name and not Path.home().name.isascii()
    setup, folder = built("*-setup.exe"), Path(os.environ["LOCALAPPDATA"], "Programs/robust2s")
    python = folder / "python/python.exe"
    assert not traces()
    # As the first release left it.
    addin_path().parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(__file__).with_name("first_release.xlam"), addin_path())

    run(setup, "/S")
    assert modules_of(addin_path().read_bytes()) == built_modules()
    assert setting(*ENTRY, "DisplayVersion") in setup.name
    assert len([path for path in traces() if path.suffix == ".lnk"]) == 2
    excel = start_excel()
    assert solves_steel(excel, tmp_path)
    assert excel.press("solve") == [] and excel.value("result_cost") == approx(-903, rel=1e-4)
    assert "robust2s" in excel.outside.commands[0].lower().split('"')[1]

    # Nothing that was trimmed is missed.
    run(python, "-c", IMPORT_ALL)
    paper = run(folder / "robust2s.cmd", "solve", tmp_path / "steel.xlsx", "--method", "paper", "--json")
    assert json.loads(paper)["status"] == "optimal"
    assert "PROBLEM" not in run(folder / "robust2s.cmd", "doctor")

    (stale := folder / "python/Lib/site-packages/of_an_earlier_version.py").touch()
    (own := folder / "notes.txt").touch()
    assert subprocess.run([setup, "/S"], timeout=600).returncode == 2 and stale.exists()  # Excel is open.
    excel.outside.close()
    wait_until(is_free)
    run(setup, "/S")
    assert not stale.exists()
    excel = start_excel()
    assert solves_steel(excel, tmp_path)
    excel.outside.close()
    wait_until(is_free)

    # It runs on from a copy of itself, and the registry is its last step.
    run(folder / "uninstall.exe", "/S")
    wait_until(lambda: setting(*ENTRY, "DisplayName") is None)
    assert traces() == {path.relative_to(Path.home()) for path in (folder, own)}
    shutil.rmtree(folder)


def test_a_folder_with_another_python_is_refused(tmp_path):
    (theirs := tmp_path / "python/theirs.txt").parent.mkdir()
    theirs.touch()
    assert subprocess.run(f'"{built("*-setup.exe")}" /S /D={tmp_path}', timeout=600).returncode == 2
    assert theirs.exists() and not traces()


def test_the_portable_zip(start_excel, tmp_path):
    with zipfile.ZipFile(built("*-portable.zip")) as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / "robust2s"
    packages = folder / "python/Lib/site-packages"
    licensed = {path.name.lower().replace("-", "_").replace(".", "_") for path in folder.glob("licences/*/")}
    assert {path.name.partition("-")[0].lower() for path in packages.glob("*.dist-info")} <= licensed
    assert {"python", "openssl", "vc14_runtime"} <= licensed and not (packages / "xlwings/pro").exists()

    run(folder / "robust2s.cmd", "addin", "install")
    assert solves_steel(start_excel(), tmp_path)
    run(folder / "remove-add-in.cmd")
    assert not traces()


def test_documents_is_followed_to_onedrive():
    import winreg

    (moved := Path.home() / "OneDrive - Société/Dokumente").mkdir(parents=True)
    before, key = documents(), r"Software\Microsoft\Windows\CurrentVersion\Explorer\User Shell Folders"
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, key) as opened:
        winreg.SetValueEx(opened, "Personal", 0, winreg.REG_EXPAND_SZ, str(moved))
        try:
            assert documents() == moved
        finally:
            winreg.SetValueEx(opened, "Personal", 0, winreg.REG_EXPAND_SZ, str(before))
