"""The directive `public-names`: a table of the names that it lists, and then the docstring of each.

A line is a name in `qtlppl`, or a full dotted path. A class may be followed by a colon and the members to show.
"""

import inspect
from pkgutil import resolve_name
from typing import Any

from docutils import nodes
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


class PublicNames(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        entries = [line.partition(":")[::2] for line in self.content if line.strip()]
        paths = {name if name.startswith("qtlppl.") else f"qtlppl.{name}": members for name, members in entries}
        lines = [".. autosummary::", "   :nosignatures:", "", *(f"   ~{path}" for path in paths), ""]
        for path, members in paths.items():
            lines.append(f".. auto{'class' if inspect.isclass(resolve_name(path)) else 'function'}:: {path}")
            lines += [f"   :members: {members}", ""] if members else [""]
        holder = nodes.container()
        self.state.nested_parse(StringList(lines), self.content_offset, holder)
        return holder.children


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("public-names", PublicNames)
    return {"parallel_read_safe": True}
