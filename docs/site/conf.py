"""Sphinx's settings for the manual's site. `make docs` builds it into build/site."""

import sys
from pathlib import Path

import nowait

sys.path.insert(0, str(Path(__file__).parent))

project = "nowait"
release = nowait.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mathml", "navigation"]

# The source is the repository's root, so that the pages' relative links hold in both forms.
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build", "results", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

# The notebooks are stored without outputs, so what the site shows is never out of date.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_merge_streams = True
nb_execution_timeout = 600  # a cell may have to compile its method

default_role = "literal"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_ivar = True
napoleon_use_param = False  # so that words like "sequence" in a type do not become links
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"nowait {release}"
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # summaries are fetched, which fails without a web server
html_static_path = ["static"]
html_css_files = ["manual.css"]
smartquotes_action = "D"  # dashes only, as quoted values are meant to be copied
