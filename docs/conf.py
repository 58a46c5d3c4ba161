"""The manual as a site: ``make docs``.

The source folder is the repository's top, so that links to the notebooks work in both places.
"""

import sys
from types import ModuleType

import multireg

project = "multireg"
copyright = "the multireg contributors"
release = multireg.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb", "CONTRIBUTING.md", "datasets/README.md"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The notebooks are stored with their outputs, and the tests run them.

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "multireg"
html_show_sourcelink = False

# The reference lists the plots as they are called, plot.pyramid(...), not by their private class.
_plots = multireg.datasets.synthetic(1).multireg.plot
sys.modules["plot"] = ModuleType("plot")
for _name in dir(_plots):
    if not _name.startswith("_"):
        setattr(sys.modules["plot"], _name, getattr(_plots, _name))
sys.modules["plot"].__doc__ = _plots.__doc__
