"""Sphinx's settings. The site builds with no network, so it has no links into other projects' inventories."""

import cloud_detect

project = "cloud-detect"
release = cloud_detect.__version__
html_title = f"{project} {release}"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["manual.css"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "sphinx_click"]
myst_heading_anchors = 3
myst_enable_extensions = ["deflist"]
templates_path = ["templates"]
exclude_patterns = ["templates"]

default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give each type, with its unit and shape.
python_maximum_signature_line_length = 100
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True
numpydoc_class_members_toctree = False
