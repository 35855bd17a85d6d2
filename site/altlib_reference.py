"""The Sphinx extension that gives the API reference its links and its tables of flags."""

import re
from enum import IntFlag
from importlib import import_module

from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode


def link_the_manual(app, what, name, value, options, lines):
    """A docstring names a page of the manual by its file."""
    lines[:] = [re.sub(r"`*\bdocs/(\w+)\.md\b`*", r":doc:`/docs/\1`", line) for line in lines]
    if isinstance(value, type) and issubclass(value, IntFlag):
        lines += ["", f".. flag-table:: {value.__module__}", ""]


def link_across_packages(app, env, node, text):
    """A docstring names a public function without its package, wherever that function is."""
    if node.get("refdomain") != "py":
        return None
    objects = env.domains["py"].objects
    names = [name for name in objects if name.endswith(f".{node['reftarget']}")]
    if not names:
        return None
    target = objects[min(names, key=len)]
    return make_refnode(app.builder, node["refdoc"], target.docname, target.node_id, text)


class FlagTable(SphinxDirective):
    """The bits of a module's ``Flag``, with their meanings if it has ``REASONS``."""

    required_arguments = 1

    def run(self):
        module = import_module(self.arguments[0])
        flags, reasons = module.Flag, getattr(module, "REASONS", {})
        rows = [("Flag", "Value", "Meaning")]
        rows += [(f"``{bit.name}``", bit.value, reasons.get(bit, "")) for bit in flags]
        lines = [".. list-table::", "   :header-rows: 1", ""]
        for name, value, meaning in rows:
            lines += [f"   * - {name}", f"     - {value}"]
            lines += [f"     - {meaning}"] if reasons else []
        return self.parse_text_to_nodes("\n".join(lines))


def setup(app):
    app.connect("autodoc-process-docstring", link_the_manual)
    app.connect("missing-reference", link_across_packages)
    app.add_directive("flag-table", FlagTable)
    return {"parallel_read_safe": True}
