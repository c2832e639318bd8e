"""The manual's examples run and print what it shows, and its links lead somewhere."""

import doctest
import re

import pytest

from tests.graphs import ROOT, needs_torch

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.usefixtures("as_in_the_manual")
def test_page(page):
    text, names = page.read_text(encoding="utf-8"), {}
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    for language, code in re.findall(r"```(python|pycon)\n(.*?)```", text, re.DOTALL):
        for library in re.findall(r"^(?:import|from) (torch\w*)", code, re.MULTILINE):
            needs_torch(library)
        if language == "python":
            exec(code, names)
        else:
            examples = doctest.DocTestParser().get_doctest(code, names, page.name, None, None)
            assert runner.run(examples, clear_globs=False).failed == 0
            names = examples.globs
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert link.startswith("https://") or (page.parent / link).exists()
