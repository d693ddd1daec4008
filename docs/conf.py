"""Sphinx's settings for `make docs`."""

import econ_env

project = "econ-env"
release = econ_env.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "econ-env"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["site.css"]

myst_heading_anchors = 3
default_role = "code"
napoleon_use_ivar = True
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False  # Gymnasium's and PettingZoo's have their own sites
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autodoc_default_options = {"members": True, "exclude-members": "model_config, model_post_init"}


def _without_pydantics_signature(app, what, name, thing, options, signature, returned):
    """The docstring of a table of settings lists its keywords, and more readably."""
    return ("(**settings)", None) if hasattr(thing, "model_fields") and what == "class" else None


def setup(app):
    app.connect("autodoc-process-signature", _without_pydantics_signature)
