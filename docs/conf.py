"""Sphinx's settings. The source folder is the top of the repository, so that the README's links are checked too."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "edxl-gateway"
extensions = ["myst_parser", "reference_pages", "sidebar"]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/**"]
exclude_patterns = [".*", "build", "site", "tutorial"]
myst_heading_anchors = 3  # the same anchors as a git host makes
smartquotes = False
html_theme = "furo"
html_title = "edxl-gateway"
html_show_copyright = False
