"""How Sphinx builds the manual, for `make docs`. The site has it in manual/, beside the boards."""

import sys
from pathlib import Path

import bci_bench

sys.path.insert(0, str(Path(__file__).parent))

project = "bci-bench"
release = bci_bench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual"]
highlight_language = "none"

myst_heading_anchors = 6

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_mock_imports = ["torch"]
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the docstrings give types with their shapes
add_module_names = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"bci-bench {release}"
html_copy_source = False
html_show_copyright = False
