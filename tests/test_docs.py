import importlib
import re
import shlex
from pathlib import Path

import pytest

from smartkit import _limits, examples
from smartkit.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples.adhd().data.to_csv("trial.csv", index=False)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language == "python":
            exec(code, names)
        elif language == "yaml":
            Path(code.split()[1]).write_text(code)
        elif code.startswith("smartkit report"):
            assert main(shlex.split(code)[1:]) == 0
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#]+)", text))


@pytest.mark.parametrize(
    "module", ["", ".examples", ".plots", ".simulation", ".widgets", ".workbook"]
)
def test_every_public_name_is_in_the_api_page(module):
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    assert set(importlib.import_module("smartkit" + module).__all__) <= words


def test_the_limits_are_as_documented():
    text = (ROOT / "docs" / "data.md").read_text(encoding="utf-8").split("## Limits")[1]
    for name in filter(str.isupper, dir(_limits)):
        value = getattr(_limits, name)
        spellings = [f"{value:,}", f"{value // 10**6} million", f"{value // 2**20} MB"]
        assert any(re.search(rf"\b{spelling}\b", text) for spelling in spellings), name
