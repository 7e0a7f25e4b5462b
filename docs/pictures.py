"""Takes the manual's pictures again. It needs Chromium, LibreOffice, poppler, and Calibri or Carlito.

python -m docs.pictures
"""

import subprocess
import tempfile
from pathlib import Path

from robust2s.cli import main as robust2s
from tests.addin.live.browser import Page, calendars, chromium, serving

DOCS = Path(__file__).parent


def editor(folder: Path) -> None:
    with chromium() as driver, serving(calendars(folder)) as (_, address):

        def take(name: str, height: int) -> None:
            size = {"width": 1200, "height": height, "deviceScaleFactor": 1, "mobile": False}
            driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
            driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
            driver.save_screenshot(DOCS / f"{name}.png")

        page = Page(driver)
        page.open(address)
        page.says("#cell-B8", "500")
        take("editor-cells", 440)
        page.press("Use all of these")
        page.tab("Uncertainty")
        page.fill("#stdev_max-0", "40")
        page.fill("#z_min-0", "0")
        driver.execute_script("document.activeElement.blur()")
        take("editor-uncertainty", 480)
        page.press("Solve")
        page.find("#solve-report")
        take("editor", 620)
        page.tab("What if")
        page.select("B2")
        page.press("Try these values")
        page.find("#what_if-report img")
        take("editor-what-if", 760)


def report(folder: Path) -> None:
    """Its first page, which follows the one page of the model's sheet."""
    solved = folder / "solved.xlsx"
    robust2s(["solve", str(DOCS.parent / "workbooks" / "newsvendor.xlsx"), "--out", str(solved)])
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", solved], cwd=folder, check=True)
    crop = ["-r", "110", "-f", "2", "-l", "2", "-x", "40", "-y", "40", "-W", "830", "-H", "1130"]
    subprocess.run(
        ["pdftoppm", "-png", "-singlefile", *crop, folder / "solved.pdf", DOCS / "report"], check=True
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        editor(Path(scratch))
        report(Path(scratch))
