"""Finding the three files of one SMPS model."""

from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.text import unreadable

_ENDINGS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stochastic": (".sto", ".stoc", ".stoch"),
}


def is_smps(path: Path) -> bool:
    return path.is_dir() or any(path.suffix.lower() in (".smps", *endings) for endings in _ENDINGS.values())


def find_files(path: Path) -> list[Path]:
    """The core, time and stochastic file, from their folder or from one of them."""
    folder = path if path.is_dir() else path.parent
    try:
        # A Mac leaves a ._ file beside each one that it copies.
        files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("._"))
    except OSError as error:
        raise UserError(unreadable(folder, error)) from None
    kinds = {kind: [f for f in files if f.suffix.lower() in endings] for kind, endings in _ENDINGS.items()}
    found = []
    for kind, candidates in kinds.items():
        if not path.is_dir():
            namesakes = [file for file in candidates if file.stem.lower() == path.stem.lower()]
            # With one core in the folder, all its files belong to one model.
            others = candidates if len(kinds["core"]) == 1 else []
            candidates = [path] if path.suffix.lower() in _ENDINGS[kind] else namesakes or others
        if len(candidates) > 1 and len({file.stem for file in candidates}) == 1:
            candidates = [file for file in candidates if file.suffix.lower() != ".mps"]
        if not candidates:
            raise UserError(
                f"{path} has no {kind} file ({_ENDINGS[kind][0]}): an SMPS model needs a .cor, a .tim and a "
                ".sto file of the same name in one folder."
            )
        if len(candidates) > 1:
            names = ", ".join(file.name for file in candidates[:10])
            raise UserError(
                f"{folder} has several {kind} files ({names}): give the path of the one you mean."
            )
        found.append(candidates[0])
    return found
