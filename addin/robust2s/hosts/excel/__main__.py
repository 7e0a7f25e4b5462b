"""What the add-in starts: `python -m robust2s.hosts.excel ACTION.STAMP.KEY [PARTNER]`.

For a button, PARTNER is Excel's process id. For the action `serve`, it is the class id to serve under.
"""

import logging
import sys
from contextlib import suppress

from robust2s.errors import UserError
from robust2s.hosts.excel import systems
from robust2s.hosts.excel.link import Link, NoAnswer, Run, Superseded, patiently
from robust2s.install import log
from robust2s.install.excel import OUTDATED
from robust2s.install.findings import load_xlwings
from robust2s.install.xlam import stamp


def main(request: str, partner: str = "") -> None:
    action, *credentials = request.split(".")
    if not credentials:
        turn_away_first_release(_excel(partner))
    elif credentials[0] != stamp():
        raise UserError(OUTDATED)
    elif action == "serve":
        load_xlwings().serve(partner)
    elif action == "check_up":
        from robust2s.hosts.excel.check_up import print_findings

        print_findings()
    elif action != "nothing":
        longest_text = systems.LONGEST_TEXT_ON_MAC if sys.platform == "darwin" else None
        press(Link(_excel(partner), credentials[1], longest_text), action)


def press(link: Link, action: str) -> None:
    """If this raises, the job is left open: the add-in sees that Python has gone, and shows the cause."""
    from robust2s import ribbon
    from robust2s.hosts.excel.live import LiveExcel

    with suppress(Superseded):
        ribbon.run(action, LiveExcel(link))
        link.send("end")


def turn_away_first_release(run: Run) -> None:
    """Its add-in has no stamp, and does not read the log."""
    for call in (["JobBook"], ["JobTell", OUTDATED], ["JobEnd"]):
        patiently(run, *call)


def _excel(process_id: str) -> Run:
    return patiently(systems.windows_excel, int(process_id)) if process_id else systems.mac_excel()


if __name__ == "__main__":
    log.start()
    try:
        main(*sys.argv[1:])
    except (UserError, NoAnswer) as error:
        logging.getLogger("robust2s").error("Python gave up.\n%s", error)
        sys.exit(1)
