"""Sphinx's configuration for the site. The generated `conf.py` imports all of it."""

from pathlib import Path

project = html_title = "Feedback Control on a 3D Printer"
language = "en"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.githubpages",  # Without its .nojekyll, GitHub Pages drops `_static`.
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "course_tools.site.docstrings",
    "course_tools.site.offline",
]
exclude_patterns = ["downloads"]
highlight_language = "text"

nb_execution_mode = "off"
myst_enable_extensions = ["amsmath", "dollarmath", "html_image", "strikethrough"]
myst_heading_anchors = 6
# As in Jupyter, $$ is displayed wherever it stands, and brackets after it are only text.
myst_dmath_double_inline = True
myst_dmath_allow_labels = False

add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
autosummary_generate = False
default_role = "py:obj"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
html_scaled_image_link = False
html_static_path = [str(Path(__file__).with_name("static"))]
html_css_files = ["course.css"]
html_js_files = ["course.js"]

# This one file holds every TeX package and its own glyphs, so it asks for nothing more.
mathjax_path = "tex-svg-full.js"
mathjax3_config = {
    # The menu would fetch its speech rules from the network.
    "options": {"enableMenu": False},
    # A mistake in a formula is shown as a mistake.
    "tex": {"packages": {"[-]": ["noerrors", "noundefined"]}},
}
