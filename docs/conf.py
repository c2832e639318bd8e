"""How Sphinx builds the manual: the Markdown pages, and a reference from the docstrings."""

import importlib

import pggpu
from pggpu.support.internal import internal_names

project = html_title = "pggpu"
release = pggpu.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
html_theme = "furo"
html_show_copyright = False
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # option values must be fit to copy

autodoc_typehints = "none"  # the docstrings say what an array holds, which annotations cannot
autodoc_member_order = "bysource"
numpydoc_show_class_members = False


def _skip_internal(app, what, name, member, skip, options):
    """Leave out what support/internal.py declares, and what classes inherit from elsewhere."""
    owner = app.env.temp_data.get("autodoc:class")
    if what != "class" or owner is None:
        return None
    module = importlib.import_module(app.env.temp_data["autodoc:module"])
    kind = getattr(module, owner)
    is_ours = any(
        name in vars(each) for each in kind.__mro__ if each.__module__.startswith("pggpu")
    )
    return skip or not is_ours or name in internal_names(kind) or name.startswith("set_")


def setup(app):
    app.connect("autodoc-skip-member", _skip_internal)
