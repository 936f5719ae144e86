"""The manual as a site: `python3 scripts/run.py sphinx-build -W docs site`."""

import logging

from ipm_bayes import __version__

logging.basicConfig(level=logging.WARNING)  # before the theme turns on every library's log

project = "ipm_bayes"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]

myst_heading_anchors = 4  # so that links written for GitHub work here too
smartquotes = False  # which would turn the two hyphens of a flag into a dash
highlight_language = "none"
default_role = "literal"  # docstrings put code in single backticks

autodoc_default_options = {"members": True}
autodoc_typehints = "none"  # many name private types, and `Args:` says the same in words
napoleon_use_ivar = True
napoleon_custom_sections = ["Returns"]  # as prose, or words before a colon are taken for a type
toc_object_entries_show_parents = "hide"

html_theme = "furo"  # which loads nothing from the web
html_title = f"ipm_bayes {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False


def _hide_private_constructors(_app, kind, _name, thing, *_):
    if kind == "class" and "Args:" not in thing.__doc__:
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", _hide_private_constructors)
