"""Sphinx's settings for `make site`. The pages are the repository's own files, where they lie."""

import re
from pathlib import Path

from altlib import __version__

project, release = "altlib", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "data/README.md", "docs/*.md", "notebooks/*.ipynb", "site/*.rst"]

nb_execution_mode = "off"  # the stored outputs are shown
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_custom_sections = ["Returns"]  # ours are sentences, and not lists of names and types

html_theme = "furo"
html_title = "altlib"
html_show_copyright = False
html_extra_path = ["index.html"]


def add_contents(app, name, source):
    """The README is the first page. GitHub could not show a table of contents in it."""
    if name == root_doc:
        source[0] += "\n" + Path(__file__).with_name("contents.md").read_text(encoding="utf-8")


def unlink_folders(app, name, source):
    """GitHub can show a folder, but the site cannot, so such a link becomes its text."""
    here = Path(app.srcdir, name).parent
    source[0] = re.sub(
        r"\[([^\[\]]+)\]\(([\w./]+)\)",
        lambda link: link[1] if (here / link[2]).is_dir() else link[0],
        source[0],
    )


def setup(app):
    app.connect("source-read", unlink_folders)
    app.connect("source-read", add_contents)
