"""`robust2s doctor`: what stands between this installation and a working add-in."""

import argparse
import importlib.metadata
import locale
import platform
import sys
from collections.abc import Iterator
from typing import Any

from robust2s.cli import console
from robust2s.cli.addin import add_host_options
from robust2s.install import log
from robust2s.install.findings import Finding, examine_packages

_VERDICTS = {True: "ok", False: "PROBLEM", None: "note"}
_LOG_LINES = 30


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "doctor",
        help="check the installation and the add-in",
        epilog="Exit status: 0 all is well; 1 something needs repair.",
    )
    add_host_options(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    system = f"{platform.system()} {platform.release()} {platform.machine()}, {locale.getencoding()}"
    console.say(f"robust2s {importlib.metadata.version('robust2s')} on {system}")
    console.say(f"Python {sys.version.split()[0]} at {sys.executable}")
    status = 0
    for finding in _findings(arguments):
        console.say(f"{_VERDICTS[finding.is_sound]:7} {finding.text}")
        status |= finding.is_sound is False
    if lines := log.last_lines(_LOG_LINES):
        console.say("\n    ".join([f"The end of {log.path()}:", *lines]))
    if status:
        console.say(
            "If you ask for help, send all of the above. Read it first: the log may name your sheets."
        )
    return status


def _findings(arguments: argparse.Namespace) -> Iterator[Finding]:
    from robust2s.install import calc, excel

    yield from examine_packages(["numpy", "scipy", "clarabel", "highspy", "cvxpy", "openpyxl"])
    only_calc = arguments.libreoffice or arguments.profile
    with_calc = only_calc or calc.is_installed(None)
    if not only_calc and excel.is_available() and (excel.is_installed() or not with_calc):
        yield from excel.examine()
    elif not with_calc:
        yield Finding(None, "No add-in is installed. For Calc, run 'robust2s addin install --libreoffice'.")
    if with_calc:
        yield from calc.examine(arguments.profile)
