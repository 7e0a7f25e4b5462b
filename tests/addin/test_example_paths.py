from robust2s.files import examples


def test_a_checkout_has_its_examples():
    assert "steel.xlsx" in [path.name for path in examples.example_paths()]


def test_an_installed_package_has_its_own(tmp_path, monkeypatch):
    (tmp_path / "workbooks").mkdir()
    for name in ("steel.xlsx", "~$steel.xlsx", "build.py"):
        (tmp_path / "workbooks" / name).touch()
    monkeypatch.setattr(examples, "__file__", str(tmp_path / "files" / "examples.py"))
    assert [path.name for path in examples.example_paths()] == ["steel.xlsx"]
