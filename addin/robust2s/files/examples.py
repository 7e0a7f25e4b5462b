"""The example workbooks."""

from pathlib import Path


def example_paths() -> list[Path]:
    """They lie inside the package once it is installed, and at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "workbooks"
    if not folder.is_dir():
        folder = package.parent.parent / "workbooks"
    # Excel keeps a ~$ file beside a workbook that is open.
    return sorted(path for path in folder.glob("*.xlsx") if not path.name.startswith("~$"))
