"""Runs in a Python that has `uno`: starts Calc, and evaluates each line of its input against it."""

import json
import re
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException

office, profile, pipe = sys.argv[1:]
options = ["--headless", "--norestore", f"-env:UserInstallation={profile}", f"--accept=pipe,name={pipe};urp;"]
process = subprocess.Popen([office, *options], stdin=subprocess.DEVNULL, stdout=sys.stderr)
local = uno.getComponentContext()
resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
for _ in range(1200):
    try:
        context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        break
    except NoConnectException:
        time.sleep(0.1)
service = context.ServiceManager.createInstance
desktop = service("com.sun.star.frame.Desktop")
documents = []
sys.path.insert(0, str(Path(__file__).parents[3] / "addin/robust2s/sources"))


def cells(place):
    sheet, _, address = place.rpartition("!")
    document = documents[-1]
    page = document.Sheets.getByName(sheet.strip("'")) if sheet else document.CurrentController.ActiveSheet
    named = document.NamedRanges
    return (
        named.getByName(address).ReferredCells
        if named.hasByName(address)
        else page.getCellRangeByName(address)
    )


def basic(name, *arguments):
    scripts = service("com.sun.star.script.provider.MasterScriptProviderFactory").createScriptProvider("")
    url = f"vnd.sun.star.script:Standard.robust2s.{name}?language=Basic&location=application"
    return scripts.getScript(url).invoke(arguments, (), ())[0]


def load(url):
    documents.append(desktop.loadComponentFromURL(url, "_blank", 0, ()))


def store(url):
    documents[-1].storeToURL(url, (PropertyValue(Name="FilterName", Value="Calc MS Excel 2007 XML"),))


def close_all():
    documents.clear()
    for document in list(desktop.Components):
        document.close(True)


def enter(place, content):
    target = cells(place)
    if not isinstance(content, str):
        target.getCellByPosition(0, 0).Value = content
    elif content.startswith("{"):
        target.ArrayFormula = content[1:-1]
    else:
        target.getCellByPosition(0, 0).Formula = content


def read(place):
    return cells(place).getDataArray()


def select(*places):
    ranges = documents[-1].createInstance("com.sun.star.sheet.SheetCellRanges")
    ranges.addRangeAddresses(tuple(cells(place).RangeAddress for place in places), False)
    documents[-1].CurrentController.ActiveSheet = cells(places[0]).Spreadsheet
    documents[-1].CurrentController.select(ranges)


def sheets():
    return documents[-1].Sheets.ElementNames


def active_sheet():
    return documents[-1].CurrentController.ActiveSheet.Name


def selected():
    return documents[-1].CurrentSelection.AbsoluteName.rpartition(".")[2]


def protect(sheet):
    documents[-1].Sheets.getByName(sheet).protect("")


def insert_row(place):
    cells(place).Rows.insertByIndex(0, 1)


def charts(sheet):
    return documents[-1].Sheets.getByName(sheet).Charts.Count


def highlights(sheet):
    return len(documents[-1].Sheets.getByName(sheet).ConditionalFormats.ConditionalFormats)


def fills(sheet):
    """The colours that cells are drawn in, by row: an exported page shows what the window does."""
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "page.html")
        documents[-1].storeToURL(page.as_uri(), (PropertyValue(Name="FilterName", Value="HTML (StarCalc)"),))
        table = page.read_text().split("<table")[1 + sheets().index(sheet)]
    rows = [re.findall(r"<td([^>]*)>", row) for row in table.split("<tr")[1:]]
    return [["".join(re.findall('bgcolor="(.*?)"', cell)) for cell in row] for row in rows]


def formulas_read(sheet):
    from calc.reading import Reader

    return Reader(documents[-1]).formulas(sheet)


def question_shown(text):
    """What a screen reader finds in the dialog that asks `text`."""
    from calc import office, question

    office.context = context
    dialog = question.question_dialog(text, "", documents[-1].CurrentController.Frame.ContainerWindow)
    try:
        return dialog.getControl("question").Peer.AccessibleContext.Text
    finally:
        dialog.dispose()


def press(action, *replies):
    return basic("Robust2sCall", "script", (documents[-1], action, replies)) or []


def choose(url, *arguments):
    """As a menu does."""
    frame = documents[-1].CurrentController.Frame
    service("com.sun.star.frame.DispatchHelper").executeDispatch(frame, url, "", 0, arguments)


def finish_action():
    """Each question enters Python with Calc's lock held, as an edit does, so a clash of locks would hang."""
    while basic("Robust2sCall", "is_busy", ()):
        time.sleep(0.005)


def type_in(text):
    """As the keyboard does: Calc works a formula out before it is in its cell."""
    choose(".uno:EnterString", PropertyValue(Name="StringName", Value=text))


def evaluate(expression):
    return eval(expression, globals() | {"document": documents[-1]})


try:
    for line in sys.stdin:
        name, arguments = json.loads(line)
        try:
            reply = {"value": globals()[name](*arguments)}
        except Exception:
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply, default=str), flush=True)
finally:
    try:
        close_all()
        desktop.terminate()
        process.wait(30)
    finally:
        process.terminate()
