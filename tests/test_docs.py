import re
from pathlib import Path

import pytest

from robust_core import Result
from robust_core.model.vocabulary import VOCABULARY

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


def test_every_input_and_result_key_is_described():
    text = read(ROOT / "docs" / "model.md")
    assert [name for name in (*VOCABULARY, *Result.__annotations__) if f"`{name}`" not in text] == []


def test_the_python_example_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", read(ROOT / "docs" / "python.md"), re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.rsplit("# ", 1)[1].strip()
