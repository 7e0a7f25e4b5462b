"""Settings of Windows and Office that keep the add-in from running. They are read, and never changed."""

import importlib
from collections.abc import Iterator

from robust2s.install.findings import Finding

_DEFENDER = r"Microsoft\Windows Defender"
_RULES = rf"{_DEFENDER}\Windows Defender Exploit Guard\ASR\Rules"
_DEFENDER_RULES = {
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": "Block all Office applications from creating child processes",
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Block Win32 API calls from Office macros",
}
#: Block, and warn, which blocks until the user overrides it.
_BLOCKING = ("1", "6")
_OFFICE = r"Microsoft\Office\16.0"
_OFFICE_SETTINGS = {
    (r"Common", "VBAOff"): "VBA is turned off",
    (r"Excel\Security", "DisableAllAddins"): "All application add-ins are disabled",
    (r"Excel\Security", "RequireAddinSig"): "Add-ins must be signed, and this one is not",
    (r"Excel\Security\Trusted Locations", "AllLocationsDisabled"): "Excel's start-up folder is not trusted",
}
_STILL_WORKS = "The command, 'robust2s solve', is not affected."


def setting(hive: str, key: str, name: str) -> str | None:
    """A value of the registry, as text."""
    try:
        registry = importlib.import_module("winreg")
        with registry.OpenKey(getattr(registry, hive), key) as opened:
            return str(registry.QueryValueEx(opened, name)[0])
    except (ImportError, OSError):
        return None


def has_excel() -> bool:
    return setting("HKEY_CLASSES_ROOT", r"Excel.Application\CLSID", "") is not None


def examine() -> Iterator[Finding]:
    faults = [*_defender_rules(), *_office_settings()]
    yield from (Finding(False, f"{fault} {_STILL_WORKS}") for fault in faults)
    if not faults:
        yield Finding(True, "None of the known policies of Defender and Office blocks the add-in.")


def _software(hive: str, key: str, name: str) -> str | None:
    """A policy overrides the ordinary setting."""
    return setting(hive, rf"Software\Policies\{key}", name) or setting(hive, rf"Software\{key}", name)


def _defender_rules() -> Iterator[str]:
    # Intune keeps all its rules in one value.
    managed = _software("HKEY_LOCAL_MACHINE", rf"{_DEFENDER}\Policy Manager", "ASRRules") or ""
    states = dict(entry.lower().partition("=")[::2] for entry in managed.split("|"))
    for rule, title in _DEFENDER_RULES.items():
        if (_software("HKEY_LOCAL_MACHINE", _RULES, rule) or states.get(rule)) in _BLOCKING:
            yield f"Defender's rule '{title}' ({rule}) is on: ask your administrator to exempt robust2s."


def _office_settings() -> Iterator[str]:
    for (key, name), effect in _OFFICE_SETTINGS.items():
        hives = ("HKEY_LOCAL_MACHINE", "HKEY_CURRENT_USER")
        if any(_software(hive, rf"{_OFFICE}\{key}", name) == "1" for hive in hives):
            yield f"{effect} ({name}): change that in Excel's Trust Center, or ask your administrator."
