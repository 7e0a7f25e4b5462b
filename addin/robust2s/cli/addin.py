"""`robust2s addin`: build, install or remove the add-in for Excel or Calc."""

import argparse
from pathlib import Path
from typing import Any

from robust2s.cli import console
from robust2s.errors import UserError


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser("addin", help="install the add-in in Excel or LibreOffice Calc")
    steps = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, run, summary in (
        ("install", _install, "put the add-in in place for this user, pointed at this Python"),
        ("uninstall", _uninstall, "remove the add-in"),
    ):
        step = steps.add_parser(name, help=summary, description=summary)
        add_host_options(step)
        step.set_defaults(run=run)
        if name == "uninstall":  # For the Windows uninstaller.
            step.add_argument("--only-own", action="store_true", help=argparse.SUPPRESS)
    build = steps.add_parser("build", help="write the Excel add-in to a file, and install nothing")
    build.add_argument("--out", required=True, type=Path, metavar="FILE.xlam")
    build.set_defaults(run=_build)


def add_host_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--libreoffice", action="store_true", help="for LibreOffice Calc, not Excel")
    parser.add_argument(
        "--profile", type=Path, metavar="FOLDER", help="a LibreOffice profile other than the usual one"
    )


def _install(arguments: argparse.Namespace) -> int:
    from robust2s.install import calc, excel

    if arguments.libreoffice or arguments.profile:
        profile = calc.install(arguments.profile)
        console.say(f"Installed in {profile}. Start Calc: it has a robust2s menu.")
    else:
        for path in excel.install():
            console.say(f"Installed {path}")
        console.say("Start Excel, or restart it: it has a robust2s tab.")
    return 0


def _uninstall(arguments: argparse.Namespace) -> int:
    from robust2s.install import calc, excel

    if arguments.libreoffice or arguments.profile:
        removed = calc.uninstall(arguments.profile)
    else:
        removed = excel.uninstall(arguments.only_own)
    console.say("\n".join(f"Removed {path}" for path in removed) or "The add-in was not installed.")
    return 0


def _build(arguments: argparse.Namespace) -> int:
    from robust2s.files.atomic import write_atomically
    from robust2s.install.xlam import build_xlam

    if arguments.out.suffix.lower() != ".xlam":
        raise UserError(f"Excel would not load {arguments.out} as an add-in: give a name that ends in .xlam.")
    write_atomically(arguments.out, build_xlam())
    console.say(f"Wrote {arguments.out}")
    return 0
