"""The page in a real Chromium, used as an analyst would: by what it says, with the mouse and the keyboard."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import openpyxl
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException, TimeoutException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

_PATIENCE = 60


def programs():
    """The browser and its driver; None for one that is missing."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None), shutil.which("chromedriver")


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location, driver = programs()
    # As root, Chromium starts only without its sandbox. No name resolves, so it reaches loopback alone.
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server"]
    for flag in [
        *flags,
        "--window-size=1360,900",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


@contextmanager
def serving(path, *flags):
    """`robust2s open`, as a process. It gives that and the page's address."""
    command = [sys.executable, "-m", "robust2s", "open", os.fspath(path), "--no-browser", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def calendars(folder, change=lambda sheet: None):
    """The tutorial's sheet, with nothing marked."""
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Shop"
    tutorial = (Path(__file__).parents[3] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for label, entry in re.findall(r"^\| \d+ \| (.*?) \| ?`?(.*?)`? ?\|$", tutorial, re.MULTILINE):
        sheet.append([label, float(entry) if entry[:1].isdigit() else entry or None])
    change(sheet)
    book.save(folder / "calendars.xlsx")
    return folder / "calendars.xlsx"


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, address):
        self.driver.get(address)
        self.find("#cell-A1")
        self.settle()

    def until(self, condition):
        ignored = [StaleElementReferenceException]
        try:
            return WebDriverWait(self.driver, _PATIENCE, 0.05, ignored).until(lambda _: condition())
        except TimeoutException:
            shown = "\n".join(each.text for each in self.all("#side, #notice, .ended"))
            raise AssertionError(f"Waited in vain. The page says:\n{shown}") from None

    def settle(self):
        self.until(lambda: self.driver.execute_script("return document.body.ariaBusy") == "false")

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def find(self, selector):
        return self.until(lambda: self.all(selector))[0]

    def text(self, selector):
        return self.until(lambda: [each.text for each in self.all(selector)[:1]])[0]

    def says(self, selector, text):
        self.until(lambda: any(text in each.text for each in self.all(selector)))

    def press(self, text):
        path = f'//*[self::button or self::summary][starts-with(., "{text}") or @aria-label="{text}"]'
        self.until(lambda: [each.click() for each in self.driver.find_elements("xpath", path)[:1]])
        self.settle()

    def tab(self, text):
        self.driver.find_element("xpath", f'//*[@role="tab"][.="{text}"]').click()

    def select(self, first, last=None):
        ends = [self.find(f"#cell-{cell}") for cell in (first, last or first)]
        ActionChains(self.driver, 0).click_and_hold(ends[0]).move_to_element(ends[1]).release().perform()
        self.settle()

    def mark(self, button, *cells):
        self.select(*cells)
        self.press(button)

    def fill(self, selector, text):
        self.find(selector).click()
        self.keys(Keys.CONTROL + "a", text or Keys.DELETE, Keys.TAB)

    def choose(self, selector, text):
        Select(self.find(selector)).select_by_visible_text(text)
        self.settle()

    def keys(self, *strokes):
        for stroke in strokes:
            self.driver.switch_to.active_element.send_keys(stroke)
        self.settle()

    def role(self, cell):
        return self.find(f"#cell-{cell}").get_attribute("class").replace("number", "").strip()

    def script_errors(self):
        """A refused request is logged too, and is no error of the page's."""
        return [each["message"] for each in self.driver.get_log("browser") if each["source"] != "network"]
