"""The Excel add-in, assembled from our VBA, the ribbon and part of the installed xlwings' VBA."""

import hashlib
import importlib.metadata
import re
import tempfile
import zipfile
from pathlib import Path

from robust2s.errors import UserError
from robust2s.functions.catalogue import FUNCTIONS, Function
from robust2s.install.archive import zipped
from robust2s.sources import source

#: All else is left out. A cell can call any function of an add-in, and RunPython runs what it is given.
_XLWINGS_PROCEDURES = ("XLPy", "KillPy", "XLPyLoadDLL", "ParentFolder")
MODULES = [f"Robust2s{job}" for job in ("Python", "Ribbon", "Job", "Messages", "Reading", "Editing", "Cells")]
#: What [MS-OVBA] 2.3.4.1 asks a writer to store: no version, and no cache of compiled code.
_NOTHING_COMPILED = bytes.fromhex("cc61 ffff 00 0100")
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
    from pyopenvba import ExcelFile
    from pyopenvba.cfb import CFB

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
    streams = CFB.from_bytes(parts["xl/vbaProject.bin"])
    streams.write_stream_in_storage("VBA", "_VBA_PROJECT", _NOTHING_COMPILED)
    parts["xl/vbaProject.bin"] = streams.to_bytes()
    end = b"</Relationships>"
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(end, _RIBBON_RELATIONSHIP.encode() + end)
    parts[_RIBBON_PART] = source("excel/ribbon.xml").encode()
    parts["docProps/core.xml"] = _PROPERTIES.encode()
    return zipped(parts)


def _with_crlf(code: str) -> str:
    return code.replace("\n", "\r\n")


def stamp() -> str:
    """Changes with our VBA, so that Python can tell an add-in that was built for another version."""
    return hashlib.sha256("".join(_own_modules().values()).encode()).hexdigest()[:12]


def _modules() -> dict[str, str]:
    build = f'Option Explicit\nOption Private Module\nPublic Const STAMP As String = "{stamp()}"\n'
    return _own_modules() | {"Robust2sBuild": build, "xlwings": _xlwings_module()}


def _own_modules() -> dict[str, str]:
    modules = {name: source(f"excel/{name}.bas") for name in MODULES}
    modules["Robust2sCells"] += "".join(_wrapper(*entry) for entry in FUNCTIONS.items()) + _descriptions()
    return modules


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
        body = ["Application.Volatile", f'{name} = Answer("{name}", Array({passed}))']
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
