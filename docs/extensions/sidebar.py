"""Make Sphinx's table of contents from the tables in index.md, because a git host would show a toctree as code."""

import re

from sphinx.application import Sphinx

SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
PAGE = re.compile(r"^\| \[(.+?)\]\((.+?)\.md\)", re.MULTILINE)


def add_toctrees(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "README":  # it is built only to have its links checked
        source[0] = "---\norphan: true\n---\n" + source[0]
    if page != app.config.root_doc:
        return
    for heading, text in SECTION.findall(source[0]):
        entries = "".join(f"{title} <{path}>\n" for title, path in PAGE.findall(text))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_toctrees)
