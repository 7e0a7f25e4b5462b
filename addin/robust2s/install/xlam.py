"""The Excel add-in, assembled from our VBA, the ribbon and part of the installed xlwings' VBA."""

import importlib.metadata
import re
import tempfile
import zipfile
from pathlib import Path

from pyopenvba import ExcelFile

from robust2s.errors import UserError
from robust2s.functions.catalogue import FUNCTIONS, Function
from robust2s.install.archive import zipped
from robust2s.sources import source

#: All else is left out. A cell can call any function of an add-in, and RunPython runs what it is given.
_XLWINGS_PROCEDURES = ("XLPy", "XLPyLoadDLL", "ParentFolder")
_RIBBON_PART = "customUI/customUI14.xml"
_RIBBON_RELATIONSHIP = (
    '<Relationship Id="ribbon" Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"'
    f' Target="{_RIBBON_PART}"/>'
)
_PROPERTIES = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<cp:coreProperties'
    ' xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties"'
    ' xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>robust2s</dc:title></cp:coreProperties>'
)
_DECLARED = {"required": "{}", "optional": "Optional {}", "repeated": "ParamArray {}()"}


def build_xlam() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "robust2s.xlam")
        with ExcelFile.create_new(path) as addin:
            addin.set_module("ThisWorkbook", _with_crlf(source("excel/ThisWorkbook.cls")))
            project = addin.vba_project()
            project.delete_module("Module1")
            for name, code in _modules().items():
                project.add_module(name, _with_crlf(code))
            addin.save()
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
    end = b"</Relationships>"
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(end, _RIBBON_RELATIONSHIP.encode() + end)
    parts[_RIBBON_PART] = source("excel/ribbon.xml").encode()
    parts["docProps/core.xml"] = _PROPERTIES.encode()
    return zipped(parts)


def _with_crlf(code: str) -> str:
    return code.replace("\n", "\r\n")


def _modules() -> dict[str, str]:
    names = ("Robust2sPython", "Robust2sRibbon", "Robust2sSheets", "Robust2sCells")
    modules = {name: source(f"excel/{name}.bas") for name in names}
    modules["Robust2sCells"] += "".join(_wrapper(*entry) for entry in FUNCTIONS.items()) + _descriptions()
    return modules | {"xlwings": _xlwings_module()}


def _xlwings_module() -> str:
    """The licence, the declarations of this version's DLL, and the procedures that load it."""
    xlwings = importlib.metadata.distribution("xlwings")
    code = Path(str(xlwings.locate_file("xlwings/xlwings_custom_addin.bas"))).read_text(encoding="cp1252")
    patterns = [r"^#Const .*?^Public Const XLWINGS_VERSION[^\n]*\n"]
    patterns += [rf"^(?:Private )?(Sub|Function) {name}\(.*?^End \1\n" for name in _XLWINGS_PROCEDURES]
    found = [re.search(pattern, code, re.DOTALL | re.MULTILINE) for pattern in patterns]
    if not all(found):
        raise UserError(f"The VBA of xlwings {xlwings.version} is not as expected: install xlwings 0.37.")
    return "\n".join(["Option Private Module", *(match[0] for match in found if match)])


def _wrapper(name: str, function: Function) -> str:
    declared = ", ".join(_DECLARED[argument.kind].format(argument.name) for argument in function.arguments)
    passed = ", ".join(argument.name for argument in function.arguments)
    if function.reads_names:
        # xlwings puts the calling cell in the place of Nothing.
        body = ["Application.Volatile", f'{name} = Answer("{name}", Array(Nothing, {passed}))']
    else:
        # A ParamArray can be handed on only as a copy.
        first, rest = (argument.name for argument in function.arguments)
        body = ["Dim copied As Variant", f"copied = {rest}"]
        body.append(f'{name} = Answer("{name}", Joined({first}, copied))')
    return f"\nFunction {name}({declared})\n" + "".join(f"    {line}\n" for line in body) + "End Function\n"


def _descriptions() -> str:
    lines = []
    for name, function in FUNCTIONS.items():
        arguments = ", _\n        ".join(_quoted(argument.description) for argument in function.arguments)
        lines.append(
            f'    Describe "{name}", {_quoted(function.description)}, Array( _\n        {arguments})\n'
        )
    return f"\nPublic Sub DescribeFunctions()\n{''.join(lines)}End Sub\n"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
