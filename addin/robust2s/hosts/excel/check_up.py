"""`robust2s doctor`'s round trip through Excel. It reads and changes no workbook."""

import json
import math
import sys
from collections.abc import Iterator
from dataclasses import astuple

from robust2s.hosts.excel import systems
from robust2s.hosts.excel.link import Run, is_busy
from robust2s.hosts.excel.messages import fields
from robust2s.install.excel import OUTDATED, addin_path
from robust2s.install.findings import Finding
from robust2s.install.xlam import stamp

#: Stock at 7, buy any shortfall at 12. Scarf's formula gives the worst-case cost.
_MODEL = {
    "c_cost": 7,
    "d_cost": 12,
    "A_matrix": 1,
    "D_matrix": 1,
    "D_sense": ">=",
    "mean": 100,
    "stdev_max": 20,
}
_COST = 7 * 100 + 20 * math.sqrt(7 * (12 - 7))


def print_findings() -> None:
    for finding in findings():
        print(json.dumps(astuple(finding)), flush=True)


def findings() -> Iterator[Finding]:
    try:
        if sys.platform != "win32":
            yield from round_trip(systems.mac_excel(), has_functions=False)
        elif systems.workbook_windows():
            yield from round_trip(systems.windows_excel())
        else:
            yield Finding(None, "A hidden Excel is tried. For a fuller check, open a workbook and try again.")
            with systems.hidden_excel(addin_path()) as run:
                yield from round_trip(run)
    except Exception as error:
        if is_busy(error):
            yield Finding(False, "Excel is busy: finish editing the cell or close the dialog, and try again.")
        else:
            yield Finding(
                False,
                f"Excel did not run the add-in ({error}). Restart Excel. If it has no robust2s tab, look "
                "under File > Options, at Add-ins > Disabled Items and at Trust Center.",
            )


def round_trip(run: Run, has_functions: bool = True) -> Iterator[Finding]:
    reply = run("Robust2sCheck")
    found, *faults = fields(reply) if isinstance(reply, str) and reply else [None]
    if found != stamp():
        yield Finding(False, OUTDATED)
        return
    yield Finding(True, "Excel runs the add-in.")
    yield Finding(not faults, f"Excel cannot start Python. {faults[0]}" if faults else "Excel starts Python.")
    if has_functions:
        cost = run("ROBUST2S_RANGES", "cost", *(part for pair in _MODEL.items() for part in pair))
        if isinstance(cost, float) and math.isclose(cost, _COST, rel_tol=1e-3):
            yield Finding(True, f"A cell function gave the right answer, {cost:.1f}.")
        else:
            yield Finding(False, f"A cell function should have given {_COST:.1f}, and gave: {cost}")
