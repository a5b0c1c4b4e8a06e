"""A Sphinx extension that makes the README the home page, and its table of pages the sidebar."""

import re
import shutil

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

_ROW = re.compile(r"^\| \*\*(.+?)\*\* \|(.*)$", re.MULTILINE)
_LINK = re.compile(r"\[([^]]+)\]\(([^)#]+)\)")


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """Each row that starts with a bold word is a section, and its links are the pages."""
    if page != app.config.root_doc:
        return
    for section, row in _ROW.findall(source[0].partition("\n## Manual\n")[2]):
        pages = [f"{title[0].upper()}{title[1:]} <{path}>" for title, path in _LINK.findall(row)]
        lines = ["```{toctree}", ":hidden:", f":caption: {section}", *pages, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Web servers look for index.html."""
    if error is None:
        shutil.copyfile(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("source-read", add_sidebar)
    app.connect("build-finished", add_index)
    return {"parallel_read_safe": True}
