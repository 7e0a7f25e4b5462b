"""Takes the manual's pictures again. It needs Chromium, LibreOffice, poppler, and Calibri or Carlito.

python -m docs.pictures
"""

import subprocess
import tempfile
from pathlib import Path

from tests.addin.live.browser import Page, calendars, chromium, serving

DOCS = Path(__file__).parent
#: The sheet above the report's first page, and the second page beside them.
_COLLAGE = """<style>body { margin: 10px; background: #e6e9ee; display: flex; gap: 10px; overflow: hidden }
img { display: block; margin-bottom: 10px }</style>
<div><img src="sheet.png"><img src="first.png"></div><div><img src="second.png"></div>"""


def take(page: Page, path: Path, width: int, height: int) -> None:
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    page.driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
    page.driver.save_screenshot(path)


def tutorial(page: Page, folder: Path) -> None:
    page.says("#cell-B8", "500")
    take(page, DOCS / "editor-cells.png", 1280, 430)
    page.press("Use all of these")
    page.select("B7")
    page.tab("Uncertainty")
    page.fill("#stdev_max-0", "40")
    page.fill("#z_min-0", "0")
    page.driver.execute_script("document.activeElement.blur()")
    take(page, DOCS / "editor-uncertainty.png", 1280, 480)
    page.press("Solve")
    page.find("#solve-report")
    take(page, DOCS / "editor.png", 1280, 620)
    take(page, folder / "page.png", 1422, 420)
    page.find("#sheet").screenshot(str(folder / "sheet.png"))
    page.press("Save the report")
    page.says(".saved", "in the workbook")
    page.tab("What if")
    page.select("B2")
    page.press("Try these values")
    page.find("#what_if-report img")
    take(page, DOCS / "editor-what-if.png", 1280, 720)


def report(page: Page, solved: Path) -> None:
    """Its pages follow those of the model's sheet and of the Uncertainty sheet."""

    def run(*command: str) -> None:
        subprocess.run(command, cwd=solved.parent, check=True)

    profile = f"-env:UserInstallation={(solved.parent / 'profile').as_uri()}"
    run("soffice", profile, "--headless", "--convert-to", "pdf", solved.name)
    for name, number, height in (("first", 3, 620), ("second", 4, 1000)):
        crop = f"-r 100 -f {number} -l {number} -x 43 -y 40 -W 740 -H {height}".split()
        run("pdftoppm", "-png", "-singlefile", *crop, f"{solved.stem}.pdf", name)
    (collage := solved.with_name("collage.html")).write_text(_COLLAGE)
    page.driver.get(collage.as_uri())
    take(page, DOCS / "report.png", 1510, 1020)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chromium() as driver:
        page, path = Page(driver), calendars(Path(scratch))
        with serving(path) as (_, address):
            page.open(address)
            tutorial(page, path.parent)
        report(page, path)
