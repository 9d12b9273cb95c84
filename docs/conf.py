"""Sphinx settings."""

project = "sklearn_cfc"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = "sklearn_cfc"
html_show_copyright = False
myst_heading_anchors = 3
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator, TransformerMixin, _SetOutputMixin, BaseException",
    "exclude-members": "features_, get_metadata_routing, set_fit_request, set_params",
}
