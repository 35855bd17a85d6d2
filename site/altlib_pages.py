"""The Sphinx extension that fits the repository's pages to the site, and adds the report."""

import base64
import hashlib
import re
from pathlib import Path

import nbformat
from docutils import nodes

from altlib._core.resources import FIGURES
from altpapers.reproduce.exhibits import recorded_result
from altpapers.reproduce.papers import all_papers
from altpapers.reproduce.report import Report


def add_contents(app, name, source):
    """The README is the first page. GitHub could not show a table of contents in it."""
    if name == app.config.root_doc:
        source[0] += "\n" + Path(__file__).with_name("contents.md").read_text(encoding="utf-8")


def unlink_folders(app, name, source):
    """GitHub can show a folder, but the site cannot, so such a link becomes its text."""
    here = Path(app.srcdir, name).parent
    source[0] = re.sub(
        r"\[([^\[\]]+)\]\(([\w./]+)\)",
        lambda link: link[1] if (here / link[2]).is_dir() else link[0],
        source[0],
    )


def describe_pictures(app, doctree):
    """Give each of a notebook's pictures the alt text that was stored with it."""
    path = Path(app.env.doc2path(app.env.docname))
    if path.suffix != ".ipynb":
        return
    texts = {}
    for cell in nbformat.read(path, 4).cells:
        for output in cell.get("outputs", []):
            if picture := output.get("data", {}).get("image/png"):
                name = hashlib.sha256(base64.b64decode(picture)).hexdigest()  # as MyST-NB names it
                alt = output.metadata.get("image/png", {}).get("alt")
                texts[name] = alt or output.data.get("text/plain", "")
    for image in doctree.findall(nodes.image):
        if text := texts.get(Path(image["uri"]).stem):
            image["alt"] = text


def write_report(app, error):
    """The report of the recorded runs, from which the notebooks' stored outputs come too."""
    if not error:
        papers = [paper for paper in all_papers().values() if not paper.interactive]
        page = Report(list(map(recorded_result, papers)), FIGURES).page(home="README.html")
        Path(app.outdir, "report.html").write_text(page, encoding="utf-8")


def setup(app):
    app.connect("source-read", unlink_folders)
    app.connect("source-read", add_contents)
    app.connect("doctree-read", describe_pictures)
    app.connect("build-finished", write_report)
    return {"parallel_read_safe": True}
