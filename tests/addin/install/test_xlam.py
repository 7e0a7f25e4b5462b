"""The built add-in, read back with tools that had no part in writing it."""

import importlib.metadata
import io
import posixpath
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import olefile
import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._preprocess import strip_directives

import robust2s
from robust2s.cli import main
from robust2s.install.xlam import MODULES, build_xlam
from robust2s.sources import button_groups, source
from tests.addin.live.emulation import built_modules

ADAPTER = Path(robust2s.__file__).parent / "hosts" / "excel"
#: From [MS-CUSTOMUI2]: for each element that we use, its children and the attributes that we may give it.
RIBBON_GRAMMAR = {
    "customUI": ({"ribbon"}, set()),
    "ribbon": ({"tabs"}, set()),
    "tabs": ({"tab"}, set()),
    "tab": ({"group"}, {"id", "label"}),
    "group": ({"button"}, {"id", "label"}),
    "button": (set(), {"id", "tag", "label", "size", "imageMso", "onAction", "supertip"}),
}


@pytest.fixture(scope="module")
def parts():
    with zipfile.ZipFile(io.BytesIO(build_xlam())) as archive:
        assert archive.testzip() is None
        return {name: archive.read(name) for name in archive.namelist()}


def procedures():
    found = re.findall(
        r"^(?:\w+ )?(?:Sub|Function) (\w+)\(((?:.| _\n)*)\)", "\n".join(built_modules().values()), re.M
    )
    return dict(found)


def test_another_process_builds_the_same_bytes(tmp_path):
    command = [sys.executable, "-m", "robust2s", "addin", "build", "--out", "robust2s.xlam"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "robust2s.xlam").read_bytes() == build_xlam()


def test_another_extension_is_refused(tmp_path, capsys):
    assert main(["addin", "build", "--out", str(tmp_path / "book.xlsx")]) == 2
    assert ".xlam" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_every_part_has_a_type_and_every_relationship_a_target(parts):
    types = ElementTree.fromstring(parts["[Content_Types].xml"])
    extensions = {entry.get("Extension") for entry in types}
    overrides = {entry.get("PartName"): entry.get("ContentType") for entry in types if entry.get("PartName")}
    assert overrides["/xl/workbook.xml"] == "application/vnd.ms-excel.addin.macroEnabled.main+xml"
    assert all(name.rpartition(".")[2] in extensions for name in parts)
    assert {name[1:] for name in overrides} <= parts.keys()
    reached = set()
    for name in (name for name in parts if name.endswith(".rels")):
        links = ElementTree.fromstring(parts[name])
        assert len({link.get("Id") for link in links}) == len(links)
        reached |= {posixpath.join(name.partition("_rels")[0], link.get("Target")) for link in links}
    assert reached == {name for name in parts if not name.endswith(".rels")} - {"[Content_Types].xml"}
    for name in (name for name in parts if name.endswith(".xml")):
        ElementTree.fromstring(parts[name])


def test_the_vba_project_is_a_sound_compound_file(parts):
    project = olefile.OleFileIO(parts["xl/vbaProject.bin"], raise_defects=olefile.DEFECT_POTENTIAL)
    streams = {stream[1] for stream in project.listdir() if stream[0] == "VBA"}
    assert streams == {"dir", "_VBA_PROJECT", *built_modules()}
    listed = re.findall(r"^(?:Module|Document)=(\w+)", project.openstream("PROJECT").read().decode(), re.M)
    assert set(listed) == set(built_modules())
    assert project.openstream("VBA/_VBA_PROJECT").read() == bytes.fromhex("cc61ffff000100")


def test_our_sources_and_xlwings_licence_come_back_out():
    modules = built_modules()
    for name in MODULES:
        assert source(f"excel/{name}.bas") in modules[name]
    assert "BSD 3-clause" in modules["xlwings"]
    assert f"xlwings64-{importlib.metadata.version('xlwings')}.dll" in modules["xlwings"]
    for code in modules.values():
        assert code.isascii() and max(map(len, code.splitlines())) <= 1023


def test_nothing_in_it_runs_text_or_reads_a_workbook_s_settings():
    assert not {"RunPython", "RunFrozenPython", "ExecuteWindows", "GetConfigFromSheet"} & procedures().keys()
    for name in ("xlwings", "Robust2sPython", "Robust2sCells"):
        assert "ActiveWorkbook" not in re.sub("'.*", "", built_modules()[name])


@pytest.mark.parametrize(
    "constants", [{}, {"Win64": False}, {"Mac": True}], ids=["64 bits", "32 bits", "macOS"]
)
def test_the_vba_compiles(constants, tmp_path):
    application = ExcelApplication()
    for name, code in built_modules().items():
        # This parser lacks WithEvents, and comments after a directive; the other checker has both.
        code = strip_directives(re.sub(r"WithEvents |'Adjust when.*", "", code), constants=constants)
        is_class = name in ("ThisWorkbook", "Sheet1")
        application.add_module(code, name=name, kind="class" if is_class else "standard")
    if not constants:
        (tmp_path / "robust2s.xlam").write_bytes(build_xlam())
        command = [sys.executable, "-m", "pyvbaanalysis", "--fail-level", "error", tmp_path / "robust2s.xlam"]
        checked = subprocess.run(command, capture_output=True, text=True)
        assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_ribbon_is_valid_and_its_callbacks_exist(parts):
    from robust2s.ribbon import ACTIONS

    ribbon = ElementTree.fromstring(parts["customUI/customUI14.xml"])
    namespace = "{http://schemas.microsoft.com/office/2009/07/customui}"
    for element in ribbon.iter():
        children, attributes = RIBBON_GRAMMAR[element.tag.removeprefix(namespace)]
        assert {child.tag for child in element} <= {namespace + child for child in children}
        assert element.attrib.keys() <= attributes and element.get("size", "large") == "large"
        assert all(0 < len(value) <= 1024 for value in element.attrib.values())
    identifiers = [element.get("id") for element in ribbon.iterfind(".//*[@id]")]
    assert len(set(identifiers)) == len(identifiers) and all(map(str.isidentifier, identifiers))
    for button in ribbon.iter(f"{namespace}button"):
        assert procedures()[button.get("onAction")] == "control As IRibbonControl"
    assert {button.action for group in button_groups() for button in group} == {*ACTIONS, "cancel"}


def test_every_step_that_python_names_exists():
    code = "".join(path.read_text(encoding="utf-8") for path in ADAPTER.glob("*.py"))
    asked = set(re.findall(r'(?:_ask\(|_restyle\(|= \(|\[\(|  \()\s*"([A-Z]\w+)"', code))
    assert asked == set(re.findall(r'Case "([A-Z]\w+)"', "".join(built_modules().values())))
