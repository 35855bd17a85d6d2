"""Sphinx's settings for `make site`. The pages are the repository's own files, where they lie."""

import sys
from pathlib import Path

from altlib import __version__

sys.path.insert(0, str(Path(__file__).parent))

project, release = "altlib", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
extensions += ["altlib_pages", "altlib_reference"]  # in this folder
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "data/README.md", "docs/*.md"]
include_patterns += ["notebooks/*.ipynb", "site/*.rst"]

nb_execution_mode = "off"  # the stored outputs are shown
nb_code_prompt_show, nb_code_prompt_hide = "Show the bookkeeping", "Hide the bookkeeping"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_custom_sections = ["Returns"]  # ours are sentences, and not lists of names and types

html_theme = "furo"
html_title = "altlib"
html_show_copyright = False
html_extra_path = ["index.html"]
html_static_path = ["static"]
html_css_files = ["altlib.css"]
