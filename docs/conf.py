"""The manual as a site: `python -m sphinx -W docs build/site`."""

import demoframe

project, release, author = "demoframe", demoframe.__version__, "The demoframe authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["README.md"]  # index.rst includes it

myst_heading_anchors = 3

default_role = "literal"
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_typehints = "none"
napoleon_use_rtype = False

html_theme = "furo"
html_title = "demoframe"
html_show_copyright = False
