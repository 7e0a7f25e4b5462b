"""Builds the Windows installer and the portable zip, each with its own Python.

Run it on Linux, with micromamba, uv and makensis on the path.
"""

import argparse
import importlib.metadata
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PYTHON = "3.12"
PACKAGES = "Lib/site-packages"

#: Packages of conda-forge whose files stay, and so whose licences must.
RUNTIME = ("python", "bzip2", "libexpat", "libffi", "liblzma", "libzlib", "openssl", "ucrt", "vc14_runtime")
RUNTIME += ("vcomp14",)
#: Solvers that cvxpy asks for and robust2s never calls, and what only they need.
UNUSED_PACKAGES = ("scs", "osqp", "jinja2", "markupsafe", "joblib", "cloudpickle", "setuptools")
UNUSED_IN_PYTHON = (
    *("Library", "Scripts", "Tools", "conda-meta", "etc", "include", "libs", "share", "*.pdb"),
    *("Lib/test", "Lib/idlelib", "Lib/tkinter", "Lib/turtledemo", "Lib/ensurepip", "Lib/lib2to3"),
    *("Lib/pydoc_data", "Lib/sqlite3", "Lib/venv", "**/__pycache__"),
    *("DLLs/_test*", "DLLs/_tkinter*", "DLLs/_sqlite3*", "DLLs/sqlite3*", "DLLs/tcl*", "DLLs/tk*"),
)
UNUSED_IN_PACKAGES = (
    *("bin", "setup", "adodbapi", "isapi", "pythonwin", "*.chm", "*.whl", "*.dist-info/direct_url.json"),
    *("*/**/tests", "win32*/test", "win32*/[dD]emos", "**/*.pyi", "**/*.lib", "**/*.a", "**/*.h", "**/*.pxd"),
    # These parts of xlwings are not under its BSD licence.
    *("xlwings/pro", "xlwings/xlwingslib*"),
)
#: With this file beside it, Python ignores PYTHONPATH, PYTHONHOME, the registry and the user's own packages.
OWN_PATH = f"python{PYTHON.replace('.', '')}._pth", "DLLs\nLib\n.\nimport site\n"


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL)


def remove(folder: Path, patterns: tuple[str, ...]) -> None:
    for pattern in patterns:
        for path in list(folder.glob(pattern)):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)


def pip(verb: str, python: Path, *arguments: str | Path) -> None:
    run("uv", "pip", verb, "--quiet", "--python", sys.executable, "--target", python / PACKAGES, *arguments)


def windows_python(python: Path, requirement: str) -> None:
    """CPython for Windows in the folder `python`, with the locked versions of a requirement's packages."""
    channel = ("--platform", "win-64", "--override-channels", "--channel", "conda-forge")
    run("micromamba", "create", "-qy", "--always-copy", "--prefix", python, *channel, f"python={PYTHON}")
    # pip and its like are laid out for Linux, and "lib" would hide "Lib".
    remove(python, ("lib", "bin"))
    # Beside the extension modules, these libraries are found with no environment activated.
    for library in python.glob("Library/bin/*.dll"):
        if not (python / library.name).exists():
            shutil.move(library, python / "DLLs")
    # Not pip, which would read the markers as Linux does, and leave out pywin32.
    target = ("--python-platform", "windows", "--python-version", PYTHON, "--link-mode", "copy")
    locked = ("--constraint", ROOT / "requirements.lock", "--reinstall-package", "robust2s")
    pip("install", python, *target, *locked, requirement)
    for library in (python / PACKAGES).glob("xlwings*.dll"):
        shutil.move(library, python)


def gather_licences(python: Path, folder: Path) -> None:
    lines = ["robust2s carries this software. The terms of each are in the folder of its name.", ""]
    for record in sorted(python.glob("conda-meta/*.json")):
        package = json.loads(record.read_bytes())
        if package["name"] in RUNTIME:
            shutil.copytree(Path(package["extracted_package_dir"], "info/licenses"), folder / package["name"])
            lines.append(f"{package['name']} {package['version']}")
    for wheel in sorted(
        importlib.metadata.distributions(path=[str(python / PACKAGES)]), key=lambda w: w.name
    ):
        words = ("licen", "copying", "notice")
        terms = [file for file in wheel.files or () if any(word in file.name.lower() for word in words)]
        terms = [file for file in terms if file.suffix not in (".py", ".pyi") and file.locate().exists()]
        if not terms:
            sys.exit(f"{wheel.name} has no licence file: find its terms before it is shipped.")
        for file in terms:
            (folder / wheel.name).mkdir(exist_ok=True)
            shutil.copy(file.locate(), folder / wheel.name / "-".join(file.parts[1:] or file.parts))
        lines.append(f"{wheel.name} {wheel.version}")
    write_text(folder / "README.txt", "\n".join(lines) + "\n")


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\r\n")


def assemble(folder: Path) -> None:
    python = folder / "python"
    windows_python(python, str(ROOT))
    pip("uninstall", python, *UNUSED_PACKAGES)
    remove(python / PACKAGES, UNUSED_IN_PACKAGES)
    gather_licences(python, folder / "licences")
    remove(python, UNUSED_IN_PYTHON)
    write_text(python / OWN_PATH[0], OWN_PATH[1])
    for script in HERE.glob("*.cmd"):
        write_text(folder / script.name, script.read_text(encoding="utf-8"))


def build(out: Path) -> None:
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    out.mkdir(parents=True, exist_ok=True)
    installer = out / f"robust2s-{version}-setup.exe"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "robust2s")
        assemble(folder)
        portable = shutil.make_archive(str(out / f"robust2s-{version}-portable"), "zip", scratch, folder.name)
        settings = {"VERSION": version, "FILES": folder, "OUT": installer}
        run("makensis", "-V2", "-WX", *(f"-D{k}={v}" for k, v in settings.items()), HERE / "setup.nsi")
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    for path in (installer, Path(portable)):
        print(f"{path}: {path.stat().st_size / 1e6:.0f} MB, {size / 1e6:.0f} MB unpacked")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="the folder to write to")
    parser.add_argument("--for-tests", action="store_true", help="write only a Python with the test packages")
    arguments = parser.parse_args()
    if arguments.for_tests:
        windows_python(arguments.out.resolve(), f"{ROOT}[test]")
    else:
        build(arguments.out.resolve())
