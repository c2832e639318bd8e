"""Every public name has the docstring that the reference needs, and its examples are true."""

import doctest
import inspect
import json
import re
from functools import reduce

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString

import pggpu as pg
from tests.graphs import ROOT

RECORD = json.loads((ROOT / "tests" / "released_api.json").read_text())
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def public_members():
    """Each under its first name, since subclasses repeat what they inherit."""
    found = {}
    for path in RECORD:
        member = None if " " in path else reduce(getattr, path.split(".")[1:], pg)
        member = getattr(member, "__func__", member)
        is_documented_alone = inspect.isfunction(member) or isinstance(member, type | property)
        if is_documented_alone and not path.endswith("__init__") and member not in found.values():
            found[path.removeprefix("pggpu.")] = member
    return found


MEMBERS = public_members()
FUNCTIONS = [name for name, member in MEMBERS.items() if inspect.isfunction(member)]
WITH_EXAMPLES = [name for name, member in MEMBERS.items() if ">>>" in (member.__doc__ or "")]


@pytest.mark.parametrize("name", MEMBERS)
def test_summary(name):
    assert NumpyDocString(inspect.getdoc(MEMBERS[name]) or "")["Summary"] != [""]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_sections(name):
    signature, page = (
        inspect.signature(MEMBERS[name]),
        NumpyDocString(inspect.getdoc(MEMBERS[name])),
    )
    described = [
        each.lstrip("*") for entry in page["Parameters"] for each in entry.name.split(", ")
    ]
    assert described == [each for each in signature.parameters if each not in ("self", "cls")]
    assert all(entry.type and entry.desc for entry in page["Parameters"])
    assert page["Returns"] or page["Yields"] or signature.return_annotation in (None, "None")
    assert any(line.startswith(">>>") for line in page["Examples"])


@pytest.mark.parametrize("name", WITH_EXAMPLES)
@pytest.mark.usefixtures("as_in_the_manual")
def test_examples(name):
    text, names = inspect.getdoc(MEMBERS[name]), {"np": np, "pg": pg}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    assert doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(examples).failed == 0


def test_the_reference_lists_every_function_and_class():
    page = (ROOT / "docs" / "reference.rst").read_text()
    listed = set(re.findall(r"^   ([\w.]+)$", page, re.MULTILINE))
    owners = {"": pg, "distributed.": pg.distributed, "interop.sklearn.": pg.interop.sklearn}
    public = {prefix + name for prefix, module in owners.items() for name in module.__all__}
    assert listed == public - {"interop"}
