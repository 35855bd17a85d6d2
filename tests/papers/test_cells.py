"""Lending a notebook's tagged cells to other code."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from altlib import AltlibError
from altpapers.cells import method_of


@pytest.fixture
def paper(tmp_path):
    (tmp_path / "paper.toml").write_text('notebook = "mine.ipynb"')
    sources = {"FACTOR = 2": ["method"], "1 / 0": [], "def f(x): return FACTOR * x": ["method"]}
    cells = [new_code_cell(source, metadata={"tags": tags}) for source, tags in sources.items()]
    nbformat.write(new_notebook(cells=cells), tmp_path / "mine.ipynb")
    return str(tmp_path)


def test_only_the_tagged_cells_run(paper):
    assert method_of(paper).f(3) == 6


def test_a_tag_that_no_cell_has_is_named(paper):
    with pytest.raises(AltlibError, match=r"mine\.ipynb: no cell has the tag 'steps'"):
        method_of(paper, "steps")
